"""The table `roster`: the user's own columns about each person, for quotas, the report and the hand-outs."""

import polars as pl

from schemas.inputs.tables import ROSTER
from tasks.records import ROW
from tasks.reshape.cells import without_blanks
from tasks.reshape.columns import has_no_header, unused_keys
from tasks.reshape.ids import tidied
from tasks.reshape.state import SAMPLE, TableState
from tasks.validate.tables import Tables
from tasks.words import did_you_mean, quoted, quoted_list


def add_roster(tables: Tables, people: str) -> None:
    """Take the columns of the table `people`; without it, those of the main table that describe a person."""
    if (state := tables.describing(people)) is None:
        return
    wanted = [*_reported(state, tables.settings.report_by), *state.traits]
    others = [key for key in unused_keys(state) if not has_no_header(state, key)][:SAMPLE]
    keys, raw = [key for key in state.headers if key in others or key in wanted], state.raw.frame
    if not keys:
        return
    columns = {key: tidied(without_blanks(state, raw[key])) for key in keys}
    columns |= {key: columns[key].str.replace_all(r"\s*\|\s*", "|") for key in wanted}
    cells = pl.DataFrame([raw[ROW], *(column.alias(in_roster(key)) for key, column in columns.items())])
    rows = tables.frames[state.table.name].select(ROW, task=state.table.key[0])
    roster = rows.join(cells, ROW, "left", maintain_order="left")
    if state.table.name != people:
        roster = _one_row_each(roster)
        for key in wanted:
            if in_roster(key) not in roster.columns:
                state.add(
                    "error", "The setting report_by needs a column with one value for each person.", key
                )
    tables.frames[ROSTER] = roster.select(*(column for column in roster if column.name != ROW), roster[ROW])


def in_roster(key: str) -> str:
    return "task (as given)" if key == "task" else key


def _one_row_each(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep the columns in which nobody has two values."""
    people = rows.group_by("task", maintain_order=True)
    is_single = people.agg(pl.exclude(ROW).drop_nulls().n_unique() < 2).drop("task")
    return people.agg(pl.col(ROW, *(each.name for each in is_single if each.all())).drop_nulls().first())


def _reported(state: TableState, names: list[str]) -> list[str]:
    """The keys of the columns that the setting `report_by` names."""
    keys = {key.casefold(): key for key in state.headers}
    for name in names:
        if name.casefold() not in keys:
            hint = did_you_mean(name, list(state.headers)) or f" It has {quoted_list(list(state.headers))}."
            state.add("error", f"The setting report_by names {quoted(name)}, which is no column here.{hint}")
    return [keys[name.casefold()] for name in names if name.casefold() in keys]
