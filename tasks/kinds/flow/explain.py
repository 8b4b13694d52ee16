"""Why a task did not get an option: the rule against it, or who holds it and the chain of moves."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from schemas.settings import UNLIMITED
from solvers.arrays import Indices, Integers
from solvers.diagnosis.blocks import Labelling, find_blocks, find_minimum_blocks
from solvers.diagnosis.chain import Chain, find_chain
from solvers.flow.measures import closable, count_moves, levels_of, loads_of, shortfall_of
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from solvers.search import Search, UndecidedError
from tasks.kinds import WhyNot, get_kind
from tasks.kinds.flow.blocking import tabulate_blocks
from tasks.kinds.flow.model import FlowModel, diagnosis_input, solve
from tasks.kinds.flow.tabulate import needs_of
from tasks.lottery import positions
from tasks.records import ROW, Previous, Results, Validated
from tasks.words import amount, count, listing, with_article

OPTIONS_TOLD = 10  # each may take a solve of its own

SORTS_OF_HOLDER = 6  # in the one sentence that says who has a unit's seats

MOVES_TOLD = 20  # of a chain, so that it stays about a screen long


def explain(why_not: WhyNot) -> list[str]:
    model, plan = restore(why_not.validated, why_not.previous, why_not.results)
    return FlowExplainer(model, plan, why_not.results).explain(why_not.task, why_not.unit)


class FlowExplainer:
    """Explains one plan. `copies` are the tasks of one request: a student's, or those in one slot."""

    def __init__(self, model: FlowModel, plan: Plan, results: Results) -> None:
        self._model, self._plan, self._problem = model, plan, model.problem
        self._phrases, self._obstacles = model.phrases, Obstacles(model, plan.option)
        self._is_over_limit = results.status == "infeasible" and results["blocking"].is_empty()

    def explain(self, name: str, unit_name: str | None) -> list[str]:
        tasks = np.flatnonzero((self._model.task_ids == name).to_numpy())
        requests = np.split(tasks, np.flatnonzero(np.diff(diagnosis_input(self._model).request[tasks])) + 1)
        lines = [self._holdings(copies) for copies in requests]
        held = self._plan.option[tasks]
        held_units = self._problem.option_unit[held[held >= 0]]
        if unit_name is None:
            return lines + self._better_options(requests, held_units.tolist())
        unit = self._model.unit_ids.index_of(unit_name)
        if unit in held_units:
            return [*lines, f"So {name} did get {unit_name}."]
        wishes = [(c, o) for c in requests for o in self._options(c) if self._problem.option_unit[o] == unit]
        answers = [line for wish in wishes for line in self._why_not(*wish)]
        return lines + (answers or [self._obstacles.unlisted(name, unit_name)])

    def _options(self, copies: Integers) -> range:
        return range(self._problem.option_start[copies[0]], self._problem.option_start[copies[0] + 1])

    def _holdings(self, copies: Integers) -> str:
        phrases, option, task = self._phrases, self._plan.option[copies], copies[0]
        held = sorted(option[option >= 0], key=lambda o: self._problem.dissatisfaction[o])
        has = listing([f"{phrases.unit_of(o)} ({phrases.choice(o)})" for o in held], most=20)
        text = f"{phrases.task(task)} has {has or f'no {self._model.words.unit}'}"
        if len(held) == len(copies):
            return f"{text}."
        text += f", and needs {len(copies) - len(held)} more" if held else ""
        if (option == REJECTED).any() and not self._is_over_limit:
            why = "rejected" if self._options(copies) else "there are no options, so rejected"
            return f"{text}: {why}, at a penalty of {phrases.value(self._problem.penalty[task])}."
        return f"{text}: {'no full plan exists' if self._options(copies) else 'there are no options'}."

    def _better_options(self, requests: list[Integers], held_units: list[int]) -> list[str]:
        problem, wishes = self._problem, []
        for copies in requests:
            option = self._plan.option[copies]
            worst = problem.dissatisfaction[option].max() if (option >= 0).all() else np.inf
            own = problem.option_unit[option[option >= 0]]
            better = [o for o in self._options(copies) if problem.dissatisfaction[o] < worst]
            wishes += [(copies, o) for o in better if problem.option_unit[o] not in own]
        wishes.sort(key=lambda wish: problem.dissatisfaction[wish[1]])
        lines = [line for wish in wishes[:OPTIONS_TOLD] for line in self._why_not(*wish, held_units)]
        if (untold := len(wishes) - OPTIONS_TOLD) > 0:
            lines += ["", f"To hear of the other {untold:,}, name the {self._model.words.unit}."]
        if lines:
            return lines
        if any((self._plan.option[copies] < 0).any() and len(self._options(copies)) for copies in requests):
            return ["There is no other option."]
        return ["No other option is liked better."] if held_units else []

    def _why_not(self, copies: Integers, listed: int, held_units: list[int] | None = None) -> list[str]:
        phrases, option = self._phrases, self._movers_option(copies, listed)
        slot = self._model.task_slots[int(copies[0])]
        where = "" if slot is None else f" in slot {slot}"
        if self._problem.option_unit[option] in (held_units or ()):
            one = with_article(self._model.words.unit)
            lines = [f"It was given in another slot, and nobody takes {one} twice."]
        else:
            lines = [*self._obstacles.bars(copies, option)]
            lines = lines or [*self._obstacles.others(option), *self._chain(option)]
        title = f"Why not {phrases.unit_of(option)} ({phrases.choice(option)}){where}?"
        return ["", title, *(f"  {line}" for line in lines)]

    def _movers_option(self, copies: Integers, listed: int) -> int:
        """Choose which copy would take an option: the one pinned to it, or else the free one worst off."""
        problem, held = self._problem, self._plan.option
        options = problem.option_start[copies] + listed - problem.option_start[copies[0]]

        def claim(option: int) -> tuple[bool, bool, float]:
            task = problem.option_task[option]
            dissatisfaction = np.inf if held[task] < 0 else problem.dissatisfaction[held[task]]
            return problem.pin[task] == option, problem.pin[task] == NONE, dissatisfaction

        return max(options.tolist(), key=claim)

    def _chain(self, option: int) -> list[str]:
        if self._is_over_limit:
            return ["No full plan keeps within the run's limits. Raise them as the table repairs says."]
        try:
            found = find_chain(self._problem, self._model.goal, self._plan, option, self._solve)
        except UndecidedError:
            return ["The run's time_limit ended before a full plan that gives it was found or ruled out."]
        if isinstance(found, Chain):
            return tell_chain(self._model, self._plan, found)
        pinned = replace(self._model, problem=found.problem, goal=found.goal)
        return tell_dead_end(pinned, found.result, option)

    def _solve(self, problem: FlowProblem, goal: Goal) -> FlowResult:
        search = Search(self._model.settings.time_limit, self._model.settings.seed)
        return solve(replace(self._model, problem=problem, goal=goal), search)


