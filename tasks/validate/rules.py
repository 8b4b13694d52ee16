"""Report pins that name no pair, or contradict each other. Overfull pins are left to the diagnosis."""

import polars as pl

from schemas.config import FORBID
from schemas.findings import has_errors
from tasks.records import ROW
from tasks.reshape.state import Row, TableState
from tasks.validate.tables import Tables
from tasks.words import count, quoted, quoted_list

_PAIR = ["task", "unit"]
_OTHER = "other_row"


def check_rules(state: TableState, tables: Tables) -> None:
    main, lists = tables.main, state.table.refers
    if not {main.name, "rules", *lists.values()} <= tables.frames.keys():
        return
    if tables.frames[main.name].is_empty() and has_errors(tables.states[main.name].findings):
        return
    rules = tables.frames["rules"].drop_nulls([*_PAIR, "rule"])
    rules = rules.filter(pl.col(column).is_in(tables.ids(lists[column]).implode()) for column in _PAIR)
    pairs = _as_pairs(tables.frames[main.name], tables).drop(ROW)
    has_slots = pairs["slot"].null_count() < len(pairs)
    pairs = pairs.filter(pl.col("task").is_in(rules["task"].implode()))
    rules = _in_known_slots(state, rules, pairs)
    pins = _placed(state, rules.filter(rule="pin"), pairs, has_slots, tables, tables.file(main.name))
    _report_forbidden(state, pins, rules.filter(rule="forbid"))
    if has_slots:
        _report_extra_pins(state, pins.with_columns(most=1), ["task", "slot"], " in that slot")
        _report_twice(state, pins)
    else:
        _report_extra_pins(state, _with_demand(pins, tables, lists["task"]), ["task"], "")


def _in_known_slots(state: TableState, rules: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    strays = rules.drop_nulls("slot").join(pairs, on=["task", "slot"], how="anti", maintain_order="left")
    state.add_rows(
        "error",
        strays,
        "slot",
        lambda row: (
            f"{quoted(row['task'])} has no slot {quoted(row['slot'])}. Correct it, or leave it blank."
        ),
    )
    return rules.filter(~pl.col(ROW).is_in(strays[ROW].implode()))


def _placed(
    state: TableState, pins: pl.DataFrame, pairs: pl.DataFrame, has_slots: bool, tables: Tables, file: str
) -> pl.DataFrame:
    """The pins that name just one pair, each with that pair's slot."""
    fits = pl.col("slot").is_null() | (pl.col("slot") == pl.col("slot_found"))
    found = pins.join(pairs, on=_PAIR, suffix="_found").filter(fits)
    unlisted = pins.join(found, on=ROW, how="anti", maintain_order="left")
    if tables.settings.unranked is not None:
        slots = (
            pairs.select("task", "slot").unique() if has_slots else unlisted.select("task", "slot").unique()
        )
        found = pl.concat([found, unlisted.join(slots, on="task", suffix="_found").filter(fits)])
        unlisted = unlisted.join(found, on=ROW, how="anti", maintain_order="left")
    state.add_rows(
        "error",
        unlisted,
        "unit",
        lambda row: (
            f"{quoted(row['task'])} is pinned to {quoted(row['unit'])}, but {file} does not allow that pair. "
            "Add the pair there, or delete the pin."
        ),
    )
    placed = found.group_by(ROW, *_PAIR).agg(slots=pl.col("slot_found").sort()).sort(ROW)
    state.add_rows(
        "error",
        placed.filter(pl.col("slots").list.len() > 1),
        "unit",
        lambda row: (
            f"This pin could be for the slot {quoted_list(row['slots'], 'or')}. Say which in a column slot."
        ),
    )
    placed = placed.filter(pl.col("slots").list.len() == 1).select(
        ROW, *_PAIR, slot=pl.col("slots").list.first()
    )
    return placed.unique([*_PAIR, "slot"], keep="first", maintain_order=True)


def _report_forbidden(state: TableState, pins: pl.DataFrame, forbids: pl.DataFrame, where: str = "") -> None:
    bans = forbids.select(*_PAIR, pl.col(ROW).alias(_OTHER), banned="slot")
    clashes = pins.join(bans, on=_PAIR, maintain_order="left")
    state.add_rows(
        "error",
        clashes.filter(pl.col("banned").is_null() | (pl.col("banned") == pl.col("slot"))),
        "unit",
        lambda row: (
            f"{quoted(row['task'])} with {quoted(row['unit'])} is pinned in row {row[ROW]} "
            f"and forbidden in row {row[_OTHER]}{where}. Keep one."
        ),
    )


def _with_demand(pins: pl.DataFrame, tables: Tables, roster: str) -> pl.DataFrame:
    frame = tables.frames[roster]
    if "demand" not in frame.columns:
        return pins.with_columns(most=1)
    most = frame.select(
        task=tables.kind[roster].key[0], most=pl.col("demand").fill_null(tables.settings.demand)
    )
    return pins.join(most, on="task", maintain_order="left")


def _report_extra_pins(state: TableState, pins: pl.DataFrame, owner: list[str], where: str) -> None:
    def describe(row: Row) -> str:
        rows = " and ".join(filter(None, [", ".join(map(str, row["rows"][:-1][:10])), str(row["rows"][-1])]))
        pinned = f"{count(len(row['rows']), 'pin')}, in {'rows' if len(row['rows']) > 1 else 'row'} {rows}"
        return f"{quoted(row['task'])} can take only {row['most']}{where}, but has {pinned}. Delete a pin."

    grouped = pins.group_by(owner, maintain_order=True).agg(pl.col(ROW, "most").last(), rows=ROW)
    state.add_rows("error", grouped.filter(pl.col("rows").list.len() > pl.col("most")), "task", describe)


def _report_twice(state: TableState, pins: pl.DataFrame) -> None:
    again = pins.with_columns(pl.col(ROW).first().over(_PAIR).alias(_OTHER)).filter(
        pl.col(ROW) != pl.col(_OTHER)
    )
    state.add_rows(
        "error",
        again,
        "unit",
        lambda row: (
            f"{quoted(row['task'])} is pinned to {quoted(row['unit'])} in two slots, in rows {row[_OTHER]} "
            f"and {row[ROW]}, but never gets one course twice. Keep one."
        ),
    )


def forbid_barred_pairs(tables: Tables) -> None:
    """Add a forbid for each pair that was ruled out, so that neither `unranked` nor a repair allows it."""
    if tables.main.name not in tables.barred or "rules" not in tables.frames:
        return
    state = tables.states[tables.main.name]
    if tables.settings.unranked is None and FORBID not in state.mapping.words.values():
        return
    bans = _as_pairs(tables.barred[tables.main.name], tables).with_columns(rule=pl.lit("forbid"))
    rules = tables.frames["rules"]
    if tables.settings.unranked is not None and len(rules):
        _report_forbidden(tables.states["rules"], rules.filter(rule="pin"), bans, f" of {state.raw.file}")
    tables.frames["rules"] = pl.concat([rules, bans], how="diagonal").unique(
        [*_PAIR, "rule", "slot"], keep="first", maintain_order=True
    )


def _as_pairs(rows: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Rows of the main table, under the names that rules use."""
    names = {listed_in: name for name, listed_in in tables.main.refers.items()}
    ids = {column: names[tables.kind["rules"].refers[column]] for column in _PAIR}
    return rows.select(ROW, **ids, slot="slot" if "slot" in rows.columns else pl.lit(None, pl.String))
