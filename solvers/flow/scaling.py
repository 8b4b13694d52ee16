"""A minimum-cost flow by cost scaling: solve with the leading bits of the costs, then with a few more.

Coarse costs have many ties, so one maximum flow moves many tasks, and each scale starts near its potentials.
A scale is solved by the primal-dual method, in rounds. A round gathers a core, and then in turn routes excess
and updates potentials, by no more than the least reduced cost outside the core. On a whole core each update
raises the dual bound, so the rounds end. Thin cores are much cheaper but may move a potential too far, and
serve only while they gain more than they spoil.
"""

from functools import cached_property

import numpy as np

from solvers.arrays import Integers
from solvers.flow.core import GOLDEN_RATIO, WHOLE, Core, CoreGraph
from solvers.flow.dijkstra import new_heap, update_potentials
from solvers.flow.network import ChoiceNetwork
from solvers.flow.push_relabel import list_tight, new_routes, route
from solvers.flow.slackness import INFINITE_COST, Flow, restore_slackness
from solvers.flow.weights import MAX_COST, Costs, too_large
from solvers.search import Search

FIRST_BITS, BITS_PER_SCALE = 4, 3
"""The bits of cost that the first scale sees, and that each adds. More mean fewer scales, but longer ones."""

TOLERANCE = 1 / 16
"""The share of its excess that a coarse scale may leave: the next one makes more than that anyway."""

MAX_PHASES = 64
"""A scale that needs more updates of the potentials was started too fine, and is begun again coarser."""

SMALL_EXCESS = 32
"""At or below this excess, scaling and thin cores are skipped: so few paths are quicker one by one."""

ARCS_PER_CORE_ARC = 25
"""A first core holds one arc in so many: small enough that searching it costs less than gathering it."""

STEPS_PER_SLICE = 10**7
"""Control returns to Python this often, for Ctrl-C."""

_SAMPLE = np.arange(2048) * GOLDEN_RATIO % 2**32
"""Where to sample the arcs, as fractions of 2^32: enough for a quantile. No core is smaller than this."""


class _NoPathError(Exception):
    """Some excess cannot reach a deficit at any potentials within the limit."""


class _TooManyPhasesError(Exception):
    """The scale is too fine for how far potentials must move."""


class Progress:
    """Tells the listener what the work is for (`say`), and that it is still going on (`repeat`)."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._last: tuple[str, float | None] = ("Placing tasks", None)

    def say(self, message: str, done: float | None = None) -> None:
        self._last = message, done
        self.repeat()

    def repeat(self) -> None:
        """Call the listener again. It may raise, to stop the solve."""
        self._search.on_progress(*self._last)


class Scaling:
    """Makes flows on one network optimal."""

    def __init__(self, network: ChoiceNetwork, progress: Progress) -> None:
        self._network = network
        self.rounds = Rounds(network, progress)

    def minimise(self, costs: Costs, flow: Flow) -> bool:
        """Make the flow optimal, starting from its potentials. False if no flow is free of excess."""
        divisor = _common_divisor(costs, self.rounds.sample)
        if divisor > 1:
            costs = Costs(costs.arc // divisor, costs.seat // divisor)
            flow.potential[:] //= divisor
        try:
            self._solve(costs, flow)
            _multiply_potentials(flow, divisor)
        except _NoPathError:
            if self.rounds.find_feasible_flow(flow):
                raise too_large("The price of a seat") from None
            return False
        flow.max_taken[:] *= divisor
        return True

    def _solve(self, costs: Costs, flow: Flow) -> None:
        """Start at the scale of the usual costs. If rare huge ones matter, start again at theirs."""
        usual_shift = self._usual_shift(costs, flow)
        largest = int(max(costs.arc.max(initial=0), costs.seat.max(initial=0)))
        top_shift = max(0, largest.bit_length() - FIRST_BITS)
        max_phases = MAX_PHASES if top_shift > usual_shift + BITS_PER_SCALE else np.inf
        try:
            self._refine(costs, flow, usual_shift, TOLERANCE, max_phases)
        except _TooManyPhasesError:
            flow.potential[:] = 0
            self._refine(costs, flow, top_shift, 0, np.inf)

    def _refine(
        self, costs: Costs, flow: Flow, first_shift: int, tolerance: float, max_phases: float
    ) -> None:
        flow.potential[:] >>= first_shift
        for shift in range(first_shift, 0, -BITS_PER_SCALE):
            self.rounds.remove_excess(costs, shift, flow, tolerance, max_phases)
            _multiply_potentials(flow, 1 << min(shift, BITS_PER_SCALE))
        self.rounds.remove_excess(costs, 0, flow, 0, max_phases)

    def _usual_shift(self, costs: Costs, flow: Flow) -> int:
        """Choose the first scale by the bulk of the costs: at that of a few huge ones, all else would tie."""
        usual = costs.arc[self.rounds.sample]
        if not usual.any():
            usual = costs.seat
        usual = np.sort(usual[usual > 0])
        width = int(usual[len(usual) * 9 // 10] - usual[0]) if len(usual) else 0  # less the top tenth
        shift = max(0, width.bit_length() - FIRST_BITS)
        may_be_near = flow.potential.any() or self._network.num_sources < len(self.rounds.sample)
        if shift and may_be_near and restore_slackness(self._network, costs, 0, flow) <= SMALL_EXCESS:
            return 0
        return shift


def _common_divisor(costs: Costs, sample: Integers) -> int:
    """Find the costs' greatest common divisor. Ranks scaled to millions are solved faster as ranks."""
    divisor = int(np.gcd.reduce(costs.arc[sample]))
    for values in (costs.seat, costs.arc):
        if divisor != 1 and values.any():
            divisor = int(np.gcd.reduce(values, initial=divisor))
    return max(divisor, 1)


