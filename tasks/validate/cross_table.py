"""Checks that look at several tables, or at a table and the settings. Each applies where its columns are."""

import polars as pl

from schemas.config import CONFIG_FILE
from schemas.findings import has_errors
from tasks.reshape.state import TableState, cell_words
from tasks.scaling import MAX_DECIMALS
from tasks.validate.open_to import check_open_to
from tasks.validate.people import check_people
from tasks.validate.rules import check_rules, forbid_barred_pairs
from tasks.validate.short_lists import warn_of_short_lists
from tasks.validate.tables import Tables
from tasks.validate.timetable import check_timetable
from tasks.words import count, quoted

_SERIAL_DATES = (36526, 73051)  # the years 2000 to 2099, as a spreadsheet counts days


def check_cross_table(tables: Tables) -> None:
    for name, state in tables.states.items():
        if name not in tables.frames:
            continue
        frame, columns = tables.frames[name], state.table.columns
        _check_not_empty(state, tables)
        if "overload_cost" in columns:
            _check_seats(state, frame, tables)
        if "rank" in columns and state.table.role == "main":
            _check_ranks(state, frame, tables)
            _check_unranked(state, frame, tables)
            _check_slots(state, frame, tables)
            warn_of_short_lists(state, frame, tables)
        if "release" in columns:
            _check_dates(state, frame, tables)
        if "rule" in columns:
            check_rules(state, tables)
    forbid_barred_pairs(tables)
    check_open_to(tables)
    check_timetable(tables)
    check_people(tables)


def _check_not_empty(state: TableState, tables: Tables) -> None:
    if state.table.has_repeats and state.raw.frame.is_empty():
        state.add(
            "warning", "The table has a header but no rows, and so sets no rule. Was the export complete?"
        )
    stands_in = state.table.name == "sections" and "courses" not in tables.states
    if not (state.table.is_required or stands_in) or len(tables.frames[state.table.name]):
        return
    if has_errors(state.findings) or tables.implied is not None:
        return
    if state.table.values and len(state.raw.frame):
        state.add("warning", "No pair is allowed: every value is blank or inf. Was the export complete?")
    else:
        state.add("error", "The table has a header but no rows. Was the export complete?")


def _check_seats(state: TableState, frame: pl.DataFrame, tables: Tables) -> None:
    given = {name: name for name in state.mapping.defaults} | state.keys
    if "overload_cost" in given and given.get("max_capacity") in (None, given.get("capacity")):
        message = "These costs never apply: without both capacity and max_capacity, nothing is overloaded."
        state.add("warning", message, state.keys.get("overload_cost"))
    seated = [each for each in tables.states.values() if "overload_cost" in each.table.columns]
    has_pools = any(each.has("pool") or "pool" in each.reported for each in seated)
    if state is seated[-1] and not has_pools and len(tables.frames.get("pools", ())):
        way_out = state.setting('columns = { pool = "..." }')
        message = f"There is no column pool, so the limits in {tables.file('pools')} would not apply."
        state.add("error", f"{message} Add the column, or {way_out}.", row=state.header_row)


def _check_ranks(state: TableState, frame: pl.DataFrame, tables: Tables) -> None:
    costs = tables.settings.rank_costs
    if costs is None:
        return
    if frame["score"].null_count() < len(frame):
        state.add(
            "error", "The setting rank_costs does not apply, since these are scores, not ranks. Remove it."
        )
    state.add_rows(
        "error",
        frame.filter(pl.col("rank") >= len(costs) + 1),
        "rank",
        lambda row: (
            f"Rank {cell_words(row['rank'])} has no cost: the setting rank_costs gives "
            f"{count(len(costs), 'rank')}. Make it longer."
        ),
    )


def _check_unranked(state: TableState, frame: pl.DataFrame, tables: Tables) -> None:
    """Warn if a course that was not listed counts as better than one that was."""
    unranked, costs = tables.settings.unranked, tables.settings.rank_costs
    if unranked is None or has_errors(state.findings) or frame.is_empty():
        return
    name = "rank" if frame["rank"].count() else "score"
    if name == "score":
        dissatisfaction = pl.col("score").max() - pl.col("score")
    else:
        dissatisfaction = (
            pl.lit(pl.Series(costs)).gather(pl.col("rank").cast(pl.Int64) - 1)
            if costs
            else pl.col("rank") - 1
        )
    beaten = frame.select(name, level=dissatisfaction.round(MAX_DECIMALS)).filter(pl.col("level") > unranked)
    if len(beaten):
        value, level = beaten.sort("level").row(0)
        worst = beaten.select(pl.col("level").max()).item()
        state.add(
            "warning",
            f"With unranked = {cell_words(unranked)}, a course that was not listed counts as better than one "
            f"with {name} {cell_words(value)}, whose dissatisfaction is {cell_words(level)}. So a student "
            "may get a course that they did not list in place of one that they did. To prefer every listed "
            f"course, set unranked = {cell_words(worst + 1)}.",
        )


def _check_slots(state: TableState, frame: pl.DataFrame, tables: Tables) -> None:
    if frame["slot"].null_count() == len(frame):
        return
    blank = frame.filter(pl.col("slot").is_null())
    state.add_rows(
        "error", blank, "slot", lambda _: "The slot is blank, but other rows have one. Fill it in."
    )
    why = f"{quoted(state.raw.file)} has slots, and a student needs one course in each"
    if tables.settings.demand != 1:
        state.add(
            "error", f"The setting demand does not apply: {why}. Remove it from {CONFIG_FILE} or the flags."
        )
    roster = state.table.refers[state.table.key[0]]
    if roster in tables.states and roster in tables.frames:
        demands = tables.frames[roster].drop_nulls("demand")
        message = f"A demand does not apply: {why}. Leave it blank, or remove the slots."
        tables.states[roster].add_rows("error", demands, "demand", lambda _: message)


def _check_dates(state: TableState, frame: pl.DataFrame, tables: Tables) -> None:
    if frame["release"].dtype == pl.Datetime:
        if tables.settings.time_unit is None:
            state.add(
                "error",
                "Release and due are dates, so work / speed needs a unit. "
                'Set time_unit = "minutes" (or "seconds", "hours" or "days") at the top of allot.toml.',
            )
    elif len(frame) and all(
        frame[name].is_between(*_SERIAL_DATES).all(ignore_nulls=False) for name in ("release", "due")
    ):
        state.add(
            "error" if tables.settings.time_unit else "warning",
            "Release and due are plain numbers, but look like a spreadsheet's count of days. "
            "If they are dates, format the cells so and save the file again. If not, they need no time_unit.",
        )