class Obstacles:
    """Says what stands between a task and one of its options in a plan."""

    def __init__(self, model: FlowModel, option: Indices) -> None:
        self._model, self._problem, self._phrases = model, model.problem, model.phrases
        self._option, self._used = option, option[option >= 0]
        self._load = loads_of(model.problem, option)

    def unlisted(self, task: str, unit: str) -> str:
        if (where := self._rule(task, unit, "forbid")) is not None:
            return f"A rule forbids {unit} to {task}{where}."
        return f"{unit} is not among the options of {task}, so no plan could give it."

    def _rule(self, task: str, unit: str, rule: str) -> str | None:
        """Where the rule stands, or None if there is no such rule."""
        rules = self._model.rules
        rows = [] if rules is None else rules.filter(task=task, unit=unit, rule=rule)[ROW].to_list()
        return None if not rows else f" (row {rows[0]})" if rows[0] else ""

    def bars(self, copies: Integers, option: int) -> Iterator[str]:
        """What rules the option out, whatever the others do. `copies` are the tasks of its request."""
        problem, phrases = self._problem, self._phrases
        task, unit = int(problem.option_task[option]), problem.option_unit[option]
        name, pool = self._model.task_ids[task], problem.unit_pool[unit]
        if problem.is_forbidden[option]:
            yield f"A rule forbids it{self._rule(name, phrases.unit(unit), 'forbid') or ''}."
        if problem.pin[task] not in (NONE, option):
            for pinned in map(phrases.unit_of, problem.pin[copies]):
                yield f"A rule pins {name} to {pinned}{self._rule(name, pinned, 'pin') or ''}."
        if problem.max_worst is not None and problem.dissatisfaction[option] > problem.max_worst:
            value, limit = phrases.value(problem.dissatisfaction[option]), self._model.settings.max_worst
            yield f"Its dissatisfaction of {value} is beyond max_worst {amount(limit or 0)}."
        if problem.max_capacity[unit] == 0:
            yield f"{phrases.unit(unit)} has a capacity of 0."
        if pool != NONE and problem.pool_capacity[pool] == 0:
            yield f"Its pool {phrases.pool(pool)} has a capacity of 0."

    def others(self, option: int) -> Iterator[str]:
        """How full the unit is, who is there, and who else would have to give way."""
        problem, phrases = self._problem, self._phrases
        unit, held = problem.option_unit[option], self._option[problem.option_task[option]]
        yield self._fullness(unit)
        if self._load[unit]:
            yield self._holders(self._used[problem.option_unit[self._used] == unit])
        yield from self._full_pool(problem.unit_pool[unit])
        yield from self._held_group(problem.option_group[option])
        if held >= 0 and self._load[home := problem.option_unit[held]] <= problem.min_load[home]:
            yield f"{phrases.unit(home)} has nobody to spare: its min_load is {problem.min_load[home]:,}."

    def _fullness(self, unit: int) -> str:
        problem, name, load = self._problem, self._phrases.unit(unit), self._load[unit]
        if load == 0 and problem.can_close[unit] and problem.min_load[unit] > 1:
            return f"{name} is closed. It would need at least {problem.min_load[unit]:,} to run (min_load)."
        state = "has room" if load < problem.capacity[unit] else "has room only as overload"
        state = "is full" if load == problem.max_capacity[unit] else state
        if problem.max_capacity[unit] == UNLIMITED:
            return f"{name} {state}: {self._phrases.seats(load)} taken, with no limit."
        return f"{name} {state}: {load:,} of {self._phrases.seats(problem.max_capacity[unit])} taken."

    def _holders(self, options: Indices) -> str:
        """Say who holds these options, starting with those who like them least."""
        problem, phrases = self._problem, self._phrases
        alike: dict[str, list[str]] = {}
        for option in options[np.argsort(-problem.dissatisfaction[options], kind="stable")]:
            task = problem.option_task[option]
            pin = "" if problem.pin[task] == NONE else ", pinned"
            alike.setdefault(phrases.choice(option) + pin, []).append(phrases.task(task))
        told = list(alike.items())[:SORTS_OF_HOLDER]
        parts = [f"{listing(sorted(names), most=4)} ({sort})" for sort, names in told]
        if rest := len(options) - sum(len(names) for _, names in told):
            parts.append(f"{rest:,} more")
        return f"Held by {'; '.join(parts)}."

    def _full_pool(self, pool: int) -> Iterator[str]:
        problem, phrases = self._problem, self._phrases
        units = np.flatnonzero((problem.unit_pool == pool) & (self._load > 0))
        if pool != NONE and self._load[units].sum() == problem.pool_capacity[pool]:
            seats, names = (
                phrases.seats(problem.pool_capacity[pool]),
                sorted(map(phrases.unit, units.tolist())),
            )
            yield f"Its pool {phrases.pool(pool)} is full: {seats} taken in {listing(names)}."

    def _held_group(self, group: int) -> Iterator[str]:
        problem, phrases = self._problem, self._phrases
        if group != NONE:
            for holder in problem.option_task[self._used[problem.option_group[self._used] == group]]:
                yield f"The group {phrases.group(group)} takes one, and that is {phrases.task(holder)}."


