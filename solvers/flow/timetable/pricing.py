"""The cheapest timetable of one type, by depth-first branch and bound, in integers.

A node has some candidates taken and some struck out. Its bound ignores the conflicts among the others: each
part gets its cheapest candidate, and each request its cheapest bundle. If that choice has no conflict, it is
the node's best timetable. Otherwise a candidate in conflict is first taken, and then struck out.
Where credits or the personal total spoil the choice, the same is done with a whole bundle.

A search that runs long raises its tolerance, and so prunes ever more. It returns the least bound of any node
that it pruned, which is a valid bound on the type however early it ends.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.problem import NONE
from solvers.flow.timetable.records import TimetableCosts, Types, record
from solvers.kernel import inner_kernel, noalloc_kernel, signed

BARRED = 2**52
"""A candidate with this reduced cost is not offered. A timetable's sum of smaller ones fits in 64 bits."""

NO_TIMETABLE = 2**62
"""The bound of a node that has no timetable."""

TOLERANCE_GROWTH = 4
"""The tolerance is multiplied by this whenever another eighth of the node limit is spent beyond it."""

NODE_WORK = 20
"""The work of a node besides looking at its candidates, each of which counts 1."""

OFFER = record(cost="i8", bundle="i4", first="i4", end="i4", key="i4", is_head="i4", next="i4")
"""A bundle at a node, with its picks from `first` up to `end`. It is *begun* if it, or one of them, is taken.

`key` is a unit that it cannot do without. Offers whose keys all conflict are linked from a head by `next`.
"""

PICK = record(candidate="i4", rivals="i4")
"""The cheapest candidate of a part, and how many others the part still has."""

BRANCH = record(candidate="i4", is_bundle="i4")
"""What a node branches on: a candidate, or its bundle."""

TALLY = record(cost="i8", size="i8", work="i8", wholes="i8", begun="i8", offers="i8", counts="i8")
"""The cost and size of the best timetable, which is NONE until one is found, and the work done so far.

At the current node: how many bundles are taken as a whole, how many offers are begun, how many there are,
and how many numbers of further bundles.
"""


class PricingSpace(NamedTuple):
    """The arrays of one search. Candidates count from their type's first."""

    reduced_cost: Integers  # of each candidate; the caller fills it
    best: Indices  # the candidates of the cheapest timetable
    tally: np.ndarray
    alive: Indices  # for each depth: the candidates that are not struck out, in order
    num_alive: Integers
    branches: np.ndarray  # at each depth
    is_taken: Mask
    is_begun: Mask  # for each bundle of the type: it is taken as a whole
    offers: np.ndarray  # those that are begun, and then the others from the cheapest
    picks: np.ndarray
    filled: Indices  # for each request: how many of its copies
    chosen: Indices  # the offers that the bound takes, in turn
    trial: Indices  # their picks
    linear: Integers  # for each number of further bundles: a bound on the cost of the candidates
    personal: Integers  # and on the rest of the cost


def make_space(max_candidates: int, max_tasks: int) -> PricingSpace:
    """Make room for the search of any type."""
    size, depth = max_candidates + 1, 2 * max_tasks + 2
    return PricingSpace(
        reduced_cost=np.zeros(size, np.int64),
        best=np.zeros(size, np.int32),
        tally=np.zeros(1, TALLY),
        alive=np.zeros((depth, size), np.int32),
        num_alive=np.zeros(depth, np.int64),
        branches=np.zeros(depth, BRANCH),
        is_taken=np.zeros(size, np.bool_),
        is_begun=np.zeros(size, np.bool_),
        offers=np.zeros(size, OFFER),
        picks=np.zeros(size, PICK),
        filled=np.zeros(max_tasks, np.int32),
        chosen=np.zeros(size, np.int32),
        trial=np.zeros(size, np.int32),
        linear=np.zeros(size, np.int64),
        personal=np.zeros(size, np.int64),
    )


