"""Finish the tables of a crew whose tasks have times and skills, or whose workers have speeds and hours."""

import re

import polars as pl

from schemas.config import FORBID
from schemas.findings import has_errors
from tasks.clock import CLOCK
from tasks.read.folder import absence
from tasks.records import ROW
from tasks.reshape.columns import has_no_header, is_aside, unmentioned_keys
from tasks.reshape.state import TableState
from tasks.reshape.times import SECONDS, stated_unit
from tasks.scaling import MAX_DECIMALS, crew_scale
from tasks.validate.tables import Tables
from tasks.words import closest, listing, quoted, quoted_list

_TIMED = (("times", "time"), ("tasks", "time"), ("workers", "max_time"), ("workers", "start"))
"""The columns of times. The first whose unit is known gives it to all."""

_CLOCK_TIME = r"(?i):|[ap]\.?m"  # in a start that was read as a time: not a length such as 1h30
_MISSPELT = 0.8  # the likeness of two skills from which one is taken for a slip: a letter in five


def finish_crew(tables: Tables) -> None:
    """Put all times in one unit and all skills in one spelling, and report what cannot be meant."""
    if not {"times", "tasks", "workers"} <= tables.frames.keys() or not _has_a_source_of_times(tables):
        return
    _convert_units(tables)
    for name in tables.editors.keys() & tables.frames.keys():
        tables.frames[name] = tables.editors[name].with_exact_numbers(tables.frames[name])
    _fill_starts(tables)
    _respell_skills(tables)
    _sort_out_barred(tables)
    if not tables.frames["tasks"]["time"].count():
        _warn_of_idle_columns(tables)
        return
    if not crew_scale(tables.frames, tables.settings.move_penalty)[1]:
        workers = tables.states["workers"]
        message = "These speeds have no common unit, so each time / speed was rounded to six decimals."
        workers.add(
            "warning", f"{message} Speeds with fewer digits are solved exactly.", workers.keys.get("speed")
        )
    _warn_of_misspelt_skills(tables)
    _warn_of_other_columns(tables)
    _note_implied_pairs(tables)


def _given(tables: Tables, table: str, name: str) -> TableState | None:
    state = tables.states.get(table)
    return state if state and (table == "times" or state.has(name)) else None


def _has_a_source_of_times(tables: Tables) -> bool:
    """Without a table `times`, every task needs its own time, and the workers must be listed."""
    if tables.has_file("times"):
        return True
    state = tables.states["tasks"]
    if not state.has("time") or "workers" not in tables.states:
        if not has_errors(state.findings):
            state.findings.append(absence(tables.kind["workers" if state.has("time") else "times"]))
        return False
    if "time" not in state.reported:
        blank = tables.frames["tasks"].filter(pl.col("time").is_null())
        state.add_rows("error", blank, "time", lambda _: "The time is blank. Fill it in, or delete the row.")
    for name in ("tasks", "workers"):
        if tables.frames[name].is_empty() and not has_errors(tables.states[name].findings):
            tables.states[name].add("error", "The table has a header but no rows. Was the export complete?")
    return True


def _convert_units(tables: Tables) -> None:
    """Convert each column whose unit is known. One of plain numbers, with no unit named, is left as it is."""
    units = {
        (table, name): stated_unit(state, name) or state.units.get(name)
        for table, name in _TIMED
        if (state := _given(tables, table, name))
    }
    known = {column: unit for column, unit in units.items() if unit}
    if not known:
        return
    (table, name), first = next(iter(known.items()))
    common = tables.settings.time_unit or first
    if table == "workers" and not tables.settings.time_unit:
        tables.states[table].add(
            "warning",
            f"This column is read in {common}, so the tasks' times are taken as {common} too. To say what "
            f'they are, set time_unit = "{common}" (or another) at the top of allot.toml.',
            tables.states[table].keys.get(name),
        )
    state = tables.states.get("workers")
    key = state.keys.get("start") if state and "start" in state.units else None
    if state and key and state.raw.frame[key].cast(pl.String).str.contains(_CLOCK_TIME).any():
        tables.frames[CLOCK] = pl.DataFrame({"unit": [common], "seconds": [SECONDS[common]]})
    for (table, name), unit in known.items():
        if unit != common:
            converted = (pl.col(name) * SECONDS[unit] / SECONDS[common]).round(MAX_DECIMALS)
            tables.frames[table] = tables.frames[table].with_columns(converted)


def _fill_starts(tables: Tables) -> None:
    """Make a blank start 0; but beside clock times, where 0 is midnight, the earliest start."""
    state, workers = tables.states.get("workers"), tables.frames["workers"]
    first = workers["start"].min() if state and "start" in state.units else None
    if state and first is not None and "start" not in state.reported:
        message = "The start is blank, so it is taken to be the earliest of the others."
        state.add_rows(
            "warning", workers.filter(pl.col("start").is_null()).head(1), "start", lambda _: message
        )
    tables.frames["workers"] = workers.with_columns(pl.col("start").fill_null(first or 0.0))


