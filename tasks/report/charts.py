"""The data behind the report's charts and its searchable list. Each part has a cap, and says what it cut."""

from typing import Any

import polars as pl

from schemas.settings import UNLIMITED
from tasks.clock import DayClock
from tasks.records import Results
from tasks.report import summary
from tasks.report.fared import how_people_fared
from tasks.report.seats import id_with_name, names, seats
from tasks.report.weeks import week_data
from tasks.words import Words, count, listing

MOST_RANKS = 12  # bars side by side
MOST_UNITS = 50  # labelled rows of a chart, which then is about a screen high
FULLEST_UNITS = 20  # rows shown under the overview, when there are more than MOST_UNITS
MOST_BARS = 3_000  # of a schedule; more are too thin to tell apart
MOST_POINTS = 10_000  # of a front. This cap and the next two bound the size of the file
MOST_DIFFERENCES = 60_000  # rows, shared among the points
MOST_PEOPLE = 200_000  # rows of the searchable list

_SEAT = ["task", "slot"]

MOST_BLOCKS = 12  # pictures, each of which is a chart to draw
MOST_IN_TITLE = 2  # ids in a picture's heading, which is one line
MOST_NODES = 14  # on each side of a block's picture, so that labels do not overlap


def chart_data(results: Results) -> dict[str, Any]:
    words, charts = summary.words_of(results), summary.labels_of(results).charts
    return {
        "words": {"task": words.task, "tasks": words.tasks, "unit": words.unit},
        "row_counts": [rows._asdict() for rows in summary.row_counts(results)],
        "ranks": _ranks(results),
        "loads": _loads(results["loads"]) if "loads" in charts else None,
        "resources": _resources(results["assignments"]) if "resources" in charts else None,
        "gantt": _gantt(results) if results["assignments"]["start"].count() else None,
        "front": _front(results) if results["solutions"].height > 1 else None,
        "fared": how_people_fared(results),
    }


def list_data(results: Results) -> dict[str, Any]:
    """The lists of everyone, which a page with no server behind it must hold to be searched."""
    return {"people": _people(results), "weeks": week_data(results)}


def _ranks(results: Results) -> list[tuple[str, int]]:
    ranks = summary.ranks_received(results)
    if len(ranks) > MOST_RANKS:
        ranks[MOST_RANKS - 1 :] = [("lower", sum(number for _, number in ranks[MOST_RANKS - 1 :]))]
    if ranks and results.run["unassigned"]:
        ranks.append(("not placed", results.run["unassigned"]))
    return ranks


def _loads(loads: pl.DataFrame) -> dict[str, Any]:
    load, capacity = pl.col("load"), pl.col("capacity").fill_null(UNLIMITED)
    spread = loads.select(
        (load == 0).sum().alias("empty"),
        ((load > 0) & (load * 2 < capacity)).sum().alias("under half"),
        ((load > 0) & (load * 2 >= capacity) & (load < capacity)).sum().alias("half or more"),
        ((load > 0) & (load == capacity)).sum().alias("full"),
        (load > capacity).sum().alias("over capacity"),
    )
    shown = summary.fullest_first(loads).head(FULLEST_UNITS if loads.height > MOST_UNITS else MOST_UNITS)
    return {
        "rows": shown.select("unit", "load", "capacity", "max_capacity", "seat_value", "closed").to_dicts(),
        "count": loads.height,
        "spread": list(spread.row(0, named=True).items()) if loads.height > MOST_UNITS else None,
    }


def _resources(assignments: pl.DataFrame) -> dict[str, Any] | None:
    given = assignments.filter(pl.col("resource") > 0).sort("resource", "unit", descending=[True, False])
    rows = given.head(MOST_UNITS).select("unit", "resource").rows()
    return {"rows": rows, "count": given.height} if rows else None


