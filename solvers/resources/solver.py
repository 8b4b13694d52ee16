"""The four problems of Shabtay, Steiner and Yedidsion (2015), with limits on either criterion or both."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from solvers.points import are_supported, require_point
from solvers.resources.assignment import Corner, best_corner
from solvers.resources.box import Box
from solvers.resources.branching import Node, Tree
from solvers.resources.curve import curve_of
from solvers.resources.envelope import Breakpoint, Envelope
from solvers.resources.incumbent import Incumbent, Terms
from solvers.resources.ladder import build_ladder
from solvers.resources.line import Line
from solvers.resources.plans import Planner
from solvers.resources.problem import Exact, Goal, ResourcesProblem
from solvers.resources.result import ResourcesResult
from solvers.search import Search, Status, UndecidedError


def solve(
    problem: ResourcesProblem, goal: Goal | None = None, search: Search | None = None
) -> ResourcesResult:
    """The best plan for the goal, or every breakpoint of the front, proven in exact arithmetic.

    `sum` without limits is a linear assignment. The rest is NP-hard, and is solved by a branch and bound of
    our own that rests on the paper's sorting lemma and all-or-none property. At the time limit the result is
    the best known, with a bound or a gap.

    Raises `TooLargeError` if a total or a cost could pass 2^53, `NoSuchPointError`, and `UndecidedError` if
    time runs out before it is known whether `max_total` and `max_cost` can both be met.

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
    def __init__(self, problem: ResourcesProblem, goal: Goal, search: Search) -> None:
        self.goal, self.search = goal, search
        self.ladder = ladder = build_ladder(problem)
        self.planner = Planner(problem, ladder)
        self.thrifty = curve_of(ladder, list(zip(ladder.top, ladder.bottom, strict=True)))
        self.lavish = curve_of(ladder, list(zip(ladder.bottom, ladder.full_cost, strict=True)))
        self.max_total = None if goal.max_total is None else goal.max_total * ladder.total_scale
        self.max_cost: Exact = self.lavish.costs[-1]
        if goal.max_cost is not None:
            self.max_cost = min(self.max_cost, goal.max_cost * ladder.cost_scale)
        self.root = self._root()

    def _root(self) -> Node:
        """The hull's two ends need no search: no resource at all, and the least total at the least cost."""
        ladder, least_total = self.ladder, self.lavish.totals[-1]
        floor, potential = Line.level_at(least_total), [0] * len(ladder.level)
        rungs = ladder.top.copy()
        for agent in self.lavish.recipe.queue.tolist():
            rungs[agent] = ladder.bottom[agent]
        cheap = Corner(ladder.top, self.thrifty.totals[0], 0, floor, potential)
        dear = Corner(rungs, least_total, self.lavish.costs[-1], floor, potential)
        return Node(Box.whole(ladder), (0, self.max_cost), cheap, dear, cheap, (floor,))

    def _incumbent(self, price: Exact | None) -> Incumbent:
        best = Incumbent(Terms(price, self.max_total, self.max_cost), self.thrifty)
        best.offer(self.lavish, self.root.span)
        return best

    def best_plan(self) -> ResourcesResult:
        ladder, objective = self.ladder, self.goal.objective
        price = Fraction(self.goal.cost_weight * ladder.total_scale, ladder.cost_scale)
        best = self._incumbent({"sum": price, "total": 0, "cost": None}[objective])
        root = self._after_assignment(best, price) if objective == "sum" and price else self.root
        open_nodes = []
        if root:
            tree = Tree(ladder, best, root, self.search)
            tree.run("Searching for the best plan")
            open_nodes = tree.open_nodes()
        if not best.is_feasible:
            return self._shortfall(best, open_nodes)
        bound = min([best.merit, *(node.bound for node in open_nodes)])[1]
        plan = self.planner.plan(best.recipe, best.cost, best.total, not open_nodes)
        scale = ladder.cost_scale if objective == "cost" else ladder.total_scale
        return ResourcesResult(_status(open_nodes), (plan,), bound=Fraction(bound, scale))

    def _after_assignment(self, best: Incumbent, price: Fraction) -> Node | None:
        """Solve `sum` without its limits. Returns what is left to search, if they or the clock interfere."""
        # Two corners' sums differ by a multiple of 1 / denominator, so this much more only breaks ties.
        nudge = Fraction(1, price.denominator * (sum(self.ladder.full_cost) + 1))
        corner = best_corner(self.ladder, self.root.box, price + nudge, self.root.latest, self.search)
        best.offer(curve_of(self.ladder, corner.rungs), self.root.span)
        if corner.is_on(corner.floor) and best.is_feasible and best.cost == corner.cost:
            return None
        return self.root._replace(latest=corner, floors=(*self.root.floors, corner.floor))

    def _shortfall(self, best: Incumbent, open_nodes: list[Node]) -> ResourcesResult:
        if any(node.bound[0] == 0 for node in open_nodes):
            raise UndecidedError(
                "Time ran out before a plan within both max_total and max_cost was found or ruled out. "
                "Raise time_limit, or one of the two."
            )
        plan = self.planner.plan(best.recipe, best.cost, best.total, not open_nodes)
        return ResourcesResult(Status.INFEASIBLE, (plan,))

    def front(self) -> ResourcesResult:
        witness = self._incumbent(0)
        if not witness.is_feasible:
            tree = Tree(self.ladder, witness, self.root, self.search)
            tree.run("Searching for a plan within both limits", lambda: witness.is_feasible)
            if not witness.is_feasible:
                return self._shortfall(witness, tree.open_nodes())
        envelope = Envelope(self.thrifty, self.max_total, self.max_cost)
        envelope.offer(curve_of(self.ladder, witness.recipe.ranked.argsort().tolist()), self.root.span)
        envelope.offer(self.lavish, self.root.span)
        tree = Tree(self.ladder, envelope, self.root, self.search)
        tree.run("Tracing the front")
        return self._front_result(envelope.breakpoints(), tree.open_nodes())

    def _front_result(self, points: list[Breakpoint], open_nodes: list[Node]) -> ResourcesResult:
        is_supported = [None] * len(points) if open_nodes else are_supported([point[:2] for point in points])
        facts = zip(points, _are_proven(points, open_nodes), is_supported, strict=True)
        plans = [
            self.planner.plan(recipe, cost, total, is_proven, is_on_hull)
            for (cost, total, recipe), is_proven, is_on_hull in facts
        ][::-1]
        sums = [(plan.total + self.goal.cost_weight * plan.cost, plan.cost) for plan in plans]
        point = self.goal.point
        chosen = sums.index(min(sums)) if point is None else require_point(point, len(plans), not open_nodes)
        gap = max((-node.bound for node in open_nodes), default=None)
        return ResourcesResult(_status(open_nodes), tuple(plans), chosen, gap=gap)


def _status(open_nodes: list[Node]) -> Status:
    return Status.FEASIBLE if open_nodes else Status.OPTIMAL


def _are_proven(points: list[Breakpoint], open_nodes: list[Node]) -> list[bool]:
    """A point is in doubt while a node that covers its cost is open."""
    costs, entering = [point.cost for point in points], [0] * (len(points) + 1)
    for node in open_nodes:
        entering[bisect_left(costs, node.span[0])] += 1
        entering[bisect_right(costs, node.span[1])] -= 1
    return [not doubts for doubts in accumulate(entering[:-1])]
