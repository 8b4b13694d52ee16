"""The lists that hand-outs are made of, under the titles that people read, with the roster's own columns."""

from collections.abc import Iterator

import polars as pl

from tasks.clock import DayClock
from tasks.names import name_keys
from tasks.records import Results
from tasks.report.seats import by_course, roster, seats, unit_meetings
from tasks.report.summary import labels_of, natural, words_of
from tasks.words import capitalised

MOST_SHEETS = 500
"""With more units than this, the lists share one sheet, sorted by unit."""

MOST_WAITING = 10
"""The waiting lists that one person's row names. With `unranked`, a person may be on hundreds."""

_KEYS = ("run_id", "dataset", "date")
_PERSONAL = ("rank", "dissatisfaction", "cost", "reason")  # which a unit's list leaves out
_REASONS = {
    "blocked": "not everyone fits",
    "no_options": "no options",
    "rejected": "left out at a penalty",
    "unfilled": "request not filled",
}


def sheets(results: Results) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each sheet of the workbook, with its title."""
    words, taken = words_of(results), seats(results)
    plan = results["assignments"].join(by_course(taken), ["task", "unit"], "left", maintain_order="left")
    plan = DayClock.of(results.inputs).with_moments(plan.sort(natural("task"), maintain_order=True))
    plan = plan.with_columns(pl.col("reason").replace(_REASONS))
    about = results["sections"].select(
        "unit", "part", "meets", section_of=pl.when(pl.col("section").is_not_null()).then("course")
    )
    yield "Plan", _titled(results, plan)
    yield (
        capitalised(words.units),
        _titled(results, results["loads"].join(about, "unit", "left").sort(natural("unit"))),
    )
    if results.run["unassigned"]:
        left_out = plan.filter(pl.col("unit").is_null()).drop("unit")
        yield "Not placed", _titled(results, _with_reasons(left_out, results["unfilled"]))
    if has_people(results):
        yield "Mail merge", mail_merge(results)
    if results["waitlist"].height:
        yield "Waiting lists", _titled(results, results["waitlist"].sort(natural("unit"), "position"))
    if (met := unit_meetings(results)).height:
        yield "Weeks", _titled(results, _weeks(taken, met))
    yield from _unit_lists(results, taken)


def has_people(results: Results) -> bool:
    """Whether the run placed people by their choices."""
    return results.status != "invalid" and "ranks" in labels_of(results).charts


def mail_merge(results: Results) -> pl.DataFrame:
    """One row for each person: the roster's columns, each course with its sections and times, and waits."""
    noun, plan = capitalised(words_of(results).unit), results["assignments"]
    people = pl.concat([plan.select("task"), results["people"].select("task")]).unique().sort(natural("task"))
    placed = plan.drop_nulls("unit").join(by_course(seats(results)), ["task", "unit"], maintain_order="left")
    if plan["slot"].count():
        turns = plan.select("slot").drop_nulls().unique().sort(natural("slot"))["slot"].to_list()
        placed, turns = (
            placed.with_columns(turn=pl.col("slot").fill_null("")),
            turns + [""] * (placed["slot"].null_count() > 0),
        )
    else:
        most = plan.select(pl.len().over("task").max()).item() or 1
        turns = [str(turn + 1) for turn in range(most)] if most > 1 else [""]
        placed = placed.with_columns(
            turn=pl.lit(pl.Series(turns)).gather(pl.int_range(pl.len()).over("task"))
        )
    shown = {"unit": noun} | {
        name: capitalised(name) for name in ("section", "meets") if placed[name].count()
    }
    queues = results["waitlist"].sort("position", "unit").group_by("task")
    waits = queues.agg(
        pl.format("{} (place {} on the list)", "unit", "position")
        .head(MOST_WAITING)
        .str.join(", ")
        .alias("Waiting for")
    )
    parts = [
        placed.filter(turn=turn).select(
            "task", *(pl.col(name).alias(f"{title} {turn}".strip()) for name, title in shown.items())
        )
        for turn in turns
    ]
    parts += [part for part in (waits, results["people"].select("task", Lottery="lottery")) if part.height]
    for part in parts:
        people = people.join(part, "task", "left", maintain_order="left")
    titles = [f"{noun} {turn}".strip() for turn in turns]
    has_none = pl.all_horizontal(people[title].is_null() for title in titles)
    people = people.with_columns(
        pl.when(has_none).then(pl.lit("not placed")).otherwise(people[titles[0]]).alias(titles[0])
    )
    return _with_roster(results, people, at=1)


