"""How long the method goes on: passes of doubling effort, or beside other rules one and some closures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.flow.engine import Engine
from solvers.flow.measures import closable
from solvers.flow.rules.base import SideRule
from solvers.flow.side_rules import RuleSearch
from solvers.flow.timetable.layout import Layout
from solvers.flow.timetable.stages import StageSearch
from solvers.flow.timetable.timetabler import SHORTEST_ATTEMPT, Timetabler
from solvers.search import Search

PATIENCE = 2
"""After so many passes in a row that gain nothing, the general method takes over: it can branch."""

SECONDS_A_TASK = 5e-6
"""The time kept at the end, to make the last rounding a plan and test it."""

SECONDS_AN_OPTION, LATE_SECONDS = 1e-6, 0.5
"""About what the first plan takes, which cannot be interrupted, and how late it may end."""

CLOSING_ROUNDS = 6
"""Each round decides some of the underfilled units and solves again. The last closes all that are left."""


def improve(state: RuleSearch, rules: Sequence[SideRule]) -> None:
    """Work on a search, keeping `rules`. If it has others too, leave it half of the time."""
    problem, search = state.engine.problem, state.engine.search
    if SECONDS_AN_OPTION * problem.num_options > search.remaining + LATE_SECONDS:
        return
    has_others, layout = len(rules) < len(state.rules), Layout(problem, rules)
    reserve = search.remaining / 2 if has_others else SECONDS_A_TASK * problem.num_tasks
    search = replace(search, time_limit=search.time_limit - reserve)
    stages = start(state, rules, layout, search)
    if has_others:
        stages.run_pass(1)
        _close_units(stages)
        return
    effort, stalls, reached = 1, 0, None
    while stalls < PATIENCE:
        seconds = search.remaining
        stages.run_pass(effort)
        if state.is_finished or search.remaining <= SHORTEST_ATTEMPT * (seconds - search.remaining):
            return
        before, reached = reached, (stages.timetabler.rank, list(state.bounds))
        effort, stalls = 2 * effort, stalls + 1 if reached == before else 0
        stages.rounds_together &= not stalls  # a stage alone may yet gain what they cannot together


def start(
    state: RuleSearch,
    rules: Sequence[SideRule],
    layout: Layout,
    search: Search,
    narrower: Engine | None = None,
) -> StageSearch:
    """Begin with nobody placed. An engine with `narrower` loads gives plans, but no bounds."""
    timetabler = Timetabler(narrower or state.engine, state.order, rules, layout, search)
    return StageSearch(state, timetabler, is_relaxation=narrower is None)


def _close_units(stages: StageSearch) -> None:
    """Look for a plan without underfilled units: close the emptiest, and hold the fullest open."""
    state, problem, first = stages.state, stages.state.engine.problem, stages.timetabler
    least, most = state.engine.min_load.copy(), state.engine.max_load.copy()
    for rounds_left in reversed(range(CLOSING_ROUNDS)):
        load = stages.timetabler.incumbent.load
        units = np.flatnonzero(closable(problem) & (load > 0) & (load < problem.min_load))
        if not len(units) or state.is_finished or first.search.is_over:
            return
        share, was_held = load[units] / problem.min_load[units], least[units] > 0
        may_open = (share >= 1 / 2) & ~was_held & (rounds_left > 0)
        opened, emptier = units[may_open], units[~may_open][np.argsort(share[~may_open], kind="stable")]
        closed = emptier[: (len(emptier) + 1) // 2] if rounds_left else emptier
        least[opened], least[closed], most[closed] = problem.min_load[opened], 0, 0
        stages = start(state, first.rules, first.layout, first.search, state.engine.with_loads(least, most))
        stages.run_pass(1)
