"""Who sits where, and when: the joins of the result tables that the report and the hand-outs share."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from schemas.findings import InvalidInputError
from schemas.inputs.tables import ROSTER
from tasks.meetings import day_name, meetings_of_units, week_runs
from tasks.names import names_in
from tasks.records import ROW, Results
from tasks.reshape.ids import EMAIL
from tasks.words import quoted, quoted_list

_WHERE = ["course", "section"]
_ADDRESS = re.compile(r'(?<![^\s(,;:"])[^\s@(),;:"]+@[^\s@(),;:"]*[^\s@(),;:".]')  # within a sentence


def seats(results: Results) -> pl.DataFrame:
    """A row for each seat taken: task, slot, course, section, part, meets, and unit as `loads` calls it."""
    placed = results["assignments"].drop_nulls("unit").select("task", "slot", course="unit")
    if results["sections"].is_empty():
        blank = pl.lit(None, pl.String)
        return placed.with_columns(section=blank, part=blank, meets=blank, unit="course")
    taken = results["enrolments"].select("task", *_WHERE)
    placed = placed.join(taken, ["task", "course"], "left", maintain_order="left").with_row_index()
    units = results["sections"].select(*_WHERE, "part", "meets", "unit", held_in="slot")
    found = placed.join(units, _WHERE, nulls_equal=True)
    found = found.filter(pl.col("held_in").is_null() | (pl.col("held_in") == pl.col("slot")))
    found = found.sort("index", "held_in", nulls_last=True).unique("index", keep="first", maintain_order=True)
    return found.drop("index", "held_in")


def by_course(taken: pl.DataFrame) -> pl.DataFrame:
    """For each task and course, as `unit`: all its sections in one text, and all its times in another."""
    if not taken["section"].count():
        return taken.select("task", "section", "meets", unit="course")
    section = pl.concat_str("part", "section", separator=" ", ignore_nulls=True)
    joined = taken.group_by("task", unit="course").agg(
        section=section.str.join(", "), meets=pl.col("meets").str.join("; ")
    )
    return joined.with_columns(pl.col("section", "meets").replace("", None))


def unit_meetings(results: Results) -> pl.DataFrame:
    """A row for each meeting of each unit, in the order of the week: unit, day, start, end and weeks."""
    if not results["sections"]["meets"].count():
        return pl.DataFrame()
    met = meetings_of_units(results.inputs["meetings"], results["sections"]).sort(
        "date", "weekday", "start", "index"
    )
    return met.select(
        unit=results["sections"]["unit"].gather(met["index"]),
        day=pl.Series([day_name(*day) for day in met["weekday", "date"].iter_rows()]),
        start="start",
        end="end",
        weeks=pl.Series([weeks and week_runs(weeks) for weeks in met["weeks"].to_list()], dtype=pl.String),
    )


def roster(results: Results) -> pl.DataFrame:
    """The id as `task`, and the user's own columns about each person."""
    return results.inputs.get(ROSTER, pl.DataFrame(schema={"task": pl.String})).drop(ROW, strict=False)


def names(results: Results) -> pl.DataFrame:
    """The id as `task`, and `name`, for each person whose name the roster has and the id does not say."""
    return names_in(roster(results))


def id_of_name(results: Results, text: str) -> str:
    """The id of the one person who has this name in the roster, in any letter case; else the text itself."""
    found = names(results).filter(pl.col("name").str.to_lowercase() == text.strip().lower())["task"]
    if len(found) > 1:
        raise InvalidInputError(
            f"Several are called {quoted(text)}. Give the id: {quoted_list(found.to_list(), 'or')}."
        )
    return found[0] if len(found) else text


def _labels(results: Results) -> pl.DataFrame:
    is_enough = pl.col("task").str.contains(EMAIL) & pl.col("name").str.to_lowercase().is_unique()
    label = pl.when(is_enough).then("name").otherwise(pl.format("{} ({})", "task", "name"))
    return names(results).select("task", label=label)


def id_with_name(results: Results) -> pl.Expr:
    """The column `task` with each person's name beside it, such as "S17 (Ada Byron)".

    A name that nobody shares takes the place of an e-mail address.
    """
    known = _labels(results)
    return pl.col("task").replace(known["task"], known["label"])


def with_names(results: Results, texts: Sequence[str]) -> list[str]:
    """The sentences, with people called as by `id_with_name` where their ids are e-mail addresses."""
    if not (found := {address for text in texts if "@" in text for address in _ADDRESS.findall(text)}):
        return list(texts)
    labels = dict(_labels(results).filter(pl.col("task").is_in(found)).iter_rows())
    return [_ADDRESS.sub(lambda match: labels.get(match[0], match[0]), text) for text in texts]


def told_with_names(results: Results) -> Results:
    """The results with their notes and diagnosis `with_names`. It is for showing, never for storing."""
    tables = dict(results.tables)
    for table in ("runs", "blocking", "unblocking", "repairs"):
        column = tables[table]["notes" if table == "runs" else "text"]
        texts = column.drop_nulls().unique().to_list()
        tables[table] = tables[table].with_columns(column.replace(texts, with_names(results, texts)))
    return replace(results, tables=tables)


def people_input(results: Results) -> pl.DataFrame:
    """The validated table of the people, with the id as `task`."""
    table = results.inputs.get(
        "students", results.inputs.get("tasks", pl.DataFrame(schema={"task": pl.String}))
    )
    return table.rename({"student": "task"}, strict=False)
