"""An independent check of a result, from the problem's own numbers. It shares no code with the solver."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from solvers.resources.problem import Exact, Goal, ResourcesProblem
from solvers.resources.result import BLOCKED, Plan, ResourcesResult
from solvers.search import Status, require


def check(problem: ResourcesProblem, goal: Goal, result: ResourcesResult) -> None:
    """Raise `CheckError` unless every plan is allowed, has its stated criteria, and fits the status."""
    require(0 <= result.chosen < len(result.plans), "no plan is chosen")
    auditor = _Auditor(problem)
    for plan in result.plans:
        auditor.audit(plan)
        require(goal.max_cost is None or plan.cost <= goal.max_cost, "a plan is over max_cost")
    if result.status.is_partial:
        _check_infeasible(problem, goal, result)
        return
    require(problem.num_tasks <= problem.num_agents, "a task has no agent")
    for plan in result.plans:
        require(goal.max_total is None or plan.total <= goal.max_total, "a plan is over max_total")
        require(plan.is_proven or result.status != Status.OPTIMAL, "an optimal result has an unproven plan")
    if goal.objective == "pareto":
        _check_front(goal, result)
    else:
        _check_bound(goal, result)


def _over_one_denominator(values: Sequence[Exact]) -> tuple[np.ndarray, int]:
    """The numerators over a common denominator: a long front would be slow to add up in fractions."""
    parts = math.lcm(*(value.denominator for value in values))
    return np.array([int(value * parts) for value in values], object), parts


class _Auditor:
    """Recomputes plans' criteria one after another, reusing what a plan shares with the last."""

    def __init__(self, problem: ResourcesProblem) -> None:
        self.problem = problem
        agents = list(zip(problem.rate, problem.resource_price, problem.max_resource, strict=True))
        self.weight, self.weight_parts = _over_one_denominator(problem.weight)
        self.base_cost, self.base_parts = _over_one_denominator(problem.base_cost)
        self.saving, self.saving_parts = _over_one_denominator([rate * most for rate, _, most in agents])
        self.bill, self.bill_parts = _over_one_denominator([price * most for _, price, most in agents])
        self.agent: np.ndarray | None = None
        self.full = np.zeros(0, np.int32)

    def _assign(self, agent: np.ndarray) -> None:
        problem, is_placed = self.problem, agent != BLOCKED
        require(len(agent) == problem.num_tasks, "it has the wrong number of tasks")
        require(
            is_placed.sum() == min(problem.num_tasks, problem.num_agents), "a task is left out needlessly"
        )
        self._require_distinct(agent[is_placed], "an agent has two tasks")
        self.agent, self.carried = agent, np.zeros(problem.num_agents, object)
        self.carried[agent[is_placed]] = self.weight[is_placed]
        self.total = Fraction(self.carried @ self.base_cost, self.weight_parts * self.base_parts)
        self.full, self.cost = self.full[:0], Fraction(0)

    def _require_distinct(self, agents: np.ndarray, fault: str) -> None:
        require(((agents >= 0) & (agents < self.problem.num_agents)).all(), "an agent does not exist")
        require(np.bincount(agents).max(initial=0) <= 1, fault)

    def _give_resource(self, full: np.ndarray) -> None:
        """Update the criteria for the agents in which `full` differs from the last plan's."""
        shared = min(len(full), len(self.full))
        shared = shared if np.array_equal(full[:shared], self.full[:shared]) else 0
        for sign, agents in ((-1, self.full[shared:]), (1, full[shared:])):
            require(self.carried[agents].all(), "resource goes to an agent with no work")
            saved = self.carried[agents] @ self.saving[agents] if len(agents) else 0
            self.total -= sign * Fraction(saved, self.weight_parts * self.saving_parts)
            self.cost += sign * Fraction(self.bill[agents].sum(), self.bill_parts)
        self.full = full

    def audit(self, plan: Plan) -> None:
        if self.agent is None or not np.array_equal(plan.agent, self.agent):
            self._assign(plan.agent)
        served = plan.full if plan.partial is None else np.append(plan.full, plan.partial[0])
        self._require_distinct(served, "an agent gets resource twice")
        self._give_resource(plan.full)
        total, cost = self.total, self.cost
        if plan.partial is not None:
            agent, amount = plan.partial
            require(0 < amount < self.problem.max_resource[agent], "an amount of resource is out of range")
            require(self.carried[agent], "resource goes to an agent with no work")
            total -= Fraction(self.carried[agent], self.weight_parts) * self.problem.rate[agent] * amount
            cost += self.problem.resource_price[agent] * amount
        require(total == plan.total, f"its total is {total}, not {plan.total}")
        require(cost == plan.cost, f"its cost is {cost}, not {plan.cost}")


def _check_infeasible(problem: ResourcesProblem, goal: Goal, result: ResourcesResult) -> None:
    require(len(result.plans) == 1 and result.bound is None, "an infeasible result has a front or a bound")
    if problem.num_tasks > problem.num_agents:
        return
    require(goal.max_total is not None and result.plan.total > goal.max_total, "it is called infeasible")
    if goal.max_cost is None:
        agents = zip(problem.base_cost, problem.rate, problem.max_resource, strict=True)
        lowest = sorted(base_cost - rate * most for base_cost, rate, most in agents)
        pairs = zip(sorted(problem.weight, reverse=True), lowest, strict=False)
        require(result.plan.total == sum(weight * level for weight, level in pairs), "a lower total exists")


def _check_front(goal: Goal, result: ResourcesResult) -> None:
    for dearer, cheaper in pairwise(result.plans):
        require(dearer.cost > cheaper.cost and dearer.total <= cheaper.total, "the front is out of order")
    cheapest = result.plans[-1]
    require(cheapest.cost == 0 or cheapest.total == goal.max_total, "the front stops short")
    sums = [plan.total + goal.cost_weight * plan.cost for plan in result.plans]
    if goal.point is None:
        require(sums[result.chosen] == min(sums), "the chosen plan is not the best by sum")
    require(goal.point in (None, result.chosen), "the chosen plan is not the point asked for")
    require(result.bound is None, "a front has a bound")


def _check_bound(goal: Goal, result: ResourcesResult) -> None:
    plan = result.plan
    values = {"sum": plan.total + goal.cost_weight * plan.cost, "total": plan.total, "cost": plan.cost}
    value = values[goal.objective]
    require(len(result.plans) == 1, "a single objective has several plans")
    require(result.bound is not None and result.bound <= value, "its bound is missing or too high")
    require(result.status != Status.OPTIMAL or result.bound == value, "it is called optimal above its bound")
