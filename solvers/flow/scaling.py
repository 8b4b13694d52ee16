"""A minimum-cost flow by cost scaling: solve with the leading bits of the costs, then with a few more.

Coarse costs have many ties, so one maximum flow moves many tasks, and each scale starts near its prices.
"""

import numpy as np

from solvers.arrays import Integers
from solvers.flow.network import Network
from solvers.flow.rounds import (
    SMALL_EXCESS,
    NoPathError,
    Progress,
    Rounds,
    TooManyPhasesError,
    multiply_prices,
)
from solvers.flow.slackness import Flow, settle
from solvers.flow.weights import Costs, too_large

FIRST_BITS = 4
BITS_PER_SCALE = 3

TOLERANCE = 1 / 16
"""The share of its excess that a coarse scale may leave: the next one makes more than that anyway."""

MAX_PHASES = 64
"""A scale that needs more was started too fine."""


class Scaling:
    """Makes flows on one network optimal."""

    def __init__(self, network: Network, progress: Progress) -> None:
        self._network = network
        self.rounds = Rounds(network, progress)

    def minimise(self, costs: Costs, flow: Flow) -> bool:
        """Make the flow optimal and settled, starting from its prices. False if no flow is balanced."""
        divisor = _common_divisor(costs, self.rounds.sample)
        if divisor > 1:
            costs = Costs(costs.arc // divisor, costs.link // divisor)
            flow.price[:] //= divisor
        try:
            self._solve(costs, flow)
            multiply_prices(flow, divisor)
        except NoPathError:
            if self.rounds.fill(flow):
                raise too_large("The price of a seat") from None
            return False
        flow.dearest[:] *= divisor
        return True

    def _solve(self, costs: Costs, flow: Flow) -> None:
        """First hope that the usual costs decide. If rare huge ones do, start again from their scale."""
        usual_shift = self._usual_shift(costs, flow)
        largest = int(max(costs.arc.max(initial=0), costs.link.max(initial=0)))
        top_shift = max(0, largest.bit_length() - FIRST_BITS)
        max_phases = MAX_PHASES if top_shift > usual_shift + BITS_PER_SCALE else np.inf
        try:
            self._refine(costs, flow, usual_shift, TOLERANCE, max_phases)
        except TooManyPhasesError:
            flow.price[:] = 0
            self._refine(costs, flow, top_shift, 0, np.inf)

    def _refine(
        self, costs: Costs, flow: Flow, first_shift: int, tolerance: float, max_phases: float
    ) -> None:
        flow.price[:] >>= first_shift
        for shift in range(first_shift, 0, -BITS_PER_SCALE):
            self.rounds.balance(costs, shift, flow, tolerance, max_phases)
            multiply_prices(flow, 1 << min(shift, BITS_PER_SCALE))
        self.rounds.balance(costs, 0, flow, 0, max_phases)

    def _usual_shift(self, costs: Costs, flow: Flow) -> int:
        """At the scale of a few huge penalties, all else would be one tie."""
        usual = costs.arc[self.rounds.sample]
        if not usual.any():
            usual = costs.link
        usual = np.sort(usual[usual > 0])
        spread = int(usual[len(usual) * 9 // 10] - usual[0]) if len(usual) else 0
        shift = max(0, spread.bit_length() - FIRST_BITS)
        may_be_near = flow.price.any() or self._network.num_sources < len(self.rounds.sample)
        if shift and may_be_near and settle(self._network, costs, 0, flow) <= SMALL_EXCESS:
            return 0
        return shift


def _common_divisor(costs: Costs, sample: Integers) -> int:
    """Ranks beside a cost with six decimals come in millions, and are solved faster as ranks."""
    divisor = int(np.gcd.reduce(costs.arc[sample]))
    for values in (costs.link, costs.arc):
        if divisor != 1 and values.any():
            divisor = int(np.gcd.reduce(values, initial=divisor))
    return max(divisor, 1)
