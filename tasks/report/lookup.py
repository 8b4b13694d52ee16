"""One person, one unit, and searchable lists of each, from a run's tables. Columns have their titles."""

import polars as pl

from schemas.inputs import KINDS, main_table
from tasks.changes import changes_between, plan_of, spelt_as
from tasks.clock import DayClock
from tasks.records import Results
from tasks.report import summary
from tasks.report.seats import by_course, id_with_name, names, roster, seats
from tasks.words import listing, plural

TASK, UNIT = "\0task", "\0unit"
"""The columns of ids, under names that no column of a user's roster has."""


def placements(results: Results) -> pl.DataFrame:
    """A row for each row of `assignments`, with the roster's columns. Those not placed come first."""
    rows = DayClock.of(results.inputs).with_moments(results["assignments"])
    rows = rows.sort(pl.col("unit").is_not_null(), summary.natural("task"), maintain_order=True)
    if results["sections"]["section"].count():
        taken = by_course(seats(results)).drop("meets")
        rows = rows.join(taken, ["task", "unit"], "left", maintain_order="left")
    start, end = ("start_at", "end_at") if rows["start_at"].count() else ("start", "end")
    titles = {"slot": "slot", "section": "section", "rank": "choice", start: "start", end: "end"}
    titles["resource"] = "resource"
    if not rows["rank"].count():
        titles["dissatisfaction"] = summary.labels_of(results).dissatisfaction
    return _with_roster(results, rows, titles)


def units(results: Results) -> pl.DataFrame:
    """A row for each row of `loads`, the fullest first."""
    waiting = results["waitlist"].group_by("unit").len("waiting")
    rows = results["loads"].join(waiting, "unit", "left").join(_sections(results), "unit", "left")
    rows = summary.fullest_first(rows).with_columns(
        pl.when(pl.col("max_capacity") != pl.col("capacity")).then("max_capacity"),
        pl.when(pl.col("min_load") > 0).then("min_load"),
        pl.when("closed").then("closed"),
        pl.when(pl.col("course") != pl.col("unit")).then("course"),
    )
    words, is_timed = summary.words_of(results), results["assignments"]["start"].count() > 0
    if "available" in (workers := results.inputs.get("workers", pl.DataFrame())):
        is_absent = pl.col("unit").is_in(workers.filter(~pl.col("available"))["worker"].implode())
        rows = rows.with_columns(
            absent=pl.when(is_absent).then(True), capacity=pl.when(~is_absent).then("capacity")
        )
    clock = DayClock.of(results.inputs)
    titles = {
        "course": "part of",
        "meets": "meets",
        "load": words.tasks,
        "capacity": f"most {words.tasks}" if is_timed else plural(words.seat),
        "max_capacity": "at most",
        "min_load": "at least",
        "busy_time": f"{clock.unit or 'time'} at work" if is_timed else "size used",
        "waiting": "waiting",
        "seat_value": f"one more {words.seat} is worth",
        "closed": "closed",
        "absent": "absent",
    }
    return rows.select(pl.col("unit").alias(UNIT), *_titled(rows, titles))


def moves(before: Results, after: Results) -> pl.DataFrame:
    """A row for each place that differs between two plans. Null stands for not placed."""
    before = spelt_as(before, after)
    plans = (plan_of(results["assignments"], results["enrolments"]) for results in (before, after))
    rows = changes_between(*plans).rename({"to_unit": "unit"})
    rows = rows.sort(summary.natural("task"), maintain_order=True)
    for name, results in (("from_unit", before), ("unit", after)):
        ranks = results["assignments"].drop_nulls("unit").select("task", "slot", "unit", "rank")
        ranks = ranks.rename({"unit": name, "rank": f"{name}_rank"})
        rows = rows.join(ranks, ["task", "slot", name], "left", nulls_equal=True, maintain_order="left")
    return rows.join(names(after), "task", "left", maintain_order="left")


def turnover(before: Results, after: Results) -> dict[str, str]:
    """Who is only in the later plan, and who only in the earlier, in words."""

    def only_in(results: Results, other: Results) -> str:
        ids = results["assignments"].select("task").unique().join(other["assignments"], "task", "anti")
        named = ids.sort(summary.natural("task")).select(id_with_name(results)).to_series()
        return listing(named.to_list(), most=10)

    before = spelt_as(before, after)
    return {"New": only_in(after, before), "Gone": only_in(before, after)}