def _with_reasons(left_out: pl.DataFrame, unfilled: pl.DataFrame) -> pl.DataFrame:
    """Pair a person's requests that were left out with their rows of `unfilled`."""
    keys, turn = ["task", "slot", "turn"], pl.int_range(pl.len()).over("task", "slot")
    why = unfilled.select("task", "slot", "cause", turn=turn, wanted="course", why="text")
    paired = left_out.with_columns(turn=turn).join(why, keys, "left", nulls_equal=True, maintain_order="left")
    return paired.drop("turn")


def _weeks(taken: pl.DataFrame, meetings: pl.DataFrame) -> pl.DataFrame:
    def clock(name: str) -> pl.Expr:
        return pl.time(pl.col(name) // 60 % 24, pl.col(name) % 60).dt.strftime("%H:%M").alias(name)

    week = taken.join(meetings.with_row_index(), "unit").sort(natural("task"), "index")
    return week.select(
        "task",
        "day",
        clock("start"),
        clock("end"),
        pl.col("course").alias("unit"),
        "part",
        "section",
        "weeks",
    )


def _unit_lists(results: Results, taken: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    rows = taken.select("task", "part", "section", "meets", unit="course", list="unit")
    rows = results["assignments"].drop(_PERSONAL).join(rows, ["task", "unit"])
    rows = rows.sort(natural("unit"), natural("list"), "start", natural("task"))
    titled = _titled(results, DayClock.of(results.inputs).with_moments(rows.drop("list")))
    if rows["list"].n_unique() > MOST_SHEETS:
        yield f"By {words_of(results).unit}", titled
        return
    start = 0
    for size, name in rows["list"].rle().struct.unnest().iter_rows():
        yield name, titled.slice(start, size)
        start += size


def _titled(results: Results, frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the run's keys and the empty columns, give the others their titles, and add the roster's."""
    kept = [
        name
        for name in frame.columns
        if name in ("task", "unit") or (name not in _KEYS and frame[name].count())
    ]
    titles = {name: capitalised(name.replace("_", " ")) for name in kept if name != "task"}
    noun = capitalised(words_of(results).unit)
    titles |= (
        {"unit": f"{noun} id" if noun in titles.values() and titles["unit"] != noun else noun}
        if "unit" in kept
        else {}
    )
    frame = frame.select(kept).rename(titles)
    return _with_roster(results, frame, at=frame.width) if "task" in kept else frame


def _with_roster(results: Results, frame: pl.DataFrame, at: int) -> pl.DataFrame:
    """Put names beside `task` and the roster's other columns at a place. No two titles are alike."""
    own = frame.select("task").join(roster(results), "task", "left", maintain_order="left").drop("task")
    noun, taken = (
        capitalised(words_of(results).task),
        {name.casefold() for name in frame.columns if name != "task"},
    )

    def titled(column: pl.Series, title: str) -> pl.Series:
        while title.casefold() in taken:
            title += " (as given)"
        taken.add(title.casefold())
        return column.alias(title)

    columns = [titled(column, noun) if column.name == "task" else column for column in frame]
    keys, beside = name_keys(own.columns), frame.get_column_index("task") + 1
    names = [titled(own[key], key) for key in keys]
    others = [titled(column, column.name) for column in own if column.name not in keys]
    return pl.DataFrame([*columns[:beside], *names, *columns[beside:at], *others, *columns[at:]])
