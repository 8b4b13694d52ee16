"""Check each plan against the timetable and the rules about people, straight from the user's tables."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from schemas.inputs.tables import ROSTER, TIMES
from tasks.kinds.checks import ListedPlan, require, whole_numbers
from tasks.kinds.checks.seating import Seating

_DAY = 24 * 60
_MILLION = 10**6  # a share has six decimals

Check = Callable[[ListedPlan, pl.DataFrame], None]
"""Checks one plan, given the seats that it takes."""


def check_side_rules(seating: Seating, people: pl.DataFrame, option_size: pl.Series | None = None) -> None:
    """`people` are the rows of students or tasks who want a place, with the id in `task`."""
    stated = people["priority"].drop_nulls().unique().sort()
    tiers = people["priority"].replace_strict(
        stated, range(len(stated)), default=len(stated), return_dtype=pl.Int64
    )
    seating.plans.check_count("steps between tiers", tiers.sum())
    checks = list(_in_force(seating, people, option_size))
    for plan in seating if checks else ():
        taken = seating.of(plan.rows)
        for check in checks:
            check(plan, taken)


def _in_force(seating: Seating, people: pl.DataFrame, option_size: pl.Series | None) -> Iterator[Check]:
    tables = seating.plans.given.tables
    if len(tables.get("meetings", ())):
        yield _clashes(seating)
    if any(people[name].count() for name in ("min_credits", "max_credits") if name in people):
        yield _credits(seating, people)
    if tables["rules"]["section"].count():
        yield _section_rules(seating)
    if people["together"].count() or people["apart"].count():
        yield _labels(seating, people)
    if len(tables["quotas"]):
        yield _quotas(seating)
    if tables["pools"]["max_open"].count():
        yield _max_open(seating)
    if seating.seats["size_limit"].count():
        yield _sizes(seating, people, option_size)


def _whole(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """The frame with a column in millionths, and 0 for null. The product is exact at any size."""
    scale, [numbers] = whole_numbers(frame[name].cast(pl.Float64))
    return frame.with_columns(pl.lit(pl.Series(name, numbers)).cast(pl.Int128) * (_MILLION // scale))


def _clashes(seating: Seating) -> Check:
    tables = seating.plans.given.tables
    meetings = tables["meetings"].select("course", *TIMES, only_section="section", only_slot="slot")

    def check(_: ListedPlan, taken: pl.DataFrame) -> None:
        held = taken.select("seat", "course", "section", slot="seat_slot").unique().join(meetings, "course")
        held = held.filter(
            pl.col(f"only_{name}").is_null() | (pl.col(f"only_{name}") == pl.col(name))
            for name in ("section", "slot")
        ).select("seat", *TIMES)
        own = taken.select("task", "seat").join(held, "seat", "semi")
        pairs = (
            own.join(own, "task", suffix="_b").filter(pl.col("seat") < pl.col("seat_b")).drop("task").unique()
        )
        pairs = pairs.join(held, "seat").join(held, left_on="seat_b", right_on="seat", suffix="_b")
        require(not _any_overlap(pairs), "somebody has two meetings at once")
        busy = own.join(held, "seat").join(tables["busy"], left_on="task", right_on="student", suffix="_b")
        require(not _any_overlap(busy), "somebody has a meeting while they are busy")

    return check


def _any_overlap(pairs: pl.DataFrame) -> bool:
    """Whether any row's two times overlap. The second, in columns that end in _b, may start a day away."""
    for days in (-1, 0, 1):
        met = pairs.filter(
            (pl.col("weekday") + days) % 7 == pl.col("weekday_b"),
            pl.col("start") < pl.col("end_b") + days * _DAY,
            pl.col("start_b") + days * _DAY < pl.col("end"),
            ((pl.col("date_b") - pl.col("date")).dt.total_days() == days).fill_null(True),
        )
        if len(met):
            week = pl.col("weeks") + (pl.col("weekday") + days) // 7
            is_shared = (week == pl.col("weeks_b")).fill_null(True)
            if met.explode("weeks").explode("weeks_b").select(is_shared.any()).item():
                return True
    return False


def _credits(seating: Seating, people: pl.DataFrame) -> Check:
    courses = _whole(seating.plans.given.tables["courses"], "credits")
    courses = courses.select("course", "credits", seat_slot="slot")
    for_any_slot = courses.filter(pl.col("seat_slot").is_null()).select("course", otherwise="credits")
    sections = _whole(seating.plans.given.tables["sections"], "credits").select(
        "course", "section", "credits"
    )
    limits = _whole(
        _whole(people.with_columns(is_free=pl.col("max_credits").is_null()), "min_credits"), "max_credits"
    )

    def check(_: ListedPlan, taken: pl.DataFrame) -> None:
        once = (
            taken.unique("row")
            .join(courses, ["course", "seat_slot"], "left")
            .join(for_any_slot, "course", "left")
        )
        earned = [
            once.select("task", pl.coalesce("credits", "otherwise")),
            taken.join(sections, ["course", "section"]).select("task", "credits"),
        ]
        totals = limits.join(pl.concat(earned).group_by("task").sum(), "task", "left")
        credits = totals["credits"].fill_null(0)
        require((totals["is_free"] | (credits <= totals["max_credits"])).all(), "a max_credits is exceeded")
        require(
            seating.plans.is_partial or (credits >= totals["min_credits"]).all(), "a min_credits is missed"
        )

    return check