def unit_names(results: Results) -> pl.Series:
    """The units of `loads`, and the courses that have several."""
    return pl.concat([results["loads"]["unit"], results["sections"]["course"]]).unique()


def matching(rows: pl.DataFrame, text: str) -> pl.DataFrame:
    """The rows that hold the text in any column of text, whatever its case and accents."""

    def folded(cells: pl.Expr) -> pl.Expr:
        return cells.str.normalize("NFD").str.replace_all(r"\p{M}", "").str.to_lowercase()

    if not text.strip():
        return rows
    cells = pl.concat_str(pl.col(pl.String), separator="\n", ignore_nulls=True)
    return rows.filter(folded(cells).str.contains(folded(pl.lit(text.strip())), literal=True))


def options_of(results: Results, task: str) -> pl.DataFrame:
    """The units that the input pairs a task with, best first. Empty where it has no table of pairs."""
    main, tables = main_table(results.run["kind"]), KINDS[results.run["kind"]]
    if "rules" not in tables:
        return pl.DataFrame(schema={UNIT: pl.String})
    column = {table: name for name, table in main.refers.items()}
    own, other = (column[tables["rules"].refers[name]] for name in ("task", "unit"))
    rows = results.inputs[main.name].filter(pl.col(own) == task)
    rows = rows.sort(
        [*main.values, summary.natural(other)],
        descending=[*(name == "score" for name in main.values), False],
        nulls_last=True,
    )
    titles = {name: "choice" if name == "rank" else name for name in ("slot", "section", *main.values)}
    return rows.select(pl.col(other).alias(UNIT), *_titled(rows, titles))


def parts_of(results: Results, unit: str) -> pl.Series:
    """The units of `loads` that a name stands for: itself, or a course's sections or slots."""
    rows = results["loads"].join(_sections(results), "unit", "left")
    return rows.filter((pl.col("unit") == unit) | (pl.col("course") == unit))["unit"]


def members_of(results: Results, parts: pl.Series, placed: pl.DataFrame) -> pl.DataFrame:
    """Those rows of `placements` that have a seat in these units."""
    taken = seats(results).filter(pl.col("unit").is_in(parts.implode()))
    rows = placed.join(
        taken.select(**{TASK: "task", UNIT: "course"}), [TASK, UNIT], "semi", maintain_order="left"
    )
    is_timed = results["assignments"]["start"].count() > 0
    if is_timed:
        order = results["assignments"].sort("start").select(pl.col("task").alias(TASK))
        rows = order.join(rows, TASK, maintain_order="left")
    return rows.drop(UNIT)


def waiting_for(results: Results, parts: pl.Series) -> pl.DataFrame:
    rows = results["waitlist"].filter(pl.col("unit").is_in(parts.implode())).sort("unit", "position")
    listed = _with_roster(results, rows, {"position": "place on the list"})
    return listed if len(parts) > 1 else listed.drop(UNIT)


def _sections(results: Results) -> pl.DataFrame:
    return results["sections"].select("unit", "course", "meets")


def _titled(rows: pl.DataFrame, titles: dict[str, str]) -> list[pl.Series]:
    """The columns that say something. Where a user's noun is another column's title, the later gives way."""
    shown = {title: name for name, title in reversed(titles.items()) if name in rows and rows[name].count()}
    return [rows[name].alias(title) for title, name in reversed(shown.items())]


def _with_roster(results: Results, rows: pl.DataFrame, titles: dict[str, str]) -> pl.DataFrame:
    """The id, the name, the unit, the titled columns, and then the roster's others."""
    named, own = (
        rows.select("task").join(table, "task", "left", maintain_order="left").drop("task")
        for table in (names(results), roster(results))
    )
    shown = [*_titled(named, {"name": "name"}), rows["unit"].alias(UNIT), *_titled(rows, titles)]
    taken = {column.name for column in shown}
    about = [
        each.alias(f"{each.name} (as given)") if each.name in taken else each
        for each in own
        if not each.equals(named["name"])
    ]
    return pl.DataFrame([rows["task"].alias(TASK), *shown, *about])