class Rounds:
    """Removes the excess of flows on one network, at one scale of costs."""

    def __init__(self, network: ChoiceNetwork, progress: Progress) -> None:
        self._network, self._progress = network, progress
        num_arcs = len(network.arcs.head)
        num_nodes = network.num_nodes + network.num_sources
        num_residuals = 2 * (num_arcs + len(network.seats.tail))
        self._core = Core(network)
        self._routes, self._heap = new_routes(num_nodes, num_residuals), new_heap(num_nodes, num_residuals)
        self._phases_left = np.inf
        self.sample = np.sort(_SAMPLE * num_arcs >> 32) if num_arcs > len(_SAMPLE) else np.arange(num_arcs)

    @cached_property
    def _sample_source(self) -> Integers:
        return np.searchsorted(self._network.arcs.start, self.sample, side="right") - 1

    def find_feasible_flow(self, flow: Flow) -> bool:
        """Find any flow without excess. If there is none, the potentials and `max_taken` are a cut."""
        network, turn, self._phases_left = self._network, 0, np.inf
        costs = Costs(np.zeros(len(network.arcs.head), np.int64), np.zeros(len(network.seats.tail), np.int64))
        flow.potential[:] = 0
        excess = restore_slackness(network, costs, 0, flow)
        while excess:
            self._progress.repeat()
            graph, _ = self._core.gather(costs, 0, flow, 0, turn)
            if self._run_phases(graph, flow, 1) == 0:
                break
            # With no costs, this product is the dual bound. A thin core may have offered a false cut.
            if restore_slackness(network, costs, 0, flow) and flow.potential @ flow.excess > 0:
                return False
            flow.potential[:] = 0
            before, excess = excess, restore_slackness(network, costs, 0, flow)
            turn = turn + 1 if turn != WHOLE and 2 * excess < before else WHOLE  # thin while that halves it
        return True

    def remove_excess(
        self, costs: Costs, shift: int, flow: Flow, tolerance: float, max_phases: float
    ) -> None:
        """Remove all but the share `tolerance` of the excess. If that is 0, slackness holds afterwards."""
        network, turn, self._phases_left = self._network, 0, max_phases
        core_size = max(len(network.arcs.head) // ARCS_PER_CORE_ARC, network.sink, len(_SAMPLE))
        excess = restore_slackness(network, costs, shift, flow)
        enough = tolerance * excess
        while excess:
            margin = self._margin(costs, shift, flow, core_size)
            turn = WHOLE if margin == INFINITE_COST or excess <= SMALL_EXCESS else turn
            self._progress.repeat()
            graph, reach = self._core.gather(costs, shift, flow, margin, turn)
            left = self._run_phases(graph, flow, reach if turn == WHOLE else min(reach, margin + 1))
            if left < enough:
                return
            before, excess = excess, restore_slackness(network, costs, shift, flow)
            # Stay thin while restoring slackness undoes at most half of what the round gained.
            turn = turn + 1 if turn != WHOLE and 2 * (excess - left) <= before - left else WHOLE
            if 8 * left > 7 * before:  # a core that removes under an eighth of the excess is too small
                core_size *= 2

    def _margin(self, costs: Costs, shift: int, flow: Flow, core_size: int) -> int:
        """Estimate, from the sample, the reduced cost that `core_size` arcs are within."""
        arcs = self._network.arcs
        is_untaken = ~flow.is_taken[self.sample]
        sample, source = self.sample[is_untaken], self._sample_source[is_untaken]
        rank = len(self.sample) * core_size // max(len(arcs.head), 1)
        if rank >= len(sample):
            return INFINITE_COST
        value = (costs.arc[sample] + (1 << shift >> 1) >> shift) + flow.potential[arcs.head[sample]]
        return int(np.partition(value - flow.max_taken[source], rank)[rank])

    def _run_phases(self, graph: CoreGraph, flow: Flow, reach: int) -> int:
        """Move potentials by at most `reach`, apply the result to the flow, and return the excess left."""
        budget, side = min(reach, MAX_COST), -1
        self._progress.repeat()
        while budget and (excess := self._route(graph)):
            self._phases_left -= 1
            if self._phases_left < 0:
                raise _TooManyPhasesError
            # Paths for half of the excess need far less searching than paths for all of it.
            radius = update_potentials(graph, self._heap, side, -(-excess // 2), budget)
            if radius == budget and reach >= MAX_COST:
                raise _NoPathError
            budget, side = budget - radius, -side
        self._core.apply(graph, flow)
        _multiply_potentials(flow, 1)  # for its check against overflow
        return excess

    def _route(self, graph: CoreGraph) -> int:
        list_tight(graph, self._routes)
        is_done = False
        while not is_done:
            self._progress.repeat()
            is_done = route(graph, self._routes, STEPS_PER_SLICE)
        return int(np.abs(graph.excess).sum()) // 2


def _multiply_potentials(flow: Flow, factor: int) -> None:
    if int(np.abs(flow.potential).max()) * factor > MAX_COST:
        raise _NoPathError
    flow.potential[:] *= factor