def _section_rules(seating: Seating) -> Check:
    plans, key = seating.plans, ["task", "course", "section"]
    rules = plans.given.tables["rules"].drop_nulls("section").with_row_index("index")
    rules = rules.select("index", "task", "section", "rule", course="unit", only_in="slot")

    def check(plan: ListedPlan, taken: pl.DataFrame) -> None:
        met = rules.join(taken, key).filter(
            pl.col("only_in").is_null() | (pl.col("only_in") == pl.col("slot"))
        )
        require(met.filter(rule="forbid").is_empty(), "a forbidden section is used")
        missed = rules.filter(rule="pin").join(met, "index", "anti")
        if plans.is_partial:  # then the course may be left out, but not be had in another section
            missed = missed.join(taken.select("task", "course", "slot"), ["task", "course"])
            missed = missed.filter(pl.col("only_in").is_null() | (pl.col("only_in") == pl.col("slot")))
        require(missed.is_empty(), "a pin to a section is broken")

    return check


def _labels(seating: Seating, people: pl.DataFrame) -> Check:
    teams, kept_apart = (
        people.select("task", label=name).explode("label").drop_nulls() for name in ("together", "apart")
    )
    teams = teams.with_columns(members=pl.len().over("label"))
    place = ["seat"] if len(seating.plans.given.tables.get("sections", ())) else ["seat", "slot"]

    def check(_: ListedPlan, taken: pl.DataFrame) -> None:
        present = teams.join(taken, "task").group_by("label", "members", *place).len()
        require((present["len"] == present["members"]).all(), "a team is split")
        shared = kept_apart.join(taken, "task").select("label", "seat").is_duplicated()
        require(not shared.any(), "two who are kept apart share a unit")

    return check


def _quotas(seating: Seating) -> Check:
    tables = seating.plans.given.tables
    quotas, roster = tables["quotas"].with_row_index("quota").rename({"unit": "course"}), tables[ROSTER]
    traits = pl.concat(
        roster.select("task", column=pl.lit(name), value=roster[name].str.split("|")).explode("value")
        for name in quotas["column"].unique()
    ).unique()
    for_course = pl.col("course").is_not_null() & pl.col("section").is_null()
    bounds = quotas.select(
        "quota", "min", "max", (pl.col("min_share", "max_share") * _MILLION).round().cast(pl.Int64)
    )

    def counted(taken: pl.DataFrame, some: pl.DataFrame, place: list[str], keys: list[str]) -> pl.DataFrame:
        """For each of some quotas and each place in use, its number of `people` and how many it `has`."""
        inside = taken.select("task", *dict.fromkeys([*place, *keys])).unique()
        sizes = inside.group_by(pl.exclude("task")).agg(people=pl.len().cast(pl.Int64))
        marked = inside.join(traits.join(some, ["column", "value"], "semi"), "task")
        numbers = marked.group_by(*place, "column", "value").agg(has=pl.len().cast(pl.Int64))
        some = some.select("quota", "column", "value", *keys)
        scopes = some.join(sizes, keys) if keys else some.join(sizes, how="cross")
        scopes = scopes.join(numbers, [*place, "column", "value"], "left", nulls_equal=True)
        return scopes.select("quota", "people", pl.col("has").fill_null(0))

    def check(_: ListedPlan, taken: pl.DataFrame) -> None:
        counts = [
            counted(taken, quotas.filter(pl.col("course").is_null()), ["seat"], []),
            counted(taken, quotas.drop_nulls("section"), ["seat"], ["course", "section"]),
            counted(taken, quotas.filter(for_course), ["course", "seat_slot"], ["course"]),
        ]
        has, people = pl.col("has"), pl.col("people")
        is_few = (has < pl.col("min")) | (has * _MILLION < pl.col("min_share") * people)
        is_many = (has > pl.col("max")) | (has * _MILLION > pl.col("max_share") * people)
        require(
            pl.concat(counts).join(bounds, "quota").filter(is_few | is_many).is_empty(), "a quota is missed"
        )

    return check


def _max_open(seating: Seating) -> Check:
    pools = seating.plans.given.tables["pools"].select("pool", "max_open")

    def check(plan: ListedPlan, _: pl.DataFrame) -> None:
        used = seating.seats.filter(plan.load > 0).group_by("pool").len().join(pools, "pool")
        require(not (used["len"] > used["max_open"]).any(), "a pool has more units open than its max_open")

    return check


def _sizes(seating: Seating, people: pl.DataFrame, option_size: pl.Series | None) -> Check:
    own = seating.plans.rows.select("task").join(people, "task", "left", maintain_order="left")["size"]
    size = (own if option_size is None else option_size.fill_null(own)).fill_null(1)
    sizes = _whole(size.to_frame("size"), "size").with_row_index("row")
    seats = _whole(
        seating.seats.select("seat", "size_limit", is_free=pl.col("size_limit").is_null()), "size_limit"
    )

    def check(plan: ListedPlan, taken: pl.DataFrame) -> None:
        sums = taken.join(sizes, "row").group_by("seat").agg(pl.col("size").sum())
        used = seats.join(sums, "seat", "left", maintain_order="left")["size"].fill_null(0)
        require((seats["is_free"] | (used <= seats["size_limit"])).all(), "a size_limit is exceeded")
        if plan.stated["chosen"]:
            stated = seating.loads.get_column("busy_time", default=pl.Series([np.nan])).to_numpy()
            require(stated == [total / _MILLION for total in used.to_list()], "a sum of sizes is misreported")

    return check
