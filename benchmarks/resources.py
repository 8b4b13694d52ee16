"""The kind `resources` against HiGHS and SciPy's linear assignment.

agents(n) has n agents and n tasks. In `decimal`, the same ranges are drawn with two decimals.

The peer for a budget is the textbook mixed-integer model on HiGHS with no gap allowed: a binary for each
pair, and beside it the share of the agent's resource, which the binary bounds. Its time leaves out building
the model. Each seed has its own budget: 30%, 50% or 10% of what all the resource costs. The front is
checked against that model at a budget in the middle of a piece. The peer for `sum` is
`linear_sum_assignment` on the matrix of the paper's reduction, with cost_weight 10 so that about half of
the resource is bought. Both peers work in floats, and must agree with the exact answer to 1 part in 10^7.
Times are medians of the seeds. Peak memory is the process's so far, so the product's own runs come first.
"""

import random
from fractions import Fraction
from functools import partial
from operator import mul
from statistics import median

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from benchmarks.agreement import expect, require_agreement
from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed
from solvers.resources import Goal, ResourcesProblem, ResourcesResult, check, solve
from solvers.search import Search, Status

BUDGET_SHARES = (Fraction(3, 10), Fraction(5, 10), Fraction(1, 10))
COST_WEIGHT = 10
PEER_SECONDS = 20


def agents(size: int, values: str = "whole", seed: int = 0) -> ResourcesProblem:
    rng, parts = random.Random(seed), {"whole": 1, "decimal": 100}[values]

    def draw(most: int) -> list[int | Fraction]:
        numbers = [rng.randint(parts, most * parts) for _ in range(size)]
        return [Fraction(number, parts) if parts > 1 else number for number in numbers]

    weight, rate, max_resource, price, least = draw(100), draw(5), draw(10), draw(20), draw(50)
    base_cost = [rate[agent] * max_resource[agent] + least[agent] for agent in range(size)]
    return ResourcesProblem(weight, base_cost, rate, max_resource, price)


def budget_goal(problem: ResourcesProblem, seed: int) -> Goal:
    everything = sum(map(mul, problem.max_resource, problem.resource_price))
    return Goal("total", max_cost=int(everything * BUDGET_SHARES[seed]))


def run(problem: ResourcesProblem, goal: Goal, time_limit: float = 60) -> tuple[ResourcesResult, float]:
    result, seconds = timed(lambda: solve(problem, goal, Search(time_limit)))
    check(problem, goal, result)
    return result, seconds


def columns(problem: ResourcesProblem) -> list[np.ndarray]:
    return [np.array(values, np.float64) for values in vars(problem).values()]


def highs_least_total(problem: ResourcesProblem, budget: Fraction) -> tuple[float, float, float]:
    """A lower and an upper bound, which meet unless the time ran out, and the seconds taken."""
    weight, base_cost, rate, most, price = columns(problem)
    size, pairs = len(weight), len(weight) ** 2
    one, row = sparse.eye_array(size), np.ones((1, size))
    once_each = sparse.vstack([sparse.kron(one, row), sparse.kron(row, one)])
    constraints = [
        LinearConstraint(sparse.hstack([once_each, sparse.coo_array((2 * size, pairs))]), 1, 1),
        LinearConstraint(sparse.hstack([-sparse.eye_array(pairs), sparse.eye_array(pairs)]), ub=0),
        LinearConstraint(np.append(np.zeros(pairs), np.tile(price * most, size)), ub=float(budget)),
    ]
    objective = np.append(np.outer(weight, base_cost), -np.outer(weight, rate * most))
    model = {"constraints": constraints, "integrality": np.repeat([1, 0], pairs), "bounds": Bounds(0, 1)}
    options = {"mip_rel_gap": 0, "time_limit": PEER_SECONDS}
    answer, seconds = timed(partial(milp, objective, **model, options=options))
    if answer.fun is None:
        return 0, np.inf, seconds
    return answer.mip_dual_bound, answer.fun, seconds


def scipy_least_sum(problem: ResourcesProblem) -> float:
    weight, base_cost, rate, most, price = columns(problem)
    with_all = np.outer(weight, base_cost - rate * most) + COST_WEIGHT * price * most
    matrix = np.minimum(np.outer(weight, base_cost), with_all)
    return float(matrix[linear_sum_assignment(matrix)].sum())