def _respell_skills(tables: Tables) -> None:
    """Split lists at commas and semicolons too, and spell skills that differ only in letter case alike."""
    spelling: dict[str, str] = {}
    for table, name in (("workers", "skills"), ("tasks", "skill")):
        cells = tables.frames[table][name]
        if cells.count():
            parts = cells.list.join("|").str.replace_all("[,;]", "|").str.split("|").to_list()
            lists = [
                [*{spelling.setdefault(s.casefold(), s): None for s in map(str.strip, cell or ()) if s}]
                or None
                for cell in parts
            ]
            tables.frames[table] = tables.frames[table].with_columns(pl.Series(name, lists, cells.dtype))


def _warn_of_misspelt_skills(tables: Tables) -> None:
    """Warn of a worker's skill that no task needs, if it is nearly one that is needed and that they lack."""
    if not (state := _given(tables, "workers", "skills")):
        return
    workers = tables.frames["workers"]
    needed = tables.frames["tasks"]["skill"].explode().drop_nulls().unique().sort().to_list()
    for skill in sorted(set(workers["skills"].explode().drop_nulls()) - set(needed)):
        meant = closest(skill, needed, _MISSPELT)
        if meant and re.sub(r"\d", "", meant) != re.sub(r"\d", "", skill):  # level1 is no slip for level2
            holders = workers.filter(
                pl.col("skills").list.contains(pl.lit(skill)), ~pl.col("skills").list.contains(pl.lit(meant))
            )
            state.add_rows(
                "warning",
                holders.head(1).with_columns(held=pl.lit(skill), meant=pl.lit(meant)),
                "skills",
                lambda row: (
                    f"No task needs the skill {quoted(row['held'])}. Did you mean {quoted(row['meant'])}?"
                ),
                "held",
            )


def _warn_of_other_columns(tables: Tables) -> None:
    """Name the unused columns that have no finding of their own, since any of them may be a rule."""
    for state in (tables.states[name] for name in ("tasks", "workers") if name in tables.states):
        if keys := [
            key for key in unmentioned_keys(state) if not (is_aside(key) or has_no_header(state, key))
        ]:
            known = quoted_list([name for name in state.table.columns if not state.has(name)], "or")
            silence = state.setting(f"ignore = [{', '.join(map(quoted, keys))}]")
            advice = f" If one is {known}, name it so." * bool(known)
            state.add(
                "warning",
                f"The plan takes nothing from {quoted_list(keys)}.{advice} To silence this, {silence}.",
            )


def _warn_of_idle_columns(tables: Tables) -> None:
    for table, name in (("tasks", "skill"), ("workers", "skills"), ("workers", "speed")):
        if (state := _given(tables, table, name)) and (key := state.keys.get(name)):
            state.add_unused_rule(
                "The plan ignores this column: it applies to tasks that have a time in the table tasks, and "
                f"none has. To silence this, {state.setting(f'ignore = [{quoted(key)}]')}.",
                key,
            )


def _sort_out_barred(tables: Tables) -> None:
    """Keep the blank and inf rows of `times` that must be forbids, lest a task's own time allow them."""
    if (barred := tables.barred.get("times")) is not None:
        is_timed = pl.col("task").is_in(tables.frames["tasks"].drop_nulls("time")["task"].implode())
        is_forbid = pl.col("time").is_infinite() & (FORBID in tables.states["times"].mapping.words.values())
        tables.barred["times"] = barred.drop_nulls(["task", "worker"]).filter(is_forbid | is_timed)


def _note_implied_pairs(tables: Tables) -> None:
    """Note the pairs that rules may name without a row of `times`, and report pins that lack a skill."""
    tasks, workers = tables.frames["tasks"].drop_nulls("time"), tables.frames["workers"]
    pairs = tables.frame("rules").select(ROW, "task", "rule", worker="unit")
    pairs = pairs.join(tasks.select("task", "skill"), "task").join(
        workers.select("worker", "skills"), "worker"
    )
    if (barred := tables.barred.get("times")) is not None:
        pairs = pairs.join(barred, ["task", "worker"], "anti")
    pairs = pairs.join(tables.frames["times"], ["task", "worker"], "anti")
    tables.implied = pairs.select("worker", "task", ROW).unique(["task", "worker"])
    lacking = pl.col("skill").list.set_difference(pl.col("skills").fill_null([]))
    pins = pairs.filter(rule="pin").with_columns(lacking).filter(pl.col("skill").list.len() > 0)
    if len(pins):
        tables.states["rules"].add_rows(
            "error",
            pins.sort(ROW),
            "unit",
            lambda row: (
                f"{quoted(row['task'])} is pinned to {quoted(row['worker'])}, who lacks the skill "
                f"{listing(row['skill'])}. Add it in {tables.file('workers')}, or delete the pin."
            ),
            "worker",
        )