@noalloc_kernel
def cheapest_timetable(
    layout: Types, costs: TimetableCosts, space: PricingSpace, index: int, limits: tuple[int, int, int]
) -> int:
    """Look for a timetable below a cutoff, and leave it in `best`. Return a bound on the cost of any.

    `limits` are the cutoff, the tolerance within which no better one is sought, and the node limit.
    """
    cutoff, tolerance, max_nodes = limits
    kind, tally = layout.types[index], space.tally[0]
    candidates = layout.candidates[kind.first : kind.end]
    empty = _personal_cost(costs, kind, 0, kind.total, 0)
    tally.cost, tally.size = min(cutoff, empty), 0 if empty < cutoff else NONE
    space.num_alive[0] = 0
    for candidate in range(len(candidates)):
        space.alive[0, space.num_alive[0]] = candidate
        space.num_alive[0] += space.reduced_cost[candidate] < BARRED
    depth, nodes, least = signed(0), signed(0), signed(NO_TIMETABLE)
    while depth >= 0:
        nodes += 1
        if nodes > max_nodes:
            nodes -= max_nodes // 8 + 1
            tolerance = min(TOLERANCE_GROWTH * tolerance + 1, 2**60)
        bound, branch = _explore(layout, costs, space, kind, candidates, depth, tolerance)
        if branch != NONE:
            _take(layout, space, candidates, depth, branch)
            depth += 1
        else:
            least, depth = min(least, bound), depth - 1
            if depth >= 0:
                _strike_out(layout, space, candidates, depth)
    return min(least, tally.cost)


@noalloc_kernel
def personal_cost(layout: Types, costs: TimetableCosts, index: int, timetable: Indices) -> int:
    """What a timetable costs besides its candidates."""
    kind = layout.types[index]
    return _personal_cost_of(layout, costs, kind, layout.candidates[kind.first : kind.end], timetable)


@inner_kernel
def _personal_cost_of(layout: Types, costs: TimetableCosts, kind: Any, candidates: Any, own: Indices) -> int:
    placed, total, credits = signed(0), kind.total, signed(0)
    for at in range(len(own)):
        candidate = candidates[own[at]]
        placed += candidate.is_request
        total += candidate.total
        credits += layout.sections[candidate.unit].credits
    if credits > kind.most_credits:
        return NO_TIMETABLE
    return _personal_cost(costs, kind, placed, total, credits)


@inner_kernel
def _personal_cost(costs: TimetableCosts, kind: Any, placed: int, total: int, credits: int) -> int:
    """The cost of so many requests. It never falls with the total, nor rises with the credits."""
    cost = costs.by_count[kind.first_count + placed]
    cost += costs.missing_credit * max(0, kind.least_credits - credits)
    for row in range(len(costs.by_total)):
        if total >= costs.by_total[row, 1] and (
            costs.by_total[row, 0] < 0 or costs.by_total[row, 0] == kind.tier
        ):
            cost += costs.by_total[row, 2]
    return cost


@inner_kernel
def _is_conflict(layout: Types, unit: int, other: int) -> bool:
    return (layout.conflicts[unit, other >> 3] >> (other & 7)) & 1 != 0


@inner_kernel
def _explore(
    layout: Types,
    costs: TimetableCosts,
    space: PricingSpace,
    kind: Any,
    candidates: Any,
    depth: int,
    tolerance: int,
) -> tuple[int, int]:
    """Bound a node and try its choice as a timetable. Give the bound, and what to branch on or NONE."""
    tally = space.tally[0]
    tally.work += space.num_alive[depth] + NODE_WORK
    space.branches[depth].is_bundle = False
    if not _list_offers(layout, space, candidates, depth) or not _choose(layout, costs, space, kind):
        return NO_TIMETABLE, NONE
    bound, count = _best_count(space)
    if bound >= tally.cost - tolerance:
        return bound, NONE
    if count and _is_spoilt(layout, costs, space, kind, count):
        space.branches[depth].is_bundle = True
        return bound, signed(space.picks[space.offers[space.chosen[tally.begun]].first].candidate)
    size, branch = _find_conflict(layout, space, candidates, tally.begun + count)
    if branch != NONE:
        _tighten_by_cliques(layout, space, candidates)
        bound = _best_count(space)[0]
        return bound, NONE if bound >= tally.cost - tolerance else branch
    cost = space.linear[count] + _personal_cost_of(layout, costs, kind, candidates, space.trial[:size])
    if cost < tally.cost:
        tally.cost, tally.size = cost, size
        for at in range(size):
            space.best[at] = space.trial[at]
    if bound >= tally.cost - tolerance:
        return bound, NONE
    # The sections of a part differ in credits or dissatisfaction, so any open decision will do.
    for offer in range(tally.offers):
        for pick in range(space.offers[offer].first, space.offers[offer].end):
            if not space.is_taken[space.picks[pick].candidate]:
                return bound, signed(space.picks[pick].candidate)
    return NO_TIMETABLE, NONE