def _gantt(results: Results) -> dict[str, Any]:
    """The busiest units. With too many tasks to tell apart, each unit is one bar."""
    units = summary.fullest_first(results["loads"]).head(MOST_UNITS).sort(summary.natural("unit"))["unit"]
    bars = results["assignments"].filter(pl.col("unit").is_in(units.implode()))
    is_merged = bars.height > MOST_BARS
    if is_merged:
        label = pl.format("{} {}", pl.len(), pl.lit(summary.words_of(results).tasks))
        bars = bars.group_by("unit").agg(pl.col("start").min(), pl.col("end").max(), task=label)
    if (clock := DayClock.of(results.inputs)).unit:
        bars = bars.with_columns(pl.col("start", "end") * clock.seconds / 3600)
    dated = results["assignments"].drop_nulls("start_at").sort("start")
    return {
        "units": units.to_list(),
        "absent": results["loads"]
        .filter(pl.col("unit").is_in(units.implode()), capacity=0)["unit"]
        .to_list(),
        "count": results["loads"].height,
        "bars": bars.sort("unit", "start").select("task", "unit", "start", "end").rows(),
        "is_merged": is_merged,
        "is_clock": clock.unit is not None,  # the bars are then in hours
        "first_start": [dated["start"][0], f"{dated['start_at'][0]:%Y-%m-%d %H:%M}"]
        if dated.height
        else None,
    }