def tell_chain(model: FlowModel, plan: Plan, chain: Chain) -> list[str]:
    moves = list(_moves(model, plan.option, chain))
    lines = ["The cheapest way:" if chain.plan.is_proven else "The cheapest way found in time:"]
    lines += [f"  {number}. {move}" for number, move in enumerate(moves[:MOVES_TOLD], 1)]
    if len(moves) > MOVES_TOLD:
        lines.append(f"  And {count(len(moves) - MOVES_TOLD, 'more move')}.")
    lines += _closures(model, plan.option, chain.plan.option)
    if effects := list(_effects(model, plan, chain.plan)):
        return [*lines, f"That takes {listing(effects, most=9)}."]
    return [
        *lines,
        f"That plan is just as good. The lottery (seed {model.settings.seed}) chose between them.",
    ]


def tell_dead_end(pinned: FlowModel, result: FlowResult, option: int) -> list[str]:
    phrases = pinned.phrases
    task = phrases.task(pinned.problem.option_task[option])
    opening = f"If {task} were pinned there, no full plan would exist."
    least = {"max_total": result.least_total, "max_cost": result.least_cost}
    if needs := [f"{name} {phrases.value(value)}" for name, value in least.items() if value is not None]:
        return [f"{opening} There is one with {listing(needs)}."]
    labelling = Labelling(diagnosis_input(pinned), result.plan.option)
    found = [blocks for blocks in (find_blocks(labelling), *find_minimum_blocks(labelling)) if len(blocks)]
    blocking = tabulate_blocks(pinned, labelling, found)
    return [opening, *blocking.blocks["text"].head(3)]


def _moves(model: FlowModel, before: Indices, chain: Chain) -> Iterator[str]:
    """What each request gives up and gains. Copies that only swap with each other have not moved."""
    phrases, problem, request = model.phrases, model.problem, diagnosis_input(model).request
    copies: dict[int, list[int]] = {}
    for task in chain.tasks:
        copies.setdefault(request[task], []).append(task)
    for tasks in copies.values():
        old, new = (
            {problem.option_unit[o]: o for o in plan[tasks] if o >= 0} for plan in (before, chain.plan.option)
        )
        lost, gained = (
            listing(
                [
                    f"{phrases.unit(unit)} ({phrases.choice(o)})"
                    for unit, o in one.items()
                    if unit not in other
                ]
            )
            for one, other in ((old, new), (new, old))
        )
        name = phrases.task(tasks[0])
        if lost and gained:
            yield f"{name} moves from {lost} to {gained}."
        elif gained:
            yield f"{name} gets {gained}."
        elif lost and REJECTED in chain.plan.option[tasks]:
            penalty = phrases.value(problem.penalty[tasks[0]])
            yield f"{name} loses {lost} and is rejected, at a penalty of {penalty}."
        elif lost:
            yield f"{name} loses {lost} and is left out."