@inner_kernel
def _list_offers(layout: Types, space: PricingSpace, candidates: Any, depth: int) -> bool:
    """Pick from each part, and sort the bundles that have every part. False if one that is begun has not."""
    tally, alive, size, offers = space.tally[0], space.alive[depth], space.num_alive[depth], space.offers
    tally.begun = tally.offers = 0
    at, end, wholes = signed(0), signed(0), signed(0)
    while at < size:
        bundle, first, cost = candidates[alive[at]].bundle, end, signed(0)
        is_begun = space.is_begun[bundle - candidates[0].bundle]
        wholes += is_begun
        while at < size and candidates[alive[at]].bundle == bundle:
            pick, part, start = alive[at], candidates[alive[at]].part, at
            while at < size and candidates[alive[at]].part == part:
                if space.reduced_cost[alive[at]] < space.reduced_cost[pick]:
                    pick = alive[at]
                at += 1
            space.picks[end].candidate, space.picks[end].rivals = pick, at - start - 1
            cost, is_begun, end = cost + space.reduced_cost[pick], is_begun | space.is_taken[pick], end + 1
        if end - first == layout.bundles[bundle].num_parts:
            place = tally.offers
            while place > tally.begun and (is_begun or offers[place - 1].cost > cost):
                offers[place] = offers[place - 1]
                place -= 1
            offer = offers[place]
            offer.cost, offer.bundle, offer.first, offer.end = cost, bundle, first, end
            tally.offers += 1
            tally.begun += is_begun
        elif is_begun:
            return False
    return wholes == tally.wholes


@inner_kernel
def _choose(layout: Types, costs: TimetableCosts, space: PricingSpace, kind: Any) -> bool:
    """Bound the cost of each number of further bundles, and drop those that cannot be added.

    False if the bundles that are begun have too many credits.
    """
    tally, offers = space.tally[0], space.offers
    for at in range(tally.offers):
        space.filled[layout.bundles[offers[at].bundle].request] = 0
    cost, total, credits, credits_left = signed(0), kind.total, signed(0), kind.most_credits
    for at in range(tally.begun):
        bundle = layout.bundles[offers[at].bundle]
        space.filled[bundle.request] += 1
        space.chosen[at] = at
        cost, total = cost + offers[at].cost, total + bundle.least_total
        credits, credits_left = credits + bundle.most_credits, credits_left - bundle.least_credits
    end, least_total, least_credits, most_credits = tally.begun, signed(BARRED), credits_left, signed(0)
    for at in range(tally.begun, tally.offers):
        bundle = layout.bundles[offers[at].bundle]
        if space.filled[bundle.request] < bundle.copies and bundle.least_credits <= credits_left:
            offers[end], end = offers[at], end + 1
            least_total, least_credits = (
                min(least_total, bundle.least_total),
                min(least_credits, bundle.least_credits),
            )
            most_credits = max(most_credits, bundle.most_credits)
    tally.offers, count, space.linear[0] = end, signed(0), cost
    for at in range(tally.begun, end):
        bundle = layout.bundles[offers[at].bundle]
        if space.filled[bundle.request] < bundle.copies and (count + 1) * least_credits <= credits_left:
            space.filled[bundle.request] += 1
            space.chosen[tally.begun + count], space.linear[count + 1] = (
                at,
                space.linear[count] + offers[at].cost,
            )
            count += 1
    tally.counts = count + 1
    for more in range(count + 1):
        space.personal[more] = _personal_cost(
            costs, kind, tally.begun + more, total + more * least_total, credits + more * most_credits
        )
    return credits_left >= 0


@inner_kernel
def _best_count(space: PricingSpace) -> tuple[int, int]:
    """The node's bound, and the number of further bundles that has it."""
    bound, best = signed(NO_TIMETABLE), signed(0)
    for count in range(space.tally[0].counts):
        if space.linear[count] + space.personal[count] < bound:
            bound, best = space.linear[count] + space.personal[count], count
    return bound, best


