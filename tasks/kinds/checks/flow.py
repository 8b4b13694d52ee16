"""Check the plans of the kinds `tasks` and `students` against the user's tables."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers.search import Status
from tasks.kinds import Outcome
from tasks.kinds.checks import Plans, require, whole_numbers
from tasks.records import Validated


def check_tasks(validated: Validated, outcome: Outcome) -> None:
    tables = validated.tables
    plans = Plans(validated, outcome, tables["tasks"].select("task", "penalty", demand=1), tables["units"])
    options = plans.look_up(tables["options"]).with_columns(pl.col("group").rank("dense"))
    _check_plans(plans, options, tables["options"].height)


def check_students(validated: Validated, outcome: Outcome) -> None:
    tables, settings = validated.tables, validated.settings
    choices = tables["choices"].select("slot", "rank", "score", task="student", unit="course")
    needs = tables["students"].select("penalty", pl.col("demand").fill_null(settings.demand), task="student")
    needs = needs.with_row_index("group")  # nobody takes a course twice
    if has_slots := choices["slot"].count() > 0:
        needs = needs.join(choices.select("task", "slot").unique(), "task", "left").with_columns(demand=1)
        validated = replace(validated, tables={**tables, "rules": _pins_in_slots(tables["rules"], choices)})
    plans = Plans(validated, outcome, needs, tables["courses"].rename({"course": "unit"}))
    values = _dissatisfactions(plans.look_up(choices), choices, settings)
    if settings.unranked is None:
        repeats = choices.join(needs.filter(pl.col("demand") != 1), "task")["demand"] - 1
        num_options = choices.height + int(repeats.sum())
    else:
        values, num_offered = values.fill_null(settings.unranked), pl.lit(plans.units.height)
        if has_slots:
            offered = choices.select("slot", "unit").unique()
            strays = plans.rows.drop_nulls(["slot", "unit"]).join(offered, ["slot", "unit"], "anti")
            require(strays.is_empty(), "a course is given in a slot in which nobody chose it")
            by_slot = dict(offered["slot"].value_counts().iter_rows())
            num_offered = pl.col("slot").replace_strict(by_slot, default=num_offered)
        num_options = needs.select((pl.col("demand").cast(pl.Int64) * num_offered).sum()).item()
    _check_plans(plans, plans.rows.select("group", dissatisfaction=values, cost=0.0), num_options)


def _pins_in_slots(rules: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """Give each pin that names no slot the one in which its course is listed."""
    listed = choices.join(rules, ["task", "unit"], "semi").select("task", "unit", "slot", rule=pl.lit("pin"))
    rules = rules.join(listed, ["task", "unit", "rule"], "left")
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


def _check_plans(plans: Plans, options: pl.DataFrame, num_options: int) -> None:
    """`options` has the input's dissatisfaction, cost and group number for each of `plans.rows`."""
    require(options["dissatisfaction"].is_not_null().to_numpy() | ~plans.is_placed, "a pair is not allowed")
    _check_seats(plans)
    _check_groups(plans, options["group"])
    _check_criteria(plans, options)
    plans.check_limits("worst")
    plans.check_count("options", num_options)
    plans.check_count("penalties", plans.needs.drop_nulls("penalty")["demand"].sum())
    plans.check_count("closable units", plans.units["can_close"].sum())
    seats = ["capacity", "max_capacity", "min_load"]
    require(plans.loads[seats].equals(plans.units[seats]), "a unit's seats are not the input's")


def _check_seats(plans: Plans) -> None:
    units, pools = plans.units, plans.given.tables["pools"]
    most, least, can_close = map(np.asarray, units["max_capacity", "min_load", "can_close"])
    pool = units["pool"].replace_strict(pools["pool"], range(pools.height), default=pools.height).to_numpy()
    for _, _, load in plans:
        require(load <= most, "a unit is above its max_capacity")
        require(plans.is_partial or (load >= least) | (can_close & (load == 0)), "a min_load is missed")
        pool_load = np.bincount(pool, load, pools.height + 1)[:-1]
        require(pool_load <= pools["capacity"].to_numpy(), "a pool is above its capacity")


def _check_groups(plans: Plans, group: pl.Series) -> None:
    is_grouped = plans.is_placed & group.is_not_null().to_numpy()
    pair = group.fill_null(0).cast(pl.Int64).to_numpy() * plans.units.height + plans.unit
    for _, rows, _ in plans:
        require(np.diff(np.sort(pair[rows[is_grouped[rows]]])), "a group or a student has one unit twice")


def _check_criteria(plans: Plans, options: pl.DataFrame) -> None:
    """Add up each plan's criteria from the input's numbers, in integers."""
    penalty = pl.when(pl.Series(plans.is_rejected)).then(plans.rows["penalty"])
    placed = pl.when(pl.Series(plans.is_placed))
    due = options.select(placed.then("dissatisfaction").otherwise(penalty), placed.then("cost"))
    require(due.equals(plans.rows[due.columns]), "a task's dissatisfaction or cost is not the input's")
    scale, (levels, costs, steps) = whole_numbers(*due, plans.units["overload_cost"].explode())
    capacity, num_steps = plans.units["capacity"].to_numpy(), plans.units["overload_cost"].list.len()
    for stated, rows, load in plans:
        overload_cost = _overload_cost(np.maximum(load - capacity, 0), steps, num_steps.to_numpy())
        sums = levels[rows].max(initial=0), levels[rows].sum(), costs[rows].sum() + overload_cost
        worst, total, cost = (Fraction(int(value), scale) for value in sums)
        has_worst = not plans.is_blocked[rows].all()
        require(stated["worst"] == (float(worst) if has_worst else None), "the worst is misreported")
        require(stated["total"] == float(total), "the total is misreported")
        require(stated["cost"] == float(cost), "the cost is misreported")
        _check_bound(plans, worst, total, cost)


def _check_bound(plans: Plans, worst: Fraction, total: Fraction, cost: Fraction) -> None:
    """Check that an optimal plan's bound is its value by the user's objective, if moves add nothing."""
    settings, outcome = plans.given.settings, plans.outcome
    if outcome.status == Status.OPTIMAL and outcome.bound is not None and not settings.move_penalty:
        by_sum = total + Fraction(str(settings.cost_weight)) * cost
        value = {"sum": by_sum, "total": total, "cost": cost}.get(str(settings.objective), worst)
        require(outcome.bound == float(value), "it is optimal for another objective")


def _overload_cost(overload: np.ndarray, steps: np.ndarray, num_steps: np.ndarray) -> int:
    """`steps` holds the units' lists of costs, one after another. The last of each repeats."""
    end, paid = np.cumsum(num_steps, dtype=np.int64), np.append(0, np.cumsum(steps))
    first, listed = end - num_steps, np.minimum(overload, num_steps)
    return int((paid[first + listed] - paid[first] + (overload - listed) * steps[end - 1]).sum())