def _front(results: Results) -> dict[str, Any]:
    solutions, criteria = results["solutions"], summary.front_criteria(results)
    stride = -(-solutions.height // MOST_POINTS)
    is_shown = (pl.col("solution") % stride == 1 % stride) | pl.col("chosen")
    shown = solutions.filter(is_shown | (pl.col("solution") == solutions.height))
    differences = _differences(results, shown["solution"])
    return {
        "criteria": [(key, summary.criterion_names(results)[key]) for key in criteria],
        "is_line": summary.labels_of(results).is_front_continuous,
        "count": solutions.height,
        "points": [
            {**point, **differences.get(point["solution"], {"count": 0, "rows": []})}
            for point in shown.select("solution", "chosen", "proven", *criteria).iter_rows(named=True)
        ],
    }


def _differences(results: Results, shown: pl.Series) -> dict[int, dict[str, Any]]:
    """For each plan: how many tasks it treats differently, and the first of them, before and after."""
    rows = results["alternatives"].filter(pl.col("solution").is_in(shown.implode()))
    seat = pl.struct("solution", *_SEAT).rle_id()
    rows = rows.with_columns(place=seat).with_columns(
        pl.col("place") - pl.col("place").min().over("solution")
    )
    counts = dict(rows.group_by("solution").agg(pl.col("place").max() + 1).iter_rows())
    first = rows.filter(pl.col("place") < max(1, MOST_DIFFERENCES // len(shown)))
    chosen = results["assignments"].join(first, _SEAT, "semi", nulls_equal=True)
    before = chosen.group_by(_SEAT).agg(before=_where(chosen))
    after = first.group_by("solution", *_SEAT, maintain_order=True).agg(
        pl.col("unit", "start", "end").first(), after=_where(first)
    )
    both = after.join(before, _SEAT, "left", nulls_equal=True, maintain_order="left")
    name = pl.concat_str(id_with_name(results), pl.format("({})", "slot"), separator=" ", ignore_nulls=True)
    times = ["unit", "start", "end"] if first["start"].count() else []
    return {
        solution: {"count": counts[solution], "rows": part.select(name, "before", "after", *times).rows()}
        for (solution,), part in both.partition_by("solution", as_dict=True).items()
    }


def _where(placements: pl.DataFrame) -> pl.Expr:
    parts = [pl.col("unit").fill_null("not placed")]
    if placements["start"].count():
        parts.append(pl.format("from {} to {}", _short("start"), _short("end")))
    if placements["resource"].count():
        parts.append(pl.format("with resource {}", _short("resource")))
    return pl.concat_str(parts, separator=" ", ignore_nulls=True).str.join(", ")


def _short(column: str) -> pl.Expr:
    return pl.col(column).round(3).cast(pl.String).str.strip_suffix(".0")


def _people(results: Results) -> dict[str, Any]:
    """The searchable list. Those who were not placed come first, so that the cap drops them last."""
    words, assignments = (
        summary.words_of(results),
        DayClock.of(results.inputs)
        .with_moments(results["assignments"])
        .join(names(results), "task", "left", maintain_order="left"),
    )
    has_dates = assignments["start_at"].count() > 0
    headers = {
        "task": words.task,
        "name": "name",
        "slot": "slot",
        "unit": words.unit,
        "rank": "choice",
        "dissatisfaction": summary.labels_of(results).dissatisfaction,
        "cost": summary.criterion_names(results).get("cost", "cost"),
        "start_at" if has_dates else "start": "start",
        "end_at" if has_dates else "end": "end",
        "resource": "resource",
        "reason": "not placed",
    }
    if not (assignments["cost"] != 0).any():
        del headers["cost"]
    shown = assignments.select(
        name for name in headers if name in ("task", "unit") or assignments[name].count()
    )
    if results.run["unassigned"]:
        shown = shown.sort(pl.col("unit").is_not_null(), maintain_order=True)
    shown = shown.head(MOST_PEOPLE)
    shown = shown.sort(pl.col("unit").is_not_null(), summary.natural("task"), maintain_order=True)
    shown = shown.with_columns(pl.col(pl.Datetime).dt.strftime("%Y-%m-%d %H:%M"), pl.col(pl.Float64).round(6))
    if "reason" in shown.columns:
        shown = shown.with_columns(pl.col("reason").str.replace("_", " "))
    return {
        "headers": [headers[name] for name in shown.columns],
        "columns": [column.to_list() for column in shown],
        "count": assignments.height,
    }


def block_pictures(results: Results) -> list[dict[str, Any]]:
    """The largest blocks. One that strands tasks has `links`; one of unmet minimums has `minimums`."""
    blocking = results["blocking"]
    blocks = blocking.unique("block").sort("shortfall", "block", descending=[True, False], nulls_last=True)
    return [
        _picture(results, blocking.filter(block=block), text)
        for block, text in blocks.head(MOST_BLOCKS).select("block", "text").iter_rows()
    ]


def _picture(results: Results, members: pl.DataFrame, text: str | None) -> dict[str, Any]:
    def ids(role: str) -> pl.Series:
        return members.filter(role=role)["id"].implode()

    placed = results["assignments"].filter(pl.col("task").is_in(ids("task")))
    units = results["loads"].filter(pl.col("unit").is_in(ids("unit")))
    is_short = (units["load"] < units["min_load"]).any()
    if results["sections"].height:  # a block's units are then sections, not courses
        taken = seats(results).join(units, "unit", "semi").join(placed, "task", "semi").select("task", "unit")
        placed = pl.concat([taken, placed.filter(pl.col("unit").is_null()).select("task", "unit")])
    minimums = units.sort(pl.col("load") - pl.col("min_load")).head(MOST_NODES)
    return {
        "block": members["block"][0],
        "title": _title(members),
        "shortfall": members["shortfall"][0],
        "text": next((note for note in summary.notes(results) if text and note.startswith(text)), text),
        "minimums": minimums.select("unit", "load", "min_load").rows() if is_short else None,
        "links": None
        if is_short
        else _links(placed, _labels(results, ids("pool")), summary.words_of(results)),
    }


def _title(members: pl.DataFrame) -> str:
    """Name a shortage by its units, and a conflict or a block with no units by its people."""
    roles = ("unit", "pool", "task") if members["shortfall"][0] else ("task", "unit", "pool")
    named = (members.filter(role=role)["id"].unique(maintain_order=True).to_list() for role in roles)
    return listing(next(filter(None, named), ["Rules"]), most=MOST_IN_TITLE)


def _labels(results: Results, full_pools: pl.Series) -> pl.DataFrame:
    """What each unit is called in a picture: its pool if that is what is full, with the seats taken."""
    loads = results["loads"]
    own = pl.format("{}: {} of {}", "unit", "load", "max_capacity").fill_null(pl.col("unit"))
    shared = pl.format("Pool {}: full at {}", "pool", pl.col("load").sum().over("pool"))
    return loads.select("unit", label=pl.when(pl.col("pool").is_in(full_pools)).then(shared).otherwise(own))


def _links(placed: pl.DataFrame, labels: pl.DataFrame, words: Words) -> list[tuple[str, str | None, int]]:
    """From the tasks, one by one if they are few, to where they are; None stands for nowhere."""
    if (people := placed["task"].n_unique()) > MOST_NODES:
        placed = placed.with_columns(task=pl.lit(count(people, words.task)))
    placed = placed.join(labels, "unit", "left")
    busiest = placed["label"].drop_nulls().value_counts().sort("count", "label", descending=[True, False])
    rest = busiest["label"].slice(MOST_NODES).implode()
    label = pl.when(pl.col("label").is_in(rest)).then(pl.lit(f"Other {words.units}")).otherwise("label")
    return placed.group_by("task", label=label).len().sort("task", "label").rows()
