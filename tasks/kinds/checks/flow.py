"""Check the plans of the kinds `tasks` and `students` against the user's tables."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl

from schemas.settings import MAX_DEMAND, Settings
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.checks import Plans, require, whole_numbers
from tasks.kinds.checks.rules import check_side_rules
from tasks.kinds.checks.seating import Seating, divided_seats
from tasks.records import Validated


def check_tasks(validated: Validated, outcome: Outcome) -> None:
    tables = validated.tables
    plans = Plans(validated, outcome, tables["tasks"].select("task", "penalty", demand=1), tables["units"])
    options = plans.look_up(tables["options"]).with_columns(pl.col("group").rank("dense"))
    seating = Seating(plans, None)
    _check_plans(seating, options, tables["options"].height)
    check_side_rules(seating, tables["tasks"], options["size"])


def check_students(validated: Validated, outcome: Outcome) -> None:
    tables, settings, seats = validated.tables, validated.settings, divided_seats(validated)
    choices = tables["choices"].select("slot", "section", "rank", "score", task="student", unit="course")
    people = tables["students"].rename({"student": "task"})
    people = people.with_columns(pl.col("demand").fill_null(settings.demand))
    needs = _needs(people, choices, settings, has_own_seats=seats is not None and seats["slot"].count() > 0)
    if choices["slot"].count():
        validated = replace(validated, tables={**tables, "rules": _pins_in_slots(tables["rules"], choices)})
    courses = tables["courses"] if seats is None else tables["courses"].select(pl.col("course").unique())
    plans = Plans(validated, outcome, needs, courses.rename({"course": "unit"}), divided=seats is not None)
    seating = Seating(plans, seats)
    values = _dissatisfactions(_listed(seating, choices), choices, settings)
    values = values if settings.unranked is None else values.fill_null(settings.unranked)
    options = plans.rows.select("group", dissatisfaction=values, cost=0.0)
    _check_plans(seating, options, _count_options(seating, choices))
    if "least" in needs.columns:
        _check_unfilled(plans)
    check_side_rules(seating, people.filter(pl.col("demand") > 0))


def _needs(
    people: pl.DataFrame, choices: pl.DataFrame, settings: Settings, has_own_seats: bool
) -> pl.DataFrame:
    needs = people.select("task", "penalty", "demand").with_row_index("group")  # nobody takes a course twice
    if settings.min_demand is not None or people["min_demand"].count():
        least = pl.coalesce("min_demand", pl.lit(settings.min_demand, pl.Int64))
        needs = needs.hstack(people.select(least=pl.when(pl.col("penalty").is_null()).then(least)))
    if not choices["slot"].count():
        return needs
    slots = choices.select("task", "slot").unique()
    if has_own_seats and settings.unranked is not None:  # then who chose nothing needs every slot
        silent = needs.select("task").join(slots, "task", "anti")
        slots = pl.concat([slots, silent.join(slots.select("slot").unique(), how="cross")])
    return needs.join(slots, "task", "left").with_columns(demand=1)


def _listed(seating: Seating, choices: pl.DataFrame) -> pl.DataFrame:
    """For each row of the plans, the choice of a section that it takes, or else that of its course."""
    if not choices["section"].count():
        return seating.plans.look_up(choices)
    whole = seating.plans.look_up(choices.filter(pl.col("section").is_null())).with_row_index("row")
    named = choices.drop_nulls("section").rename({"unit": "course"})
    named = seating.taken.join(named, ["task", "slot", "course", "section"], nulls_equal=True)
    require(named["row"].is_unique().all(), "one place answers two choices")
    return whole.update(named.select("row", "rank", "score"), on="row", maintain_order="left")


def _count_options(seating: Seating, choices: pl.DataFrame) -> int:
    """Count the courses that each request may take. Also check that `unranked` keeps to a slot's courses."""
    plans, pair = seating.plans, ["slot", "unit"]

    def with_seats(pairs: pl.DataFrame) -> pl.DataFrame:
        if not seating.is_divided:
            return pairs
        seats = seating.seats.select("slot", unit="course")
        is_for_any_slot = pl.col("unit").is_in(seats.filter(pl.col("slot").is_null())["unit"].implode())
        return pl.concat([pairs.filter(is_for_any_slot), pairs.join(seats, pair, "semi")]).unique()

    if plans.given.settings.unranked is None:
        pairs = with_seats(choices.select("task", *pair))
        repeats = pairs.join(plans.needs.filter(pl.col("demand") != 1), "task")["demand"] - 1
        return pairs.height + int(repeats.sum())
    num_offered = pl.lit(plans.units.height)
    if choices["slot"].count():
        held = plans.given.tables["courses"].select("slot", unit="course").drop_nulls()
        offered = with_seats(pl.concat([choices.select(pair), held]).unique())
        strays = plans.rows.drop_nulls(pair).join(offered, pair, "anti")
        require(strays.is_empty(), "a course is given in a slot in which nobody chose it")
        by_slot = dict(offered["slot"].value_counts().iter_rows())
        in_slot = pl.col("slot").replace_strict(by_slot, default=0, return_dtype=pl.Int64)
        num_offered = pl.when(pl.col("slot").is_null()).then(num_offered).otherwise(in_slot)
    return int(plans.needs.select((pl.col("demand").cast(pl.Int64) * num_offered).sum()).item())


