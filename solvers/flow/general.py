"""The search that serves every mix of side rules: each stage of the order in turn, on the integer model.

A round gives the first stage that is not proven one more step, and the next few a smaller one, so that a hard
stage does not leave later ones to chance. A search without a full plan also works on the best partial one.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from solvers.arrays import Floats, Indices, Integers
from solvers.flow.integer import Form, IntegerModel, Minimiser
from solvers.flow.integer.model import Amounts
from solvers.flow.order import Levels, Totals, Worst
from solvers.flow.side_rules import RuleSearch
from solvers.flow.trimming import teams_of, trim
from solvers.flow.weights import Weights

OPTIONS_PER_SECOND = 100_000
"""A model has at most so many options for each second that is left. Building it cannot be interrupted, and
then takes up to half of that time."""

BEGINNING_SHARE = 0.2
"""Of the seconds that a model is allowed, about the share that a minimisation needs before it can stop."""

FIRST_WINDOW, WINDOW_GROWTH = 500_000, 4
"""A problem with more options is first improved a window of people at a time, in ever larger windows."""

LATER_STEPS, LATER_SHARE = 3, 0.25
"""After a step that proves nothing, a round has at most so many more, with this share of its effort."""

GUIDE_STAGES, GUIDE_WEIGHT = 3, 1 / 8
"""A dive heeds so many later stages. The largest cost of each weighs this share of the least before it."""


def improve(state: RuleSearch) -> None:
    """Go on until the search is finished or the time ends. Raises `TooLargeError` if the model does."""
    problem, search, window = state.engine.problem, state.engine.search, FIRST_WINDOW
    while problem.num_options > (size := min(window, OPTIONS_PER_SECOND * search.remaining)):
        # Each window's model also holds every task that stays, which the time that is left must allow.
        if not _goes_on(state) or OPTIONS_PER_SECOND * search.remaining < problem.num_tasks:
            return
        _sweep(state, math.ceil(problem.num_options / size))
        window *= WINDOW_GROWTH
    full, partial = _Stages(state, state), None
    while _goes_on(state):
        has_worked = full.run_round()
        if state.incumbent is None and state.partial and _goes_on(state):
            partial = partial or _Stages(state.partial, state)
            has_worked |= partial.run_round()
        if not has_worked:
            return


def _goes_on(state: RuleSearch) -> bool:
    return not (state.is_finished or state.engine.search.is_over)


def _sweep(top: RuleSearch, num_windows: int) -> None:
    """Dive once for each window of people, with everybody else where the best plan has them."""
    problem, search = top.engine.problem, top.engine.search
    window = (teams_of(problem, top.rules) % num_windows)[problem.person][problem.option_task]
    for number in range(num_windows):
        state, options = top.partial if top.incumbent is None else top, np.flatnonzero(window == number)
        if not _goes_on(top) or len(options) > 2 * OPTIONS_PER_SECOND * search.remaining:
            return
        if state and state.incumbent:
            _Stages(state, top, options).run_round()


class _Stages:
    """Works on the stages of one order, for all options or for a window of them. Plans go to `top`."""

    def __init__(self, state: RuleSearch, top: RuleSearch, window: Integers | None = None) -> None:
        self._state, self._top, self._window = state, top, window
        self._base: IntegerModel | None = None
        self._steps: dict[Hashable, tuple[IntegerModel, Minimiser]] = {}
        self._earlier_steps = self._steps
        self._num_open, self._effort, self._has_worked = 0, math.inf, False

    def run_round(self) -> bool:
        """Take each stage as far as one step goes. False if there was nothing to do."""
        state, stages = self._state, self._state.order.stages
        self._earlier_steps, self._steps = self._steps, {}
        self._num_open, self._effort, self._has_worked = 0, math.inf, False
        if state.incumbent is None:
            if self._goes_on:
                self._seek_any()
            return self._has_worked
        for place in range(state.stage, len(stages)):
            stage = stages[place]
            if not self._goes_on or state.incumbent_rank[place] <= state.bounds[place]:
                continue
            if isinstance(stage, Weights):
                self._lower_sum(place, stage)
            elif isinstance(stage, Worst):
                self._lower_top(place, stage, [])
            else:
                self._lower_counts(place, stage)
        return self._has_worked

    @property
    def _goes_on(self) -> bool:
        top, is_whole = self._top, self._window is None
        if not _goes_on(top) or self._num_open > LATER_STEPS * is_whole:
            return False
        size = len(self._base.options) if self._base else 0
        has_time = BEGINNING_SHARE * size < OPTIONS_PER_SECOND * top.engine.search.remaining
        return has_time and (self._state is top or top.incumbent is None or not is_whole)

    def _seek_any(self) -> None:
        """Seek a first plan by the first stage, or prove that there is none."""
        state = self._state
        stage = state.order.stages[0] if state.order.stages else Weights()
        if isinstance(stage, Weights):
            minimiser = self._step(0, (), lambda model: model.criterion(stage), sum(state.bounds[:1]))
        else:
            threshold = state.bounds[0] if isinstance(stage, Worst) else 0
            minimiser = self._step(0, "any", lambda model: model.beyond(stage, [], threshold), 0)
        if minimiser.is_finished and minimiser.values is None:
            state.finish()
        elif isinstance(stage, Weights) and state.bounds:
            state.raise_bound(0, minimiser.bound)

    def _lower_sum(self, place: int, weights: Weights) -> None:
        state = self._state
        # The best plan is no worse than the incumbent at the first open stage, so it keeps that hold too.
        follows = place == state.stage + 1 and isinstance(state.order.stages[place - 1], Weights | Worst)
        is_exact, least = self._window is None and (place == state.stage or follows), state.bounds[place]

        def make_form(model: IntegerModel) -> Form:
            form = model.criterion(weights)
            if weights.blocked and least > state.root.value(weights):  # by divisibility, which no dual sees
                model.hold(Form(form.variable, -form.coefficient), -least)
            return form

        minimiser = self._step(place, (), make_form, least)
        if is_exact:
            state.raise_bound(place, minimiser.bound)
            if state.stage > place and self._base:
                self._base.narrow(*minimiser.narrowed(state.incumbent_rank[place]))

    def _lower_top(self, place: int, stage: Worst | Levels | Totals, top: Amounts) -> None:
        """Bisect for the least that the largest amount below `top` can be, beginning at its bound."""
        state, is_worst = self._state, isinstance(stage, Worst)
        is_exact = self._is_exact(place, top)
        low = (state.bounds[place] if is_worst else _next(state.bounds[place], top)[0]) if is_exact else 0
        is_first, is_bound = low > 0, is_exact
        while self._goes_on:
            value = state.incumbent_rank[place]
            high = value if is_worst else _next(value, top)[0]
            if not isinstance(stage, Totals):
                level = self._model().levels(stage.tier)
                low = int(level[level >= low].min(initial=high)) if low else 0
            if is_bound and low:
                state.raise_bound(place, min(low, high) if is_worst else [*top, [min(low, high), 0]])
            if low >= high:
                return
            threshold, is_first = low if is_first else (low + high - 1) // 2, False
            minimiser = self._step_beyond(place, stage, top, high, threshold, 0, most=0)
            if state.incumbent_rank[place] == value or minimiser.bound > 0 or not minimiser.is_finished:
                low, is_bound = threshold + 1, is_exact and minimiser.bound > 0

    def _lower_counts(self, place: int, stage: Levels | Totals) -> None:
        """Minimise how many have each amount, from the top. `bounds` holds the pairs that are proven."""
        state, top = self._state, list[list[int]]()
        while self._goes_on and (pairs := state.incumbent_rank[place])[: len(top)] == top != pairs:
            (amount, count), is_exact = pairs[len(top)], self._is_exact(place, top)
            bound_amount, least = _next(state.bounds[place], top) if is_exact else (0, 0)
            least = count if isinstance(stage, Totals) and not amount else least * (bound_amount == amount)
            if least < count:
                least = self._step_beyond(place, stage, top, amount, amount - 1, least).bound
            after, count = _next(state.incumbent_rank[place], top)
            if after != amount or not count:
                self._lower_top(place, stage, top)
                continue
            if is_exact and least > 0:
                state.raise_bound(place, [*top, [amount, least]])
            top = [*top, [amount, count]]

    def _is_exact(self, place: int, top: Amounts) -> bool:
        """Whether the best plan keeps what a step holds: the stages before, and the `top` of this one."""
        state = self._state
        return (
            self._window is None
            and state.stage == place
            and (not top or state.bounds[place][: len(top)] == top)
        )

    def _step_beyond(
        self,
        place: int,
        stage: Worst | Levels | Totals,
        top: Amounts,
        amount: int,
        threshold: int,
        least: int,
        most: int | None = None,
    ) -> Minimiser:
        """Minimise what exceeds `threshold`, where nothing but `top` exceeds `amount`."""

        def make_form(model: IntegerModel) -> Form:
            model.hold_top(stage, top, amount)
            return model.beyond(stage, top, threshold)

        return self._step(place, (repr(top), amount, threshold, most), make_form, least, most)

    def _step(
        self,
        place: int,
        name: Hashable,
        make_form: Callable[[IntegerModel], Form],
        least: int,
        most: int | None = None,
    ) -> Minimiser:
        """Take one more step on a form, with the earlier stages held at the incumbent's values."""
        state = self._state
        key = place, repr(state.incumbent_rank[:place]), name
        found = self._steps.get(key) or self._earlier_steps.get(key) or self._begin(place, make_form)
        model, minimiser = self._steps[key] = found
        if state.incumbent:
            minimiser.offer(model.values_of(state.incumbent.plan.option))
        minimiser.seek_between(least, most)
        if not minimiser.is_finished:
            effort, self._has_worked = minimiser.effort, True
            if self._window is None:
                minimiser.step(self._effort)
            else:
                minimiser.dive(effort)
            if not minimiser.is_finished or self._window is not None:
                self._effort = self._effort if self._num_open else LATER_SHARE * effort
                self._num_open += 1
        return minimiser

    def _model(self) -> IntegerModel:
        if self._base is None:
            state, incumbent = self._state, self._state.incumbent
            state.engine.progress.say("Seeking a better plan")
            fixed = incumbent.plan.option if incumbent and self._window is not None else None
            self._base = IntegerModel(state.engine, state.rules, state.is_partial, self._window, fixed)
        return self._base

    def _begin(self, place: int, make_form: Callable[[IntegerModel], Form]) -> tuple[IntegerModel, Minimiser]:
        state, model = self._state, self._model().copy()
        for stage, value in zip(state.order.stages[:place], state.incumbent_rank, strict=False):
            model.hold_stage(stage, value)
        form = make_form(model)
        later = self._later_forms(model, place)
        program = model.program()

        def on_values(values: Integers) -> Integers | None:
            option: Indices = model.plan_of(values)
            if not program.admits(values):
                option = trim(model.problem, state.rules, option)
            self._top.offer_plan(option)
            return model.values_of(state.incumbent.plan.option) if state.incumbent else None

        near = state.incumbent if state.incumbent and self._window is not None else state.root
        start, guide = model.values_of(near.plan.option), _blend(form, later, program.num_variables)
        return model, Minimiser(program, form, state.engine.search, start, guide, on_values)

    def _later_forms(self, model: IntegerModel, place: int) -> list[Form]:
        """The forms of the next stages that tell plans apart. A total stands in for those that are no sum."""
        stages, forms = self._state.order.stages, list[Form]()
        is_sum = place >= len(stages) or isinstance(stages[place], Weights)
        sums = (each if isinstance(each, Weights) else Weights(total=1) for each in stages[place + is_sum :])
        for weights in dict.fromkeys(sums):
            if len(forms) < GUIDE_STAGES and len((form := model.criterion(weights)).variable):
                forms.append(form)
        return forms


def _next(pairs: Any, top: Amounts) -> tuple[int, int]:
    """The amount and count that follow `top` in a rank's list, or zeros."""
    return tuple(pairs[len(top)]) if len(pairs) > len(top) and pairs[: len(top)] == top else (0, 0)


def _blend(form: Form, later: list[Form], num_variables: int) -> Floats | None:
    """One cost that ranks plans nearly as the forms do in turn, or None if there is only the first."""
    if not later:
        return None
    guide = form.dense(num_variables).astype(float)
    unit = float(np.abs(form.coefficient).min()) if len(form.variable) else 1.0
    for each in later:
        sizes = np.abs(each.coefficient)
        weight = GUIDE_WEIGHT * unit / sizes.max()
        guide, unit = guide + weight * each.dense(num_variables), weight * sizes.min()
    return guide