@inner_kernel
def _is_spoilt(layout: Types, costs: TimetableCosts, space: PricingSpace, kind: Any, count: int) -> bool:
    """Whether the chosen bundles, with any of their sections, have too many credits or exceed their bound."""
    size, total, least, most = space.tally[0].begun + count, kind.total, signed(0), signed(0)
    for at in range(size):
        bundle = layout.bundles[space.offers[space.chosen[at]].bundle]
        total += bundle.least_total
        least, most = least + bundle.least_credits, most + bundle.most_credits
    return least > kind.most_credits or _personal_cost(costs, kind, size, total, most) > space.personal[count]


@inner_kernel
def _find_conflict(layout: Types, space: PricingSpace, candidates: Any, num_chosen: int) -> tuple[int, int]:
    """List the chosen picks in `trial`. Give their number, and the one in conflict with the fewest rivals."""
    size = signed(0)
    for at in range(num_chosen):
        offer = space.offers[space.chosen[at]]
        for pick in range(offer.first, offer.end):
            space.trial[size], size = pick, size + 1
    branch, fewest = signed(NONE), signed(NO_TIMETABLE)
    for at in range(size):
        pick = space.picks[space.trial[at]]
        if pick.rivals < fewest and not space.is_taken[pick.candidate]:
            unit = candidates[pick.candidate].unit
            for to in range(size):
                if to != at and _is_conflict(
                    layout, unit, candidates[space.picks[space.trial[to]].candidate].unit
                ):
                    branch, fewest = signed(pick.candidate), signed(pick.rivals)
                    break
    for at in range(size):
        space.trial[at] = space.picks[space.trial[at]].candidate
    return size, branch


@inner_kernel
def _tighten_by_cliques(layout: Types, space: PricingSpace, candidates: Any) -> None:
    """Count only the cheapest of some bundles that all exclude each other, through parts with no rival."""
    tally, offers = space.tally[0], space.offers
    count, cost = signed(0), space.linear[0]
    for at in range(tally.begun, tally.offers):
        offer = offers[at]
        offer.key = offer.next = NONE
        for pick in range(offer.first, offer.end):
            if space.picks[pick].rivals == 0:
                offer.key = candidates[space.picks[pick].candidate].unit
        offer.is_head = True
        for head in range(tally.begun, at if offer.key != NONE else 0):
            member = head if offers[head].is_head and offers[head].key != NONE else at
            while member != NONE and member != at and _is_conflict(layout, offer.key, offers[member].key):
                member = offers[member].next
            if member == NONE:
                offer.is_head, offer.next, offers[head].next = False, offers[head].next, at
                break
        if offer.is_head:
            count, cost = count + 1, cost + offer.cost
            if count == tally.counts:
                return
            space.linear[count] = max(space.linear[count], cost)
    tally.counts = count + 1


@inner_kernel
def _take(layout: Types, space: PricingSpace, candidates: Any, depth: int, taken: int) -> None:
    """Make the node below: with this candidate's bundle, or with it and none that conflicts with it."""
    branch, unit, size = space.branches[depth], candidates[taken].unit, signed(0)
    branch.candidate = taken
    _mark(space, candidates, branch, True)
    for at in range(space.num_alive[depth]):
        other = space.alive[depth, at]
        space.alive[depth + 1, size] = other
        stays = (branch.is_bundle != 0) | (other == taken)
        size += stays | (not _is_conflict(layout, unit, candidates[other].unit))
    space.num_alive[depth + 1] = size


@inner_kernel
def _strike_out(layout: Types, space: PricingSpace, candidates: Any, depth: int) -> None:
    """Remove the bundle that was taken here, or the candidate and its twins, which cost at least as much."""
    branch, size = space.branches[depth], signed(0)
    taken = candidates[branch.candidate]
    _mark(space, candidates, branch, False)
    for at in range(space.num_alive[depth]):
        other = candidates[space.alive[depth, at]]
        if branch.is_bundle:
            goes = other.bundle == taken.bundle
        else:
            goes = other.part == taken.part and other.total >= taken.total
            goes = goes and layout.sections[other.unit].twin == layout.sections[taken.unit].twin
        if not goes:
            space.alive[depth, size], size = space.alive[depth, at], size + 1
    space.num_alive[depth] = size


@inner_kernel
def _mark(space: PricingSpace, candidates: Any, branch: Any, is_taken: bool) -> None:
    if branch.is_bundle:
        space.is_begun[candidates[branch.candidate].bundle - candidates[0].bundle] = is_taken
        space.tally[0].wholes += 1 if is_taken else -1
    else:
        space.is_taken[branch.candidate] = is_taken
