"""Minimising one form over an integer program, in steps of growing effort.

A step improves the relaxation and its exact bound, dives, searches neighbourhoods, and gives CP-SAT a core:
the variables whose reduced costs are small. The core widens until it holds every better solution.

Effort is a count of work, scaled to about seconds, and never the clock. So the steps are the same in every
run, and the time limit only decides how many there are.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.flow.integer.dive import dive
from solvers.flow.integer.exact import LEAST_EFFORT, SIZE_PER_EFFORT, Answer, solve_exactly
from solvers.flow.integer.neighbourhoods import Neighbourhoods
from solvers.flow.integer.pdhg import typical_cost
from solvers.flow.integer.program import MAX_VALUE, Form, Program, too_large, value_range
from solvers.flow.integer.propagation import Propagator
from solvers.flow.integer.relaxation import PASSES_PER_EFFORT, DualBound, Relaxation
from solvers.search import Search

FIRST_EFFORT, FIRST_PASSES, FIRST_SHARE = 1.0, 1000, 0.1
"""Each method's effort in the first step: this, or so many passes of a large relaxation, but no more than
this share of the time limit."""

GROWTH = 3
"""CP-SAT starts afresh in each step. With this factor, all earlier steps take half as long as the last."""

SMALL_PROGRAM, SMALL_SHARE = 1500, 0.3
"""With at most so many variables, CP-SAT alone gets this share of the first effort: usually enough."""

FIRST_CORE = 3000
"""The variables of the first core. It doubles each time that CP-SAT has exhausted it."""

FIRST_PATIENCE = 4
"""So many fruitless neighbourhoods in a row end the first step's search. It grows with the effort."""

MAX_DUAL = 30
"""In a dive, breaking a row costs so many times the largest cost: more than a long chain of moves."""

OnValues = Callable[[Integers], Integers | None]


class Minimum(NamedTuple):
    """The best solution that was found, and what is proven."""

    values: Integers | None
    bound: int
    is_proven: bool  # that none is better, or that there is none


def minimise(
    program: Program, form: Form, search: Search, start: Integers | None = None, max_effort: float = math.inf
) -> Minimum:
    """Minimise a form until the time ends, or the next step would take more than `max_effort`.

    `start` is a solution, or any point near which to look. Raises `TooLargeError` beyond `MAX_VALUE`.
    """
    minimiser = Minimiser(program, form, search, start)
    while not (minimiser.is_finished or search.is_over):
        minimiser.step(max_effort)
        if minimiser.effort > max_effort:
            break
    return Minimum(minimiser.values, minimiser.bound, minimiser.is_finished)


