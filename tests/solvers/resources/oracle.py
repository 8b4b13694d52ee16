"""Small random problems, and their answers by enumerating every assignment."""

import random
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product
from operator import mul

from solvers.resources import ResourcesProblem

SMALL_CASE = ResourcesProblem([5, 3, 1], [10, 8, 7], [2, 1, 3], [4, 3, 2], [3, 1, 5])


def random_problem(seed, most_agents=5):
    """By turns full of ties and zeros, of twins, or of decimals; often with spare agents."""
    rng = random.Random(seed)
    largest, parts = rng.choice([(2, 1), (3, 1), (5, 1), (12, 1), (12, 1), (900, 100), (10**7, 10**6)])
    least = rng.choice([0, 1, 1])

    def number():
        return Fraction(rng.randint(least, largest), parts)

    agents = []
    one_price = rng.random() < 0.2
    for _ in range(rng.randint(1, most_agents) if rng.random() < 0.2 else most_agents):
        rate, most = number(), number()
        agent = (rate * most + number() + Fraction(1, parts), rate, most, rate if one_price else number())
        if agents and rng.random() < 0.2:
            agent = (*rng.choice(agents)[:3], agent[3]) if rng.random() < 0.5 else rng.choice(agents)
        agents.append(agent)
    num_tasks = rng.choice([len(agents), rng.randint(1, len(agents))])
    return ResourcesProblem([number() for _ in range(num_tasks)], *zip(*agents, strict=True))


def curves(problem):
    """For each assignment, the (cost, total) reached as its agents are filled, the best buy first."""
    found = set()
    for agents in permutations(range(problem.num_agents), problem.num_tasks):
        pairs = list(zip(problem.weight, agents, strict=True))
        cost, total = 0, sum(weight * problem.base_cost[agent] for weight, agent in pairs)
        buys = [
            (problem.resource_price[agent] * most, weight * problem.rate[agent] * most)
            for weight, agent in pairs
            if (most := problem.max_resource[agent]) and weight and problem.rate[agent]
        ]
        points = {cost: total}
        for price, gain in sorted(buys, key=lambda buy: Fraction(buy[0], buy[1])):
            cost, total = cost + price, total - gain
            points[cost] = total
        found.add(tuple(points.items()))
    return found


def interpolate(points, budget):
    """Along (cost, total) points in rising order of cost, and level after the last."""
    for (cost, total), (next_cost, next_total) in pairwise(points):
        if cost <= budget <= next_cost:
            return total + (next_total - total) * Fraction(budget - cost, next_cost - cost)
    return points[-1][1]


def least_total(all_curves, budget):
    return min(interpolate(curve, budget) for curve in all_curves)


def least_total_by_subsets(problem, budget):
    """For more agents than permutations allow: every set of full agents, and what is left to one more."""
    agents = zip(problem.base_cost, problem.rate, problem.max_resource, problem.resource_price, strict=True)
    ends = [((base, 0, most), (base - rate * most, price * most, 0)) for base, rate, most, price in agents]
    weights, totals = sorted(problem.weight, reverse=True), []
    for choice in product(*ends):
        levels, bills, rooms = zip(*choice, strict=True)
        if (rest := budget - sum(bills)) < 0:
            continue
        plans = [levels]
        for agent, price in enumerate(problem.resource_price):
            if 0 < rest < price * rooms[agent]:
                level = levels[agent] - problem.rate[agent] * Fraction(rest, price)
                plans.append((*levels[:agent], level, *levels[agent + 1 :]))
        totals += [sum(map(mul, weights, sorted(plan))) for plan in plans]
    return min(totals)


def candidates(all_curves, max_total, max_cost):
    """Every (cost, total) within the limits at which a linear objective could be least."""
    points = set()
    for curve in all_curves:
        points.update(curve)
        if max_cost is not None:
            points.add((max_cost, interpolate(curve, max_cost)))
        for (cost, total), (next_cost, next_total) in pairwise(curve):
            if max_total is not None and total > max_total > next_total:
                share = Fraction(total - max_total, total - next_total)
                points.add((cost + (next_cost - cost) * share, max_total))
    return [
        (cost, total)
        for cost, total in points
        if (max_total is None or total <= max_total) and (max_cost is None or cost <= max_cost)
    ]


def is_supported(point, points):
    """No chord of two other points passes under it."""
    chords = (pair for pair in combinations(points, 2) if pair[0][0] < point[0] < pair[1][0])
    return all(interpolate(chord, point[0]) >= point[1] for chord in chords)
