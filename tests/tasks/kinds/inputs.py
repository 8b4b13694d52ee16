"""Small random inputs of each kind, as tables and settings."""

import polars as pl

from tests.solvers.diagnosis.changes import random_input
from tests.tables import table


def as_tables(given, style):
    """A random input of the solvers' tests, as a user would hand it in."""
    has_slots = any(slot for _, slot in given.options)
    listed = [
        (f"t{owner}", f"u{unit}", value, group, f"s{slot}" if has_slots else None)
        for (owner, slot), options in given.options.items()
        for unit, (value, group) in options.items()
    ]
    pairs = pl.DataFrame(
        listed, {"task": str, "unit": str, "value": int, "group": str, "slot": str}, orient="row"
    )
    pools = [None if pool < 0 else f"p{pool}" for pool in given.pool]
    seats = zip(given.capacity, given.min_load, given.can_close, pools, strict=True)
    units = table("unit capacity min_load can_close pool", *((f"u{u}", *row) for u, row in enumerate(seats)))
    roster = [
        (f"t{o}", None if p < 0 else p, None if has_slots else given.demand[o, 0])
        for o, p in given.penalty.items()
    ]
    roster = table("task penalty demand", *roster)
    rules = [
        (f"t{owner}", f"u{unit}", "pin", f"s{slot}" if has_slots else None)
        for (owner, slot), unit in sorted(given.pins)
    ]
    rules += [(f"t{owner}", f"u{unit}", "forbid", None) for owner, unit in sorted(given.forbids)]
    shared = {"rules": table("task unit rule slot", *rules)} if rules else {}
    if given.pool_capacity:
        shared["pools"] = table(
            "pool capacity", *((f"p{p}", seats) for p, seats in enumerate(given.pool_capacity))
        )
    if style == "tasks":
        options = pairs.select("task", "unit", "group", dissatisfaction="value")
        return {"options": options, "units": units, "tasks": roster.drop("demand"), **shared}
    value = {"score": 7 - pl.col("value") / 2} if style == "score" else {"rank": pl.col("value") + 1}
    lists = pairs.select("slot", student="task", course="unit", **value)
    return {
        "choices": lists,
        "courses": units.rename({"unit": "course"}),
        "students": roster.rename({"task": "student"}),
        **shared,
    }


def random_flow(rng):
    style = rng.choice(["tasks", "tasks", "rank", "score", "rank_costs", "unranked"])
    shape = "tasks" if style == "tasks" else rng.choice(["copies", "slots"])
    given = random_input(rng.getrandbits(32), shape=shape, most_tasks=7)
    if not any(given.options.values()):
        return random_flow(rng)
    settings = {"max_worst": given.max_worst, "max_total": rng.choice([None, None, None, 1])}
    settings |= {"rank_costs": {"rank_costs": [1.5, 1, 2, 5]}, "unranked": {"unranked": 2}}.get(style, {})
    return as_tables(given, style), settings


def random_costly_flow(rng):
    """With overload and options' costs, under every objective."""
    tables, settings = random_flow(rng)
    name = "units" if "units" in tables else "courses"
    steps = pl.Series([rng.choice(["0.1", "0.2|0.7", "1|2|2.5"]) for _ in range(tables[name].height)])
    tables[name] = tables[name].with_columns(max_capacity=pl.col("capacity") + 4, overload_cost=steps)
    if "options" in tables:
        costs = pl.Series([rng.randint(0, 30) / 100 for _ in range(tables["options"].height)])
        tables["options"] = tables["options"].with_columns(cost=costs)
    objective = rng.choice(["pareto", "pareto", "pareto3", "sum", "total", "cost", "bottleneck", "leximin"])
    weight = {"cost_weight": 0.3} if objective == "sum" else {}
    return tables, settings | weight | {
        "objective": objective,
        "max_cost": rng.choice([None, None, None, 1.5]),
    }


def random_trade_offs(rng):
    """Students with slots or two courses each, and overload that they would rather have."""
    slots = rng.choice([[None], ["am", "pm"]])
    lists = [
        (student, course, rank, slot)
        for student in "stuv"
        for slot in slots
        for rank, course in enumerate(rng.sample("ABC", 2) + rng.sample("DE", 2), 1)
    ]
    seats = [
        (course, 4 * (course in "DE"), 4, rng.choice(["0.5|1", "2"]), "P" if course < "C" else None)
        for course in "ABCDE"
    ]
    tables = {
        "choices": table("student course rank slot", *lists),
        "courses": table("course capacity max_capacity overload_cost pool", *seats),
        "pools": table("pool capacity", ("P", rng.randint(2, 5))),
        "students": table("student penalty", ("t", 2.5)),
        "rules": table(
            "student course rule slot", ("s", "D", "pin", slots[0]), ("u", "A", "forbid", slots[-1])
        ),
    }
    return tables, {"objective": rng.choice(["pareto", "pareto3"]), "demand": 2 if len(slots) == 1 else 1}


def random_crew(rng):
    times = [(w, t, rng.randint(0, 9) / 10) for w in "ABC" for t in "stu" if w == "A" or rng.random() < 0.7]
    rules = [(t, w, rule) for (w, t, _), rule in zip(rng.sample(times, 2), ("pin", "forbid"), strict=True)]
    roster = [(w, rng.random() < 0.85, rng.choice([None, None, 1, 2])) for w in "ABC"]
    tables = {
        "times": table("worker task time", *times),
        "workers": table("worker available max_tasks", *roster),
        "rules": table("task worker rule", *rules),
    }
    return tables, {"objective": rng.choice(["makespan", "bottleneck"]), "max_total": rng.choice([None, 1.5])}


def random_agents(rng):
    agents = [(f"a{n}", 9.1, *(rng.randint(0, 30) / 10 for _ in range(3))) for n in range(rng.randint(2, 4))]
    tables = {
        "agents": table("agent base_cost rate max_resource resource_price", *agents),
        "tasks": table("task weight", *((task, rng.randint(0, 30) / 10) for task in "stu")),
    }
    limits = {"max_total": rng.choice([None, None, 30]), "max_cost": rng.choice([None, 1.7])}
    return tables, {"objective": rng.choice(["pareto", "pareto", "sum", "total", "cost"]), **limits}


def random_shop(rng):
    jobs = [
        (job, rng.randint(0, 60) / 10, rng.randint(-9, 20) / 10, rng.randint(0, 50) / 10) for job in "stuvw"
    ]
    speeds = [(machine, rng.choice([0.7, 1.1, 3.0])) for machine in "AB"[: rng.randint(1, 2)]]
    tables = {"jobs": table("job work release due", *jobs), "machines": table("machine speed", *speeds)}
    return tables, {"objective": rng.choice(["pareto", "pareto", "pareto", "makespan", "lateness"])}