def _check_unfilled(plans: Plans) -> None:
    """Check that just those requests are called unfilled that are left out and lie beyond min_demand."""
    person = plans.rows["group"].to_numpy()
    least = np.full(person.max(initial=0) + 1, MAX_DEMAND**2)
    least[person] = plans.rows["least"].fill_null(MAX_DEMAND**2).to_numpy()
    has_pin = np.zeros(len(least), np.bool_)
    pinned = plans.given.tables["rules"].filter(rule="pin")["task"]
    has_pin[person[plans.rows["task"].is_in(pinned.implode()).to_numpy()]] = True
    for _, rows, _ in plans:
        wanted, unfilled, blocked = (
            np.bincount(person[some], minlength=len(least))
            for some in (rows, rows[plans.is_unfilled[rows]], rows[plans.is_blocked[rows]])
        )
        spare = np.maximum(wanted - least, 0)
        require(unfilled <= spare, "a min_demand is missed")
        require(
            (blocked == 0) | (unfilled == spare) | has_pin, "a request beyond min_demand counts as needed"
        )


def _pins_in_slots(rules: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """Give each pin that names no slot the one in which its course is listed."""
    listed = choices.join(rules, ["task", "unit"], "semi").select("task", "unit", "slot", rule=pl.lit("pin"))
    rules = rules.join(listed.unique(), ["task", "unit", "rule"], "left")
    return rules.with_columns(pl.coalesce("slot", "slot_right"))


def _dissatisfactions(listed: pl.DataFrame, choices: pl.DataFrame, settings: Settings) -> pl.Series:
    """How far each of `listed` is from the first rank or the highest score; null if it was not listed."""
    if choices["rank"].has_nulls():
        values, best = listed["score"], choices["score"].max()
    elif settings.rank_costs is None:
        values, best = listed["rank"], 1.0
    else:
        return pl.Series(settings.rank_costs, dtype=pl.Float64).gather(listed["rank"].cast(pl.Int64) - 1)
    scale, (whole, whole_best) = whole_numbers(values, pl.Series([best]))
    return pl.Series(np.abs(whole - whole_best) / scale).set(values.is_null(), None)


def _with_priorities(plans: Plans, cost: pl.Series) -> pl.Series:
    """Add to each row's cost how far its task is from its unit's first rank, or from the highest score."""
    priorities = plans.given.tables["priorities"]
    if priorities.is_empty():
        return cost
    is_ranked = not priorities["rank"].has_nulls()
    scale, (values, costs) = whole_numbers(priorities["rank" if is_ranked else "score"], cost)
    stated = priorities.select(
        unit="course", task="student", level=values - scale if is_ranked else values.max() - values
    )
    last = pl.col("level").max()
    unlisted = stated.select("unit", unlisted=last.over("unit") + scale if is_ranked else last).unique()
    rows = plans.rows.select("task", "unit").join(stated, ["task", "unit"], "left", maintain_order="left")
    rows = rows.join(unlisted, "unit", "left", maintain_order="left")
    return pl.Series(
        (rows.select(pl.coalesce("level", "unlisted", 0)).to_series().to_numpy() + costs) / scale
    )


def _check_plans(seating: Seating, options: pl.DataFrame, num_options: int) -> None:
    """`options` has the input's dissatisfaction, cost and group number for each row of the plans."""
    plans = seating.plans
    require(options["dissatisfaction"].is_not_null().to_numpy() | ~plans.is_placed, "a pair is not allowed")
    _check_seats(seating)
    _check_groups(plans, options["group"])
    _check_criteria(seating, options.with_columns(cost=_with_priorities(plans, options["cost"])))
    plans.check_limits("worst", "total", "cost")
    plans.check_count("options", num_options)
    plans.check_count("penalties", plans.needs.drop_nulls("penalty")["demand"].sum())
    plans.check_count("closable units", seating.seats["can_close"].sum())
    seats = ["capacity", "max_capacity", "min_load"]
    require(seating.loads[seats].equals(seating.seats[seats]), "a unit's seats are not the input's")


def _check_seats(seating: Seating) -> None:
    plans, units, pools = seating.plans, seating.seats, seating.plans.given.tables["pools"]
    most, least, can_close = map(np.asarray, units["max_capacity", "min_load", "can_close"])
    pool = units["pool"].replace_strict(pools["pool"], range(pools.height), default=pools.height).to_numpy()
    for _, _, load in seating:
        require(load <= most, "a unit is above its max_capacity")
        require(plans.is_partial or (load >= least) | can_close, "a min_load is missed")
        require((load >= least) | (load == 0) | ~can_close, "a closable unit is open below its min_load")
        pool_load = np.bincount(pool, load, pools.height + 1)[:-1]
        require(pool_load <= pools["capacity"].to_numpy(), "a pool is above its capacity")


def _check_groups(plans: Plans, group: pl.Series) -> None:
    is_grouped = plans.is_placed & group.is_not_null().to_numpy()
    pair = group.fill_null(0).cast(pl.Int64).to_numpy() * plans.units.height + plans.unit
    for _, rows, _ in plans:
        require(np.diff(np.sort(pair[rows[is_grouped[rows]]])), "a group or a student has one unit twice")


def _check_criteria(seating: Seating, options: pl.DataFrame) -> None:
    """Add up each plan's criteria from the input's numbers, in integers."""
    plans, seats = seating.plans, seating.seats
    penalty = pl.when(pl.Series(plans.is_rejected)).then(plans.rows["penalty"])
    placed = pl.when(pl.Series(plans.is_placed))
    due = options.select(placed.then("dissatisfaction").otherwise(penalty), placed.then("cost"))
    require(due.equals(plans.rows[due.columns]), "a task's dissatisfaction or cost is not the input's")
    scale, (levels, costs, steps) = whole_numbers(*due, seats["overload_cost"].explode())
    capacity, num_steps = seats["capacity"].to_numpy(), seats["overload_cost"].list.len()
    for stated, rows, load in seating:
        overload_cost = _overload_cost(np.maximum(load - capacity, 0), steps, num_steps.to_numpy())
        sums = levels[rows].max(initial=0), levels[rows].sum(), costs[rows].sum() + overload_cost
        worst, total, cost = (Fraction(int(value), scale) for value in sums)
        has_worst = (plans.is_placed[rows] | plans.is_rejected[rows]).any()
        require(stated["worst"] == (float(worst) if has_worst else None), "the worst is misreported")
        require(stated["total"] == float(total), "the total is misreported")
        require(stated["cost"] == float(cost), "the cost is misreported")
        _check_bound(plans, worst, total, cost)


def _check_bound(plans: Plans, worst: Fraction, total: Fraction, cost: Fraction) -> None:
    """Check that an optimal plan's bound is its value by the user's objective, if moves add nothing."""
    settings, outcome = plans.given.settings, plans.outcome
    is_by_criteria = settings.objective != "fair" and not settings.move_penalty
    if outcome.status == Status.OPTIMAL and outcome.bound is not None and is_by_criteria:
        by_sum = total + Fraction(str(settings.cost_weight)) * cost
        value = {"sum": by_sum, "total": total, "cost": cost}.get(str(settings.objective), worst)
        require(outcome.bound == float(value), "it is optimal for another objective")


def _overload_cost(overload: np.ndarray, steps: np.ndarray, num_steps: np.ndarray) -> int:
    """`steps` holds the units' lists of costs, one after another. The last of each repeats."""
    end, paid = np.cumsum(num_steps, dtype=np.int64), np.append(0, np.cumsum(steps))
    first, listed = end - num_steps, np.minimum(overload, num_steps)
    return int((paid[first + listed] - paid[first] + (overload - listed) * steps[end - 1]).sum())
