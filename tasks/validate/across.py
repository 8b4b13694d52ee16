"""Checks that look at several tables, or at a table and the settings. Each applies where its columns are."""

import polars as pl

from schemas.config import CONFIG_FILE
from schemas.findings import has_errors
from tasks.validate.rules import check_rules, forbid_barred_pairs
from tasks.validate.sheet import Sheet, cell_words
from tasks.validate.tables import Tables
from tasks.words import count, quoted

_SERIAL_DATES = (36526, 73051)  # the years 2000 to 2099, as a spreadsheet counts days


def check_across(tables: Tables) -> None:
    for name, sheet in tables.sheets.items():
        if name not in tables.frames:
            continue
        frame, columns = tables.frames[name], sheet.table.columns
        _check_not_empty(sheet, tables)
        if "overload_cost" in columns:
            _check_seats(sheet, frame, tables)
        if "rank" in columns:
            _check_ranks(sheet, frame, tables)
            _check_slots(sheet, frame, tables)
        if "release" in columns:
            _check_dates(sheet, frame, tables)
        if "rule" in columns:
            check_rules(sheet, tables)
    forbid_barred_pairs(tables)


def _check_not_empty(sheet: Sheet, tables: Tables) -> None:
    if not sheet.table.is_required or len(tables.frames[sheet.table.name]):
        return
    if has_errors(sheet.findings):
        return
    if sheet.table.values and len(sheet.raw.frame):
        sheet.add("warning", "No pair is allowed: every value is blank or inf. Was the export complete?")
    else:
        sheet.add("error", "The table has a header but no rows. Was the export complete?")


def _check_seats(sheet: Sheet, frame: pl.DataFrame, tables: Tables) -> None:
    if "overload_cost" in sheet.keys and sheet.keys.get("max_capacity") in (None, sheet.keys.get("capacity")):
        message = "These costs never apply: without both capacity and max_capacity, nothing is overloaded."
        sheet.add("warning", message, sheet.keys["overload_cost"])
    if "pool" not in sheet.keys and "pool" not in sheet.reported and len(tables.frames.get("pools", ())):
        way_out = sheet.setting('columns = { pool = "..." }')
        message = f"There is no column pool, so the limits in {tables.file('pools')} would not apply."
        sheet.add("error", f"{message} Add the column, or {way_out}.", row=sheet.header_row)


def _check_ranks(sheet: Sheet, frame: pl.DataFrame, tables: Tables) -> None:
    costs = tables.settings.rank_costs
    if costs is None:
        return
    if frame["score"].null_count() < len(frame):
        sheet.add(
            "error", "The setting rank_costs does not apply, since these are scores, not ranks. Remove it."
        )
    sheet.add_rows(
        "error",
        frame.filter(pl.col("rank") >= len(costs) + 1),
        "rank",
        lambda row: (
            f"Rank {cell_words(row['rank'])} has no cost: the setting rank_costs gives "
            f"{count(len(costs), 'rank')}. Make it longer."
        ),
    )


def _check_slots(sheet: Sheet, frame: pl.DataFrame, tables: Tables) -> None:
    if frame["slot"].null_count() == len(frame):
        return
    blank = frame.filter(pl.col("slot").is_null())
    sheet.add_rows(
        "error", blank, "slot", lambda _: "The slot is blank, but other rows have one. Fill it in."
    )
    why = f"{quoted(sheet.raw.file)} has slots, and a student needs one course in each"
    if tables.settings.demand != 1:
        sheet.add(
            "error", f"The setting demand does not apply: {why}. Remove it from {CONFIG_FILE} or the flags."
        )
    if "students" in tables.sheets and "students" in tables.frames:
        demands = tables.frames["students"].drop_nulls("demand")
        message = f"A demand does not apply: {why}. Leave it blank, or remove the slots."
        tables.sheets["students"].add_rows("error", demands, "demand", lambda _: message)


def _check_dates(sheet: Sheet, frame: pl.DataFrame, tables: Tables) -> None:
    if frame["release"].dtype == pl.Datetime:
        if tables.settings.time_unit is None:
            sheet.add(
                "error",
                "Release and due are dates, so work / speed needs a unit. "
                'Set time_unit = "minutes" (or "seconds", "hours" or "days") at the top of allot.toml.',
            )
    elif len(frame) and all(
        frame[name].is_between(*_SERIAL_DATES).all(ignore_nulls=False) for name in ("release", "due")
    ):
        sheet.add(
            "error" if tables.settings.time_unit else "warning",
            "Release and due are plain numbers, but look like a spreadsheet's count of days. "
            "If they are dates, format the cells so and save the file again. If not, they need no time_unit.",
        )