def _closures(model: FlowModel, before: Indices, after: Indices) -> Iterator[str]:
    problem = model.problem
    was_open, is_open = (loads_of(problem, option) > 0 for option in (before, after))
    for unit in np.flatnonzero(closable(problem) & (was_open != is_open)).tolist():
        yield f"{model.phrases.unit(unit)} {'opens' if is_open[unit] else 'closes'}."


def _effects(model: FlowModel, before: Plan, after: Plan) -> Iterator[str]:
    """Each measure of the plan that changes, from what to what."""
    phrases, problem, plans = model.phrases, model.problem, (before, after)
    tasks = model.words.tasks
    counts: dict[str, list] = {
        f"the {tasks} left out": [np.count_nonzero(plan.option == BLOCKED) for plan in plans],
        "what the minimum loads miss": [shortfall_of(problem, plan.option) for plan in plans],
    }
    if model.goal.objective == "leximin":
        old, new = (Counter(levels_of(problem, plan.option).tolist()) for plan in plans)
        if (level := max((old - new) + (new - old), default=None)) is not None:
            counts[f"the number at dissatisfaction {phrases.value(level)}"] = [old[level], new[level]]
    amounts: dict[str, list] = {
        "the worst dissatisfaction": [plan.worst for plan in plans],
        "the total dissatisfaction": [plan.total for plan in plans],
        "the cost": [plan.cost for plan in plans],
    }
    moved: dict[str, list] = {
        "the moves since the previous plan": [count_moves(problem, plan.option) for plan in plans]
    }
    for measures, spelt in ((counts, "{:,}".format), (amounts, phrases.value), (moved, "{:,}".format)):
        for name, (was, now) in measures.items():
            if was != now:
                yield f"{name} from {spelt(was)} to {spelt(now)}"


def restore(validated: Validated, previous: Previous | None, results: Results) -> tuple[FlowModel, Plan]:
    """Rebuild a stored run's model and its chosen plan. Nothing is solved again."""
    model: FlowModel = get_kind(str(validated.kind)).build(validated, previous)
    problem = model.problem
    unit = _units_of_tasks(model, results["assignments"])
    option = np.where(problem.is_rejectable, REJECTED, BLOCKED).astype(np.int32)
    used = np.flatnonzero(problem.option_unit == unit[problem.option_task])
    option[problem.option_task[used]] = used
    worst, total, cost = (
        round((results.run[name] or 0) * model.scale) for name in ("worst", "total", "cost")
    )
    proven = results["solutions"].filter("chosen")["proven"].item()
    return model, Plan(option, worst, total, cost, is_proven=proven)


def _units_of_tasks(model: FlowModel, assignments: pl.DataFrame) -> Indices:
    copy = pl.int_range(pl.len()).over("task", "slot")
    tasks = pl.DataFrame({"task": model.task_ids, "slot": model.task_slots}).with_columns(copy=copy)
    rows = assignments.select("task", "slot", "unit", copy=copy)
    rows = tasks.join(rows, ["task", "slot", "copy"], "left", nulls_equal=True, maintain_order="left")
    unit, need = positions(rows["unit"], model.unit_ids), needs_of(model)
    for special in np.unique(need[(model.problem.pin != NONE) | model.problem.was_placed]):
        first, last = np.searchsorted(need, np.array([special, special + 1], need.dtype))
        if last - first > 1:
            unit[first:last] = _deal(model, range(first, last), unit[first:last].tolist())
    return unit


def _deal(model: FlowModel, tasks: range, units: list[int]) -> list[int]:
    """Hand a student's courses to like tasks: a pinned one gets its pin, one placed before an old course."""
    problem, dealt = model.problem, {}
    held = [unit for unit in units if unit != NONE]
    for task in sorted(tasks, key=lambda task: (problem.pin[task] == NONE, not problem.was_placed[task])):
        options = range(problem.option_start[task], problem.option_start[task + 1])
        fits = [o for o in options if problem.option_unit[o] in held and problem.pin[task] in (NONE, o)]
        dealt[task] = int(problem.option_unit[min(fits, key=lambda o: problem.is_move[o])]) if fits else NONE
        if fits:
            held.remove(dealt[task])
    return [dealt[task] for task in tasks]