def expect_between(lower: float, least: Fraction | None, found: Fraction, upper: float) -> None:
    """The peer's two bounds and the product's must overlap. Each pair meets unless its time ran out."""
    agrees = least is not None and lower * (1 - 1e-7) <= found and least <= upper * (1 + 1e-7)
    expect(agrees, f"the answer is from {least} to {found}, and the peer's from {lower} to {upper}")


def share_proven(results: list[ResourcesResult]) -> str:
    return f"{sum(result.status == Status.OPTIMAL for result in results)} of {len(results)}"


def fronts(cases: list[tuple[int, str, int]]) -> None:
    print_header("The whole front", "instance", "breakpoints", "proven", "seconds", "slowest", "peak MB")
    for size, values, seeds in cases:
        runs = [run(agents(size, values, seed), Goal("pareto")) for seed in range(seeds)]
        results, times = [result for result, _ in runs], [seconds for _, seconds in runs]
        points = int(median(len(result.plans) for result in results))
        name = f"agents({size}) {values}"
        print_row([name, points, share_proven(results), median(times), max(times), peak_megabytes()])


def large_budgets(cases: list[tuple[int, str]]) -> None:
    print_header("A budget, at sizes beyond HiGHS", "instance", "proven", "seconds", "slowest", "peak MB")
    for size, values in cases:
        problems = [agents(size, values, seed) for seed in range(len(BUDGET_SHARES))]
        runs = [run(problem, budget_goal(problem, seed), 10) for seed, problem in enumerate(problems)]
        proven, times = share_proven([result for result, _ in runs]), [seconds for _, seconds in runs]
        print_row([f"agents({size}) {values}", proven, median(times), max(times), peak_megabytes()])


def budgets(sizes: list[int]) -> None:
    titles = ("allotflow s", "HiGHS s", "HiGHS proven", "ratio", "least ratio")
    print_header(f"A budget (HiGHS is stopped at {PEER_SECONDS} s)", "instance", *titles)
    for size in sizes:
        ours, theirs, proven = [], [], 0
        for seed in range(len(BUDGET_SHARES)):
            problem = agents(size, seed=seed)
            goal = budget_goal(problem, seed)
            result, seconds = run(problem, goal)
            lower, upper, peer_seconds = highs_least_total(problem, Fraction(goal.max_cost or 0))
            expect_between(lower, result.bound, result.plan.total, upper)
            ours.append(seconds)
            theirs.append(peer_seconds)
            proven += peer_seconds < PEER_SECONDS
        ratios = [peer / own for own, peer in zip(ours, theirs, strict=True)]
        cells = [median(ours), median(theirs), f"{proven} of {len(ours)}", median(ratios), min(ratios)]
        print_row([f"agents({size}) whole", *cells])


def interpolation(size: int) -> None:
    print_header("The front between two breakpoints", "instance", "budget", "interpolated", "HiGHS")
    problem = agents(size)
    plans = run(problem, Goal("pareto"))[0].plans
    for at in (len(plans) // 3, 2 * len(plans) // 3):
        budget, total = (plans[at].cost + plans[at + 1].cost) / 2, (plans[at].total + plans[at + 1].total) / 2
        lower, upper, _ = highs_least_total(problem, budget)
        expect_between(lower, total, total, upper)
        print_row([f"agents({size}) whole", *(f"{float(value):,.3f}" for value in (budget, total, upper))])


def sums(cases: list[tuple[int, str, int]]) -> None:
    print_header("`sum`", "instance", "allotflow s", "SciPy s", "ratio")
    for size, values, seeds in cases:
        times = []
        for seed in range(seeds):
            problem = agents(size, values, seed)
            result, seconds = run(problem, Goal("sum", COST_WEIGHT))
            least, peer_seconds = timed(partial(scipy_least_sum, problem))
            expect_between(least, result.bound, result.plan.total + COST_WEIGHT * result.plan.cost, least)
            times.append((seconds, peer_seconds, peer_seconds / seconds))
        print_row([f"agents({size}) {values}", *map(median, zip(*times, strict=True))])


def main() -> None:
    short = is_short(__doc__)
    more_fronts = [(50, "whole", 5), (50, "decimal", 3), (100, "whole", 3), (200, "whole", 1)]
    fronts([(50, "whole", 3)] if short else more_fronts)
    large_budgets([(1000, "whole")] if short else [(1000, "whole"), (1000, "decimal"), (10_000, "whole")])
    budgets([25] if short else [50, 100])
    interpolation(25 if short else 50)
    sums([(500, "whole", 3)] if short else [(1000, "whole", 3), (1000, "decimal", 3)])
    require_agreement()


if __name__ == "__main__":
    main()
