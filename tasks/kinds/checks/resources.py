"""Check the plans of the kind `resources` against the user's tables."""

import numpy as np

from tasks.kinds import Outcome
from tasks.kinds.checks import Plans, is_close, require
from tasks.records import Validated


def check_resources(validated: Validated, outcome: Outcome) -> None:
    agents, tasks = validated.tables["agents"].rename({"agent": "unit"}), validated.tables["tasks"]
    plans = Plans(validated, outcome, tasks.select("task", "weight", demand=1), agents)
    plans.check_limits("cost")
    rows = plans.rows.join(agents, "unit", "left", maintain_order="left").fill_null(0)
    resource, weight, base_cost = map(np.asarray, rows["resource", "weight", "base_cost"])
    require((resource >= 0) & (resource <= rows["max_resource"].to_numpy()), "an agent is above max_resource")
    total = weight * (base_cost - rows["rate"].to_numpy() * resource)
    cost, size = rows["resource_price"].to_numpy() * resource, weight * base_cost
    require(is_close(rows["dissatisfaction"].to_numpy(), total, size), "a task's assignment cost is wrong")
    require(is_close(rows["cost"].to_numpy(), cost, cost), "a task's resource cost is wrong")
    for stated, own, load in plans:
        require(load <= 1, "an agent has two tasks")
        require(load.sum() == min(tasks.height, agents.height), "a task is left out beside an idle agent")
        require(is_close(stated["total"], total[own].sum(), size[own].sum()), "the total is misreported")
        require(is_close(stated["cost"], cost[own].sum(), stated["cost"]), "the cost is misreported")