class Minimiser:
    """The state of one minimisation.

    Dives minimise `guide`, a cost for each variable, if it is given. `on_values` hears of each point that is
    found, even one that breaks rows, and may answer with a better one.
    """

    def __init__(
        self,
        program: Program,
        form: Form,
        search: Search,
        start: Integers | None = None,
        guide: Floats | None = None,
        on_values: OnValues = lambda _: None,
    ) -> None:
        cost = form.dense(program.num_variables)
        if max((program.magnitudes @ program.upper).max(initial=0), _size(cost, program)) >= MAX_VALUE:
            raise too_large()
        self._whole, self._search, self._on_values = program, search, on_values
        self._is_small = np.count_nonzero(program.lower < program.upper) <= SMALL_PROGRAM
        bounds = program if self._is_small else Propagator(program)
        self._part = program.restrict(bounds.lower, bounds.upper)
        self._program, variables = self._part.program, self._part.variables
        self._cost, self._constant = cost[variables], form.value(self._part.fixed)
        self._guide = None if guide is None else guide[variables]
        self._near = self._program.lower if start is None else start[variables]
        self._best: Integers | None = None
        self._least, self._most = value_range(self._cost, self._program)  # of the solutions still sought
        self._ceiling = self._most
        self._relaxation: Relaxation | None = None
        self._dual_bound: DualBound | None = None
        self._neighbourhoods: Neighbourhoods | None = None
        self._rng = np.random.default_rng(search.seed % 2**64)
        self._steps, self._core_size, self._dive_effort = 0, FIRST_CORE, 0.0
        effort = max(FIRST_EFFORT, FIRST_PASSES * self._program.size / PASSES_PER_EFFORT)
        self.effort = max(min(effort, FIRST_SHARE * search.time_limit), LEAST_EFFORT)
        if start is not None:
            self.offer(start)

    @property
    def values(self) -> Integers | None:
        """The best solution so far."""
        return None if self._best is None else self._part.expand(self._best)

    @property
    def bound(self) -> int:
        """No solution has a smaller value."""
        return self._least + self._constant

    @property
    def is_finished(self) -> bool:
        """Whether no solution is left to seek."""
        return self._least > self._most

    def seek_between(self, least: int, most: int | None = None) -> None:
        """Take it that no solution is below `least`, and that only one of at most `most` needs a proof."""
        self._least = max(self._least, least - self._constant)
        if most is not None:
            self._most = min(self._most, most - self._constant)

    def offer(self, values: Integers) -> None:
        """Keep a point of the whole program, if it is a better solution."""
        self._keep(values[self._part.variables], self._whole.admits(values))

    def narrowed(self, value: int) -> tuple[Integers, Integers]:
        """Bounds on the whole program's variables that every solution of at most this value keeps."""
        program = self._program
        if dual_bound := self._dual_bound:
            program, _ = dual_bound.core(program, dual_bound.room(value - self._constant))
        return self._part.expand(program.lower), self._part.expand(program.upper)

    def step(self, max_effort: float = math.inf) -> None:
        """Give each method the next `effort`, or `max_effort` if that is less."""
        effort, is_first = min(self.effort, max_effort), not self._steps
        self._steps, self.effort = self._steps + 1, GROWTH * effort
        if is_first and self._is_small and self._goes_on:
            self._take(
                solve_exactly(self._program, self._cost, self._most, SMALL_SHARE * effort, self._search)
            )
        if self._goes_on:
            self._relax(effort)
        if self._goes_on and self._dive_effort <= effort:
            self.dive(effort)
        if not self._goes_on:
            return
        stop = Event()
        with ThreadPoolExecutor(1) as pool:  # the two never hear of each other, which keeps them repeatable
            try:
                proof = pool.submit(self._search_cores, self._least, self._most, effort, stop)
                if self._best is not None and not is_first:
                    self._improve(self._best, effort, FIRST_PATIENCE * GROWTH ** (self._steps - 1))
                if not self.is_finished:
                    self._take(proof.result())
            finally:
                stop.set()

    def dive(self, effort: float) -> None:
        """Round the relaxation of the guide, and repair and improve that point."""
        cost = self._cost.astype(float) if self._guide is None else self._guide
        max_dual, pure = MAX_DUAL * max(np.abs(cost).max(initial=0), typical_cost(cost)), self._relaxation
        near, duals = (self._near, None) if pure is None else (pure.values, pure.duals)
        guided = Relaxation(self._program, cost, near, duals, max_dual=max_dual)
        spent = guided.run(effort, self._search) if pure is None or self._guide is not None else 0.0
        self._relaxation = pure or guided
        values, self._dive_effort = dive(guided, effort, self._search, self._rng)
        self._dive_effort += spent
        self._improve(values, effort, FIRST_PATIENCE * max(self._steps, 1))
        self._relaxation = pure

    @property
    def _goes_on(self) -> bool:
        return not (self.is_finished or self._search.is_over)

    def _relax(self, effort: float) -> None:
        """Go on with the relaxation, until its exact bound proves what is sought."""
        program, cost = self._program, self._cost
        relaxation = self._relaxation = self._relaxation or Relaxation(
            program, cost.astype(float), self._near
        )
        while effort > 0 and self._goes_on and not relaxation.is_solved:
            effort -= relaxation.run(effort, self._search, max_checks=3)
            found = DualBound.of(program, cost, relaxation.duals)
            known = self._dual_bound
            if known is None or found.value << known.shift > known.value << found.shift:
                self._dual_bound, self._least = found, max(self._least, found.least())
            if self._best is None and DualBound.of(program, 0 * cost, relaxation.duals).value > 0:
                self._least = self._ceiling + 1  # even at no cost the bound is positive: Farkas's lemma

    def _improve(self, values: Integers, effort: float, patience: int) -> None:
        assert self._relaxation is not None
        if self._neighbourhoods is None:
            self._neighbourhoods = Neighbourhoods(self._program, self._cost, self._search, self._rng)
        self._report(self._neighbourhoods.improve(values, self._relaxation, self._least, effort, patience))

    def _search_cores(self, least: int, most: int, effort: float, stop: Event) -> Answer:
        """Give CP-SAT ever wider cores while the effort lasts. A solution outside one costs more."""
        dual_bound, found, left = self._dual_bound, None, effort
        assert dual_bound is not None
        sizes = np.sort(np.abs(dual_bound.reduced_cost))
        while least <= most and left > 0 and not (stop.is_set() or self._search.is_over):
            room = dual_bound.room(most)
            if sizes.searchsorted(room, "right") > 1.5 * self._core_size:  # or else all of them at once
                room = min(room, max(int(sizes[self._core_size]), dual_bound.room(least)))
            core, outside = dual_bound.core(self._program, room)
            part = core.restrict(core.lower, core.upper)
            if part.program.size > SIZE_PER_EFFORT * effort:
                break
            fixed, cost = int(self._cost @ part.fixed), self._cost[part.variables]
            answer = solve_exactly(part.program, cost, most - fixed, effort, self._search, stop=stop)
            if answer.values is not None:
                found = part.expand(answer.values)
                most = int(self._cost @ found) - 1
            inside, left = answer.bound + fixed, left - answer.effort
            least = max(least, inside if outside is None else min(inside, outside))
            if inside <= most:
                break
            self._core_size = 2 * max(self._core_size, len(part.variables))
        return Answer(found, least, effort - left)

    def _take(self, answer: Answer) -> None:
        self._least = max(self._least, answer.bound)
        if answer.values is not None:
            self._report(answer.values)

    def _report(self, values: Integers) -> None:
        self._keep(values, self._program.admits(values))
        if (better := self._on_values(self._part.expand(values))) is not None:
            self.offer(better)

    def _keep(self, values: Integers, is_solution: bool) -> None:
        if is_solution and (self._best is None or self._cost @ values < self._cost @ self._best):
            self._best, self._most = values, min(self._most, int(self._cost @ values) - 1)


def _size(cost: Integers, program: Program) -> float:
    return float((np.abs(cost, dtype=float) * program.upper).sum())
