"""The entry point: the four problems of Shabtay, Steiner and Yedidsion (2015), with either limit or both."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, groupby

import numpy as np

from solvers.points import are_supported, require_point
from solvers.resources.assignment import BoxVertex, best_vertex
from solvers.resources.box import Box
from solvers.resources.branching import BoxNode, BoxTree
from solvers.resources.curve import Line, curve_of
from solvers.resources.incumbent import Breakpoint, IncumbentFront, IncumbentPlan, ScaledGoal
from solvers.resources.levels import scale_problem
from solvers.resources.problem import Exact, Goal, ResourcesProblem
from solvers.resources.result import BLOCKED, Plan, ResourcesResult
from solvers.search import Search, Status


def solve(
    problem: ResourcesProblem, goal: Goal | None = None, search: Search | None = None
) -> ResourcesResult:
    """Find the best plan for the goal, or every breakpoint of the front, proven in exact arithmetic.

    `sum` without limits is a linear assignment. The rest is NP-hard, and is solved by a branch and bound of
    our own that rests on the paper's sorting lemma and all-or-none property. At the time limit the result is
    the best known, with a bound or a gap; or `UNDECIDED`, if it is not known whether both limits can be met.

    Raises `TooLargeError` if a total or a cost could pass 2^53, and `NoSuchPointError`.

    >>> problem = ResourcesProblem([5, 3, 1], [10, 8, 7], [2, 1, 3], [4, 3, 2], [3, 1, 5])
    >>> solve(problem).bound
    Fraction(41, 1)
    >>> solve(problem, Goal("total", max_cost=14)).plan.total
    Fraction(88, 3)
    """
    goal, search = goal or Goal(), search or Search()
    if problem.num_tasks > problem.num_agents:
        result = _Solver(problem, replace(goal, objective="sum", max_total=None), search).best_plan()
        return ResourcesResult(Status.INFEASIBLE, result.plans)
    solver = _Solver(problem, goal, search)
    return solver.front() if goal.objective == "pareto" else solver.best_plan()


class _Solver:
    """One solve. `unfunded` and `funded` are the curves of the best assignments with no resource and all."""

    def __init__(self, problem: ResourcesProblem, goal: Goal, search: Search) -> None:
        self.problem, self.goal, self.search = problem, goal, search
        self.scaled = scaled = scale_problem(problem)
        self.unfunded = curve_of(scaled, list(zip(scaled.top, scaled.bottom, strict=True)))
        self.funded = curve_of(scaled, list(zip(scaled.bottom, scaled.full_cost, strict=True)))
        self.max_total = None if goal.max_total is None else goal.max_total * scaled.total_scale
        self.max_cost: Exact = self.funded.costs[-1]
        if goal.max_cost is not None:
            self.max_cost = min(self.max_cost, goal.max_cost * scaled.cost_scale)
        self.root = self._root()

    def _root(self) -> BoxNode:
        """The node of all plans. Its hull's ends are known: no resource, and the cheapest least total."""
        scaled, least_total = self.scaled, self.funded.totals[-1]
        lower_line, potential = Line.horizontal(least_total), [0] * len(scaled.level_value)
        levels = scaled.top.copy()
        for agent in self.funded.assignment.buyers.tolist():
            levels[agent] = scaled.bottom[agent]
        left = BoxVertex(scaled.top, self.unfunded.totals[0], 0, lower_line, potential)
        right = BoxVertex(levels, least_total, self.funded.costs[-1], lower_line, potential)
        return BoxNode(Box.whole(scaled), (0, self.max_cost), left, right, left, (lower_line,))

    def _first_incumbent(self, price: Exact | None) -> IncumbentPlan:
        incumbent = IncumbentPlan(ScaledGoal(price, self.max_total, self.max_cost), self.unfunded)
        incumbent.offer(self.funded, self.root.span)
        return incumbent

    def best_plan(self) -> ResourcesResult:
        """Solve for a single objective."""
        scaled, objective = self.scaled, self.goal.objective
        price = Fraction(self.goal.cost_weight * scaled.total_scale, scaled.cost_scale)
        incumbent = self._first_incumbent({"sum": price, "total": 0, "cost": None}[objective])
        root = self._after_assignment(incumbent, price) if objective == "sum" and price else self.root
        open_nodes = []
        if root:
            tree = BoxTree(scaled, incumbent, root, self.search)
            tree.run("Searching for the best plan")
            open_nodes = tree.open_nodes()
        if not incumbent.is_feasible:
            return self._infeasible(incumbent, open_nodes)
        bound = min([incumbent.merit, *(node.bound for node in open_nodes)]).objective
        plan = self._plan_of(incumbent, not open_nodes)
        scale = scaled.cost_scale if objective == "cost" else scaled.total_scale
        return ResourcesResult(_status(open_nodes), (plan,), bound=Fraction(bound, scale))

    def _after_assignment(self, incumbent: IncumbentPlan, price: Fraction) -> BoxNode | None:
        """Solve `sum` without its limits. Return what is left to search, if they or the clock interfere."""
        # Two vertices' sums differ by a multiple of 1 / denominator, so this much more only breaks ties.
        epsilon = Fraction(1, price.denominator * (sum(self.scaled.full_cost) + 1))
        vertex = best_vertex(self.scaled, self.root.box, price + epsilon, self.root.latest, self.search)
        incumbent.offer(curve_of(self.scaled, vertex.levels), self.root.span)
        if vertex.is_on(vertex.lower_line) and incumbent.is_feasible and incumbent.merit.cost == vertex.cost:
            return None
        return self.root._replace(latest=vertex, lower_lines=(*self.root.lower_lines, vertex.lower_line))

    def _infeasible(self, incumbent: IncumbentPlan, open_nodes: list[BoxNode]) -> ResourcesResult:
        """The result when no plan within `max_total` was found. An open node may still hold one."""
        is_open = any(node.bound.overrun == 0 for node in open_nodes)
        status = Status.UNDECIDED if is_open else Status.INFEASIBLE
        return ResourcesResult(status, (self._plan_of(incumbent, not open_nodes),))

    def _plan_of(self, incumbent: IncumbentPlan, is_proven: bool) -> Plan:
        point = Breakpoint(incumbent.merit.cost, incumbent.merit.total, incumbent.assignment)
        return next(self._plans([(point, is_proven, None)]))

    def _plans(self, points: Iterable[tuple[Breakpoint, bool, bool | None]]) -> Iterator[Plan]:
        """Turn points, each with `is_proven` and `is_supported`, into plans in the problem's own units."""
        problem, scaled = self.problem, self.scaled
        task, is_free = np.array(scaled.task, np.int32), np.array(scaled.is_free, np.bool_)
        num_weighted = sum(weight > 0 for weight in scaled.weight)
        for assignment, sharing in groupby(points, lambda point: point[0].assignment):
            agent = np.full(problem.num_tasks, BLOCKED, np.int32)
            agent[task] = assignment.ranked[: len(task)]
            working, buyers = assignment.ranked[:num_weighted], assignment.buyers
            served = np.concatenate([working[is_free[working]], buyers])
            spent = [0, *accumulate(map(scaled.full_cost.__getitem__, buyers.tolist()))]
            for (cost, total, _), is_proven, is_supported in sharing:
                num_full, partial = bisect_right(spent, cost) - 1, None
                if rest := cost - spent[num_full]:
                    buyer = int(buyers[num_full])
                    partial = buyer, Fraction(rest * problem.max_resource[buyer], scaled.full_cost[buyer])
                full = served[: len(served) - len(buyers) + num_full]
                total, cost = Fraction(total, scaled.total_scale), Fraction(cost, scaled.cost_scale)
                yield Plan(agent, full, partial, total, cost, is_proven, is_supported)

    def front(self) -> ResourcesResult:
        """Find one plan within both limits, and then trace the whole front."""
        incumbent = self._first_incumbent(0)
        if not incumbent.is_feasible:
            tree = BoxTree(self.scaled, incumbent, self.root, self.search)
            tree.run("Searching for a plan within both limits", lambda: incumbent.is_feasible)
            if not incumbent.is_feasible:
                return self._infeasible(incumbent, tree.open_nodes())
        front = IncumbentFront(self.unfunded, self.max_total, self.max_cost)
        front.offer(curve_of(self.scaled, incumbent.assignment.ranked.argsort().tolist()), self.root.span)
        front.offer(self.funded, self.root.span)
        tree = BoxTree(self.scaled, front, self.root, self.search)
        tree.run("Tracing the front")
        return self._front_result(front.breakpoints(), tree.open_nodes())

    def _front_result(self, points: list[Breakpoint], open_nodes: list[BoxNode]) -> ResourcesResult:
        is_supported = [None] * len(points) if open_nodes else are_supported([point[:2] for point in points])
        facts = zip(points, _are_proven(points, open_nodes), is_supported, strict=True)
        plans = list(self._plans(facts))[::-1]
        sums = [(plan.total + self.goal.cost_weight * plan.cost, plan.cost) for plan in plans]
        point = self.goal.point
        chosen = sums.index(min(sums)) if point is None else require_point(point, len(plans), not open_nodes)
        gap = max((-node.bound for node in open_nodes), default=None)
        return ResourcesResult(_status(open_nodes), tuple(plans), chosen, gap=gap)


def _status(open_nodes: list[BoxNode]) -> Status:
    return Status.FEASIBLE if open_nodes else Status.OPTIMAL


def _are_proven(points: list[Breakpoint], open_nodes: list[BoxNode]) -> list[bool]:
    """Which points are proven: those whose cost no open node covers."""
    costs, entering = [point.cost for point in points], [0] * (len(points) + 1)
    for node in open_nodes:
        entering[bisect_left(costs, node.span[0])] += 1
        entering[bisect_right(costs, node.span[1])] -= 1
    return [not doubts for doubts in accumulate(entering[:-1])]
