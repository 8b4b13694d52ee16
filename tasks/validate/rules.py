"""Report pins that name no pair, or contradict each other. Overfull pins are left to the diagnosis."""

import polars as pl

from schemas.config import FORBID
from schemas.findings import has_errors
from schemas.inputs import Table
from tasks.records import ROW
from tasks.reshape.state import Row, TableState
from tasks.validate.tables import Tables
from tasks.words import count, listing, quoted, quoted_list

_PAIR = ["task", "unit"]
_OTHER = "other_row"


def check_rules(state: TableState, tables: Tables) -> None:
    main, lists = tables.main, state.table.refers
    if not {main.name, "rules", *lists.values()} <= tables.frames.keys():
        return
    source = tables.states.get(main.name) or tables.states[lists["task"]]
    if tables.frames[main.name].is_empty() and has_errors(source.findings):
        return
    rules = _with_section(tables.frames["rules"]).drop_nulls([*_PAIR, "rule"])
    rules = rules.filter(pl.col(column).is_in(tables.ids(lists[column]).implode()) for column in _PAIR)
    given = [frame for frame in (tables.frames[main.name], tables.implied) if frame is not None]
    pairs = pl.concat(_as_pairs(frame, main, tables) for frame in given).drop(ROW)
    has_slots = pairs["slot"].null_count() < len(pairs)
    listed = pairs.filter(pl.col("task").is_in(rules["task"].implode()))
    pairs = (
        listed.drop("section").unique(maintain_order=True)
        if listed["section"].count()
        else listed.drop("section")
    )
    rules = _in_known_slots(state, rules, pairs)
    pins = _placed(state, rules.filter(rule="pin"), pairs, has_slots, tables, tables.file(main.name))
    _report_forbidden(state, pins, rules.filter(rule="forbid"))
    if pins["section"].count() and "sections" in tables.frames:
        _check_sections(state, pins, listed, tables)
    pins = pins.unique([*_PAIR, "slot"], keep="first", maintain_order=True)  # a lecture and its lab are one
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
    placed = found.group_by(ROW, *_PAIR, "section").agg(slots=pl.col("slot_found").sort()).sort(ROW, *_PAIR)
    state.add_rows(
        "error",
        placed.filter(pl.col("slots").list.len() > 1),
        "unit",
        lambda row: (
            f"This pin could be for the slot {quoted_list(row['slots'], 'or')}. Say which in a column slot."
        ),
    )
    placed = placed.filter(pl.col("slots").list.len() == 1).select(
        ROW, *_PAIR, "section", slot=pl.col("slots").list.first()
    )
    return placed.unique([*_PAIR, "section", "slot"], keep="first", maintain_order=True)


def _check_sections(state: TableState, pins: pl.DataFrame, listed: pl.DataFrame, tables: Tables) -> None:
    """Report pins to sections that rule each other out, or that the student's choices rule out."""
    sections = tables.frames["sections"].select("section", "config", "part", unit="course")
    pins = pins.join(sections, ["unit", "section"], maintain_order="left")
    is_same_config = pl.col("config").eq_missing(pl.col("config_other"))
    is_rival = pl.col("part").eq_missing(pl.col("part_other")) & (
        pl.col("section") != pl.col("section_other")
    )
    twice = pins.join(pins, _PAIR, suffix="_other", maintain_order="left_right")
    state.add_rows(
        "error",
        twice.filter(pl.col(ROW) > pl.col(f"{ROW}_other"), is_rival | ~is_same_config),
        "section",
        lambda row: (
            f"{quoted(row['task'])} is pinned to {quoted(row['section'])} here and to "
            f"{quoted(row['section_other'])} in row {row[f'{ROW}_other']}, but nobody takes both. Keep one."
        ),
    )
    if tables.settings.unranked is not None:
        return
    chosen = listed.join(sections, ["unit", "section"], "left")
    allowed = pins.join(chosen, [*_PAIR, "slot"], nulls_equal=True, suffix="_other")
    allowed = allowed.filter(pl.col("section_other").is_null() | (is_same_config & ~is_rival))
    state.add_rows(
        "error",
        pins.join(allowed, [ROW, *_PAIR, "section"], "anti", maintain_order="left"),
        "section",
        lambda row: (
            f"{quoted(row['task'])} is pinned to {quoted(row['section'])}, but chose only other sections of "
            f"{quoted(row['unit'])}. Add that choice to {tables.file(tables.main.name)}, or delete the pin."
        ),
    )


def _report_forbidden(state: TableState, pins: pl.DataFrame, forbids: pl.DataFrame, where: str = "") -> None:
    bans = forbids.select(*_PAIR, pl.col(ROW).alias(_OTHER), banned_slot="slot", banned_section="section")
    clashes = pins.join(bans, on=_PAIR, maintain_order="left")
    state.add_rows(
        "error",
        clashes.filter(
            pl.col(f"banned_{name}").is_null() | (pl.col(f"banned_{name}") == pl.col(name))
            for name in ("slot", "section")
        ),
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
        rows = list(dict.fromkeys(map(str, row["rows"])))
        pinned = f"{count(len(row['rows']), 'pin')}, in row{'s' * (len(rows) > 1)} {listing(rows, most=11)}"
        pinned += f", to {quoted_list(row['units'])}" * (len(rows) < len(row["rows"]))
        return f"{quoted(row['task'])} can take only {row['most']}{where}, but has {pinned}. Delete a pin."

    grouped = pins.group_by(owner, maintain_order=True).agg(
        pl.col(ROW, "most").last(), rows=ROW, units="unit"
    )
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
    for name, barred in tables.barred.items() if "rules" in tables.frames else ():
        state = tables.states[name]
        may_be_offered = state.table.role != "main" or tables.settings.unranked is not None
        may_be_offered |= tables.implied is not None
        if barred.is_empty() or not (may_be_offered or FORBID in state.mapping.words.values()):
            continue
        add_forbids(
            tables, _as_pairs(barred, state.table, tables), state.raw.file if may_be_offered else None
        )


def add_forbids(tables: Tables, pairs: pl.DataFrame, file: str | None) -> None:
    """Add the pairs to the rules. If they come with their `file`, report each that is also pinned."""
    rules, bans = tables.frames["rules"], pairs.with_columns(rule=pl.lit("forbid"))
    bans = tables.editors["rules"].without_lifted(bans) if "rules" in tables.editors else bans
    if file and "rules" in tables.states:
        pins = _with_section(rules).filter(rule="pin")
        _report_forbidden(tables.states["rules"], pins, bans, f" of {file}")
    tables.frames["rules"] = pl.concat([rules, bans.select(rules.columns)]).unique(
        list(tables.kind["rules"].columns), keep="first", maintain_order=True
    )


def _as_pairs(rows: pl.DataFrame, table: Table, tables: Tables) -> pl.DataFrame:
    """Rows of a table of pairs, under the names that rules use."""
    names = {listed_in: name for name, listed_in in table.refers.items()}
    ids = {column: names[tables.kind["rules"].refers[column]] for column in _PAIR}
    others = {name: name if name in rows else pl.lit(None, pl.String) for name in ("slot", "section")}
    return rows.select(ROW, **ids, **others)


def _with_section(rules: pl.DataFrame) -> pl.DataFrame:
    return rules if "section" in rules else rules.with_columns(section=pl.lit(None, pl.String))
