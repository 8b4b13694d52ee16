"""The stages of an order, one after another, and what the shared search may be told of each."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from solvers.flow.engine import Solution
from solvers.flow.order import Levels, Totals, Worst, value_at
from solvers.flow.side_rules import RuleSearch
from solvers.flow.timetable.costs import OutOfRangeError
from solvers.flow.timetable.objective import Folded
from solvers.flow.timetable.timetabler import MISSING, Aim, Budget, Timetabler
from solvers.flow.trimming import trim
from solvers.flow.weights import Weights

MAX_AMOUNTS = 64
"""So many amounts of a `Worst`, `Levels` or `Totals` are tried. Finer ones are left to the general method."""

LEAST_SHARE = 1 / 4
"""Of the time that is left: what a stage may use however many follow, since it outranks them all."""


class StageSearch:
    """Passes over the stages that are not proven. Place 0 is `MISSING`, and the order's stages follow.

    Bounds are told only if `is_relaxation`: every plan that keeps the rules is open to the timetabler.

    Sums that follow each other are relaxed in turn, but rounded only together. A plan from the first alone
    would ignore the second, and might never be matched by one that does not.
    """

    def __init__(self, state: RuleSearch, timetabler: Timetabler, is_relaxation: bool = True) -> None:
        self.state, self.timetabler, self.is_relaxation = state, timetabler, is_relaxation
        self.stages = (MISSING, *state.order.stages)
        nothing = Folded(None, timetabler.columns.multipliers, relaxed=0)
        self._before = {int(state.is_partial): nothing}  # each place's objective so far, from the last pass
        self._offered: Solution | None = None
        self._bounds: dict[int, Callable[[], Any]] = {}
        self.rounds_together = True

    def run_pass(self, effort: int) -> None:
        """Work on each stage in turn, as far as exact arithmetic goes."""
        state, search = self.state, self.timetabler.search
        first = max(
            place for place in self._before if place == min(self._before) or self._is_proven_before(place)
        )
        for place in range(first, len(self.stages)):
            search.on_progress("Fitting timetables" if place < 2 else "Improving timetables", None)
            try:
                self._work_on(place, effort)
            except OutOfRangeError:
                self.rounds_together = False  # the stage that was to round for the others is out of reach
                self._offer()
                return
            if (
                state.is_finished
                or (self.is_relaxation and self.timetabler.rank[0])
                or (search.is_over and place)
            ):
                return

    def _work_on(self, place: int, effort: int) -> None:
        stage, before, timetabler = self.stages[place], self._before[place], self.timetabler
        if isinstance(stage, Weights):
            after, bound = self._minimise_sum(before, place, stage, effort)
        else:
            earlier = timetabler.rank[:place]
            after, value, least = self._minimise_from_top(before, place, stage, effort)
            after = replace(after, lists=(*after.lists, (place, value)))

            def bound() -> Any:
                return least if timetabler.rank[:place] == earlier else type(least)()

        self._before = {at: each for at, each in self._before.items() if at <= place} | {place + 1: after}
        self._bounds = {at: each for at, each in self._bounds.items() if at < place} | {place: bound}
        if place or timetabler.rank[0]:
            self._offer()
        if self.is_relaxation:
            self._tell_bounds()

    def _tell_bounds(self) -> None:
        """Raise each bound that holds now. A better incumbent may have made an earlier one hold, or rise."""
        for place, bound in self._bounds.items():
            if place == 0 and bound() and self.state.incumbent is None:
                self.state.finish()
            elif place and self._is_proven_before(place, but_one=isinstance(self.stages[place - 1], Weights)):
                self.state.raise_bound(place - 1, bound())

    def _is_proven_before(self, place: int, but_one: bool = False) -> bool:
        """Whether the best plan ties with the timetabler's before this place, or `but_one` place earlier."""
        state, rank = self.state, self.timetabler.rank
        if rank[0] or any(rank[at] != value for at, value in self._before[place].lists):
            return False
        return state.incumbent_rank[: place - 1] == rank[1:place] and state.stage >= place - 1 - but_one

    def _offer(self) -> None:
        """Offer the timetabler's incumbent if it is new, less any tasks by which it breaks other rules."""
        state, incumbent = self.state, self.timetabler.incumbent
        is_refused = self._offered is not incumbent and not state.offer_plan(incumbent.plan.option)
        if is_refused and len(state.rules) > len(self.timetabler.rules):
            state.offer_plan(trim(state.engine.problem, state.rules, incumbent.plan.option))
        self._offered = incumbent

    def _share(self, place: int, effort: int) -> Budget:
        """Give a stage its share of the time, among those at which the incumbent could gain."""
        rank, seconds = self.timetabler.rank, self.timetabler.search.remaining
        later = [self.stages[at] for at in range(place + 1, len(self.stages)) if _has_any(rank[at])]
        are_sums = (
            place and later and all(isinstance(each, Weights) for each in (self.stages[place], later[0]))
        )
        is_put_off = bool(are_sums and self.rounds_together)
        share = max(1 / (1 + len(later) + is_put_off), LEAST_SHARE)
        return Budget(effort, seconds * (1 - share), may_round=not is_put_off)

    def _minimise_sum(
        self, before: Folded, place: int, stage: Weights, effort: int
    ) -> tuple[Folded, Callable[[], Any]]:
        timetabler, criterion = self.timetabler, self.timetabler.charger.weighted(stage)
        aim = Aim(
            criterion,
            place,
            lambda solution: solution.value(stage),
            is_test=place == 0 and self.is_relaxation,
        )
        timetabler.descend(before, aim)
        earlier, bound = timetabler.minimise(before, aim, self._share(place, effort))
        return earlier.with_sum(criterion, place), bound

    def _minimise_from_top(
        self, before: Folded, place: int, stage: Worst | Levels | Totals, effort: int
    ) -> tuple[Folded, Any, Any]:
        """Have the fewest at the incumbent's largest amount, then at its next, and so on.

        Give the objective, the value that it holds, and a bound. `Worst` ends at the first that stays.
        """
        timetabler, is_worst = self.timetabler, isinstance(stage, Worst)
        counted = stage if isinstance(stage, Totals) else Levels(stage.tier)
        charger = timetabler.charger
        at_least = charger.people_from if isinstance(stage, Totals) else charger.tasks_from
        done: list[list[int]] = []
        bounds: list[list[int]] = []
        for _ in range(MAX_AMOUNTS):
            pairs = value_at(counted, timetabler.incumbent)
            amounts = [amount for amount, _ in pairs if not done or amount < done[-1][0]]
            top, above = max(amounts, default=0 if is_worst else -1), sum(number for _, number in done)
            held = before.with_count(at_least(top + 1, stage.tier), above)
            if top < 0 or (is_worst and top == 0):
                return (held, 0, 0) if is_worst else (held, done, bounds)

            def count(solution: Solution, top: int = top) -> int:
                return sum(number for amount, number in value_at(counted, solution) if amount >= top)

            least = count(timetabler.incumbent) if top == 0 and isinstance(stage, Totals) else above
            aim = Aim(at_least(top, stage.tier), (place, top), count, least, is_worst)
            timetabler.descend(held, aim)
            earlier, bound_of = timetabler.minimise(held, aim, self._share(place, effort))
            bound = bound_of()
            if (value := count(timetabler.incumbent)) > above:
                if is_worst:
                    return held, top, top if bound else 0
                if bounds == done and bound > above:
                    bounds.append([top, bound - above])
                done.append([top, value - above])
                before = earlier.with_count(aim.criterion, value)
            if timetabler.search.is_over:
                break
        raise OutOfRangeError


def _has_any(value: Any) -> bool:
    """Whether a stage's value is above 0, or lists an amount that is."""
    return bool(value[0][0] if isinstance(value, list) and value else value)
