"""Why a task did not get an option: the rule against it, or who holds it and the chain of moves."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.diagnosis.chain import Chain, DeadEnd, find_chain, force, is_full, keeping
from solvers.diagnosis.requirements import courses_of
from solvers.flow.measures import closable, count_moves, levels_of, loads_of, shortfall_of
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED, FlowResult, Plan
from solvers.search import Search, Status, UndecidedError
from tasks.kinds import WhyNot
from tasks.kinds.flow.conflicts import tell_own_conflict
from tasks.kinds.flow.hindrances import Hindrances
from tasks.kinds.flow.infeasible import find_causes, flow_plan
from tasks.kinds.flow.model import FlowModel, solve
from tasks.kinds.flow.placed import pinned_tasks, restore
from tasks.kinds.flow.tie_words import tell_tie
from tasks.kinds.flow.week import Week
from tasks.records import Results
from tasks.words import count, listing, with_article

OPTIONS_TOLD = 10  # each may take a solve of its own

SECTIONS_TOLD = 12  # of one course, a line each

MOVES_TOLD = 20  # of a chain, so that it stays about a screen long

_OUT_OF_TIME = "The run's time_limit ended before a full plan that gives it was found or ruled out."


def explain(why_not: WhyNot) -> list[str]:
    model, plan = restore(why_not.validated, why_not.previous, why_not.results)
    return FlowExplainer(model, plan, why_not.results, why_not.task).explain(why_not.unit)


class FlowExplainer:
    """Explains one person's part in a plan. `copies` are their like requests: all, or the one in a slot."""

    def __init__(self, model: FlowModel, plan: Plan, results: Results, name: str) -> None:
        self._model, self._plan, self._problem, self._name = model, plan, model.problem, name
        self._phrases, self._course, self._results = model.phrases, courses_of(model.problem), results
        self._tasks = np.flatnonzero((model.task_ids == name).to_numpy())
        own = self._tasks[self._problem.is_request[self._tasks]]
        self._requests = np.split(own, np.flatnonzero(np.diff(self._problem.slot[own])) + 1)
        self._week, self._hindrances = Week(model, plan.option, self._tasks), Hindrances(model, plan.option)
        self._is_over_limit = results["repairs"]["setting"].is_in(["max_total", "max_cost"]).any()
        self._seconds = model.settings.time_limit  # for each solve

    def explain(self, unit_name: str | None) -> list[str]:
        lines = [*map(self._holdings, self._requests), *self._week.lines()]
        if unit_name is None:
            return lines + self._better_options()
        is_named = self._units_named(unit_name)
        if is_named[self._week.units].any():
            return [*lines, f"So {self._name} did get {unit_name}."]
        answers = [line for copies in self._requests for line in self._why_not(copies, is_named)]
        return lines + (answers or [self._hindrances.unlisted(self._name, unit_name)])

    def _units_named(self, name: str) -> Mask:
        """All the units of a course, or else those of a section."""
        section = pl.concat_str("course", "section", separator="/")
        is_course, is_part = self._model.units.select(
            is_course=pl.col("course") == name, is_part=(pl.col("unit") == name) | section.eq_missing(name)
        )
        return (is_course if is_course.any() else is_part).to_numpy()

    def _options(self, tasks: Integers) -> Integers:
        return expand_ranges(self._problem.option_start[tasks], self._problem.option_start[tasks + 1])[0]

    def _holdings(self, copies: Integers) -> str:
        phrases, option, task = self._phrases, self._plan.option[copies], copies[0]
        held = sorted(option[option >= 0], key=lambda o: self._problem.dissatisfaction[o])
        has = listing([f"{phrases.course_of(o)} ({phrases.choice(o)})" for o in held], most=20)
        text, has_options = (
            f"{phrases.task(task)} has {has or f'no {self._model.words.unit}'}",
            len(self._options(copies)),
        )
        if len(held) == len(copies):
            return f"{text}."
        if (option == UNFILLED).sum() == len(copies) - len(held):
            return f"{text}, with {count(len(copies) - len(held), 'request')} unfilled."
        text += f", and needs {np.isin(option, (BLOCKED, REJECTED)).sum()} more" if held else ""
        if (option == REJECTED).any() and not self._is_over_limit:
            why = "rejected" if has_options else "there are no options, so rejected"
            return f"{text}: {why}, at a penalty of {phrases.value(self._problem.penalty[task])}."
        why = (
            "no full plan was found in time"
            if self._results.status == Status.UNDECIDED
            else "no full plan exists"
        )
        return f"{text}: {why if has_options else 'there are no options'}."

    def _better_options(self) -> list[str]:
        """Ask about each course that is liked better, and each such section of a course that is held."""
        problem = self._problem
        wishes: dict[tuple[int, int], tuple[int, Integers, list[int]]] = {}  # by request and course
        for copies in self._requests:
            option, listed = self._plan.option[copies], self._options(copies[:1])
            worst = problem.dissatisfaction[option].max() if (option >= 0).all() else np.inf
            own = {
                self._course[problem.option_unit[o]]: problem.dissatisfaction[o] for o in option[option >= 0]
            }
            for unit, level in zip(problem.option_unit[listed], problem.dissatisfaction[listed], strict=True):
                if level < own.get(self._course[unit], worst):
                    wishes.setdefault((copies[0], self._course[unit]), (level, copies, []))[2].append(unit)
        told = sorted(wishes.values(), key=lambda wish: wish[0])[:OPTIONS_TOLD]
        self._seconds /= len(told) if problem.side_rules and told else 1
        units = np.arange(problem.num_units)
        lines = [line for _, copies, better in told for line in self._why_not(copies, np.isin(units, better))]
        if untold := len(wishes) - len(told):
            lines += ["", f"To hear of the other {untold:,}, name the {self._model.words.unit}."]
        if lines:
            return lines
        if any(
            (self._plan.option[copies] < 0).any() and len(self._options(copies)) for copies in self._requests
        ):
            return ["There is no other option."]
        return ["No other option is liked better."] if len(self._week.units) else []

    def _why_not(self, copies: Integers, is_wanted: Mask) -> list[str]:
        """Answer for some units of one course. There is no answer if these requests have no option there."""
        problem, phrases, course = self._problem, self._phrases, self._course[is_wanted.argmax()]
        mover, tasks = self._mover(copies, course), self._tasks
        followers = tasks[~problem.is_request[tasks] & (problem.slot[tasks] == problem.slot[mover])]
        options = self._options(np.append(mover, followers))
        options = options[self._course[problem.option_unit[options]] == course]
        if not len(wanted := options[is_wanted[problem.option_unit[options]]]):
            return []
        wanted = wanted[problem.option_task[wanted] == problem.option_task[wanted[0]]]
        is_whole = is_wanted[self._course == course].all() or len(wanted) > 1
        if self._model.has_sections and problem.option_task[wanted[0]] == mover:
            part = self._model.units["part_index"].to_numpy()
            is_whole |= is_wanted[part == part[problem.option_unit[wanted[0]]]].all()
        what = phrases.course_of(wanted[0]) if is_whole else phrases.unit_of(wanted[0])
        slot = self._model.task_slots[mover]
        where = "" if slot is None or what.endswith(f" in slot {slot}") else f" in slot {slot}"
        choice = phrases.choice(wanted[0] if problem.option_task[wanted[0]] == mover else options[0])
        others = options[problem.option_task[options] != problem.option_task[wanted[0]]]
        lines = self._answer(copies, mover, wanted, others)
        return ["", f"Why not {what} ({choice}){where}?", *(f"  {line}" for line in lines)]

    def _mover(self, copies: Integers, course: int) -> int:
        """The copy to take a course: one that has it or is pinned to it, or the free one worst off."""
        problem, held, is_pinned = self._problem, self._plan.option, pinned_tasks(self._problem)

        def claim(task: int) -> tuple[bool, bool, bool, float]:
            options = self._options(np.array([task]))
            options = options[self._course[problem.option_unit[options]] == course]
            dissatisfaction = np.inf if held[task] < 0 else problem.dissatisfaction[held[task]]
            is_pinned_there = is_pinned[task] and (
                problem.is_usable[options].any() or problem.pin[task] in options
            )
            return held[task] in options, is_pinned_there, not is_pinned[task], dissatisfaction

        return max(copies.tolist(), key=claim)

    def _answer(self, copies: Integers, mover: int, wanted: Integers, others: Integers) -> list[str]:
        """Say what is in the way of the `wanted` options and the course's `others`, and what it takes."""
        problem, week, one = self._problem, self._week, with_article(self._model.words.unit)
        held = self._plan.option[np.setdiff1d(self._tasks[problem.is_request[self._tasks]], copies)]
        if self._course[problem.option_unit[wanted[0]]] in self._course[problem.option_unit[held[held >= 0]]]:
            return [f"It was given in another slot, and nobody takes {one} twice."]
        options = np.append(wanted, others).tolist()
        bars = {o: [*self._hindrances.bars(copies, o), *week.bars(o)] for o in options}
        lines, told = [], options[:SECTIONS_TOLD]
        rules = {o: [*week.clashes(o), *week.broken_rules(o, mover)] for o in told if not bars[o]}
        if len(options) == 1:
            lines += bars[told[0]] or [*self._hindrances.others(told[0]), *rules[told[0]]]
        else:
            for option, own in rules.items():
                own += self._hindrances.full_pool(problem.unit_pool[problem.option_unit[option]])
            shared = [
                line for line in next(iter(rules.values()), []) if all(line in own for own in rules.values())
            ]
            shared *= len(rules) > 1
            for option in told:
                name = self._phrases.with_times(problem.option_unit[option])
                first = [f"{name}:", *bars[option]] if bars[option] else [self._hindrances.fullness(option)]
                lines.append(
                    " ".join([*first, *(line for line in rules.get(option, []) if line not in shared)])
                )
            lines += [f"Whichever section it is, {line[0].lower()}{line[1:]}" for line in shared]
        if len(options) > SECTIONS_TOLD:
            lines.append(f"It has {count(len(options) - SECTIONS_TOLD, 'more section')}.")
        is_open = np.array([not bars[option] for option in wanted.tolist()])
        return lines + (self._chain(wanted[is_open], mover) if is_open.any() else [])

    def _chain(self, options: Integers, mover: int) -> list[str]:
        """The cheapest way to one of these options that keeps as much as it can of what the person has."""
        if self._is_over_limit:
            return ["No full plan keeps within the run's limits. Raise them as the table repairs says."]
        model, plan, to_keep = self._model, self._plan, self._to_keep(options, mover)
        lines: list[str] = []
        is_plan_full, seconds = is_full(self._problem, model.goal, plan), self._seconds / len(to_keep)
        for kept in to_keep:
            found, names = self._find(options, kept, seconds), listing([*map(self._phrases.course_of, kept)])
            if isinstance(found, Chain) and (found.plan.option[self._problem.option_task[kept]] >= 0).all():
                decided = tell_tie(model, plan, found.plan, self._name, self._results)
                return [*lines, *tell_chain(model, plan, found, names), *decided]
            if is_plan_full and isinstance(found, DeadEnd) and found.result.status == Status.INFEASIBLE:
                lines = [f"No full plan gives it to {self._name} beside {names}."]
        if not isinstance(found, DeadEnd):
            return [_OUT_OF_TIME]
        asking = replace(model, problem=found.problem, goal=found.goal, asked=options)
        search = Search(self._seconds, model.settings.seed)
        if is_plan_full:
            return tell_dead_end(asking, found.result, self._name, search)
        person = int(self._problem.person[mover])
        return [
            f"The best partial plan that was found does not give it to {self._name}, even if they go first.",
            *tell_own_conflict(asking, [plan.option], person, search),
        ]

    def _to_keep(self, options: Integers, mover: int) -> list[Integers]:
        """What to try to keep, in turn: all other courses, those liked at least as well, and none."""
        problem, level = self._problem, self._problem.dissatisfaction
        tasks = self._tasks[
            (problem.is_request & ~pinned_tasks(problem))[self._tasks] & (self._tasks != mover)
        ]
        held = self._plan.option[tasks][self._plan.option[tasks] >= 0].astype(np.int64)
        held = held[np.argsort(level[held], kind="stable")]
        asked = self._options(np.array([mover]))
        asked = asked[
            self._course[problem.option_unit[asked]] == self._course[problem.option_unit[options[0]]]
        ]
        sizes = {len(held), int((level[held] <= level[asked].min()).sum()), 0}
        return [held[:size] for size in sorted(sizes, reverse=True)]

    def _find(self, options: Integers, kept: Integers, seconds: float) -> Chain | DeadEnd | None:
        """None if time runs out."""
        model, problem = self._model, keeping(self._problem, kept)

        def solver(problem: FlowProblem, goal: Goal) -> FlowResult:
            return solve(replace(model, problem=problem, goal=goal), Search(seconds, model.settings.seed))

        try:
            if len(options) == 1:
                return find_chain(problem, model.goal, self._plan, int(options[0]), solver)
            return force(problem, model.goal, self._plan, options, solver)
        except UndecidedError:
            return None


def tell_chain(model: FlowModel, plan: Plan, chain: Chain, kept: str) -> list[str]:
    moves = list(_moves(model, plan.option, chain))
    lines = [f"The cheapest way{' found' * (not chain.plan.is_proven)}{kept and f' that keeps {kept}'}:"]
    lines += [f"  {number}. {move}" for number, move in enumerate(moves[:MOVES_TOLD], 1)]
    if len(moves) > MOVES_TOLD:
        lines.append(f"  And {count(len(moves) - MOVES_TOLD, 'more move')}.")
    lines += _closures(model, plan.option, chain.plan.option)
    if effects := list(_effects(model, plan, chain.plan)):
        lines.append(f"That takes {listing(effects, most=9)}.")
    return lines


def tell_dead_end(pinned: FlowModel, result: FlowResult, name: str, search: Search) -> list[str]:
    """Say why the model has no full plan, now that it has `asked` for some options."""
    if result.status == Status.UNDECIDED:
        return [_OUT_OF_TIME]
    opening, phrases = f"No full plan gives it to {name}.", pinned.phrases
    least = {"max_total": result.least_total, "max_cost": result.least_cost}
    if needs := [f"{name} {phrases.value(value)}" for name, value in least.items() if value is not None]:
        return [f"{opening} There is one with {listing(needs)}."]
    causes = find_causes(pinned, result, [result.plan.option, flow_plan(pinned, result)], search)
    texts = causes.tables["blocking"].unique("block", maintain_order=True)["text"].head(3)
    return [opening + f" With {name} there:" * (len(texts) > 0), *texts]


def _moves(model: FlowModel, before: Indices, chain: Chain) -> Iterator[str]:
    """What each request gives up and gains. Copies that only swap with each other have not moved."""
    phrases, problem = model.phrases, model.problem

    def named(option: int) -> str:
        choice = f" ({phrases.choice(option)})" * bool(problem.is_request[problem.option_task[option]])
        return phrases.unit_of(option) + choice

    copies: dict[tuple[int, int], list[int]] = {}
    for task in chain.tasks:
        copies.setdefault((problem.person[task], problem.slot[task]), []).append(task)
    for tasks in copies.values():
        old, new = (
            {problem.option_unit[o]: o for o in plan[tasks] if o >= 0} for plan in (before, chain.plan.option)
        )
        lost, gained = (
            listing([named(option) for unit, option in one.items() if unit not in other])
            for one, other in ((old, new), (new, old))
        )
        name = phrases.task(tasks[0])
        if lost and gained:
            yield f"{name} moves from {lost} to {gained}."
        elif gained:
            yield f"{name} gets {gained}."
        elif lost and ((chain.plan.option[tasks] == REJECTED) & problem.is_request[tasks]).any():
            penalty = phrases.value(problem.penalty[tasks[0]])
            yield f"{name} loses {lost} and is rejected, at a penalty of {penalty}."
        elif lost:
            yield f"{name} loses {lost}{' and is left out' * (BLOCKED in chain.plan.option[tasks])}."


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
        "the unfilled requests": [np.count_nonzero(plan.option == UNFILLED) for plan in plans],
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
    for tier in range(problem.num_tiers) if problem.tier is not None else ():
        amounts[f"the total in tier {tier + 1}"] = [
            levels_of(problem, plan.option, tier).sum() for plan in plans
        ]
    moved: dict[str, list] = {
        "the moves since the previous plan": [count_moves(problem, plan.option) for plan in plans]
    }
    for measures, spelt in ((counts, "{:,}".format), (amounts, phrases.value), (moved, "{:,}".format)):
        for name, (was, now) in measures.items():
            if was != now:
                yield f"{name} from {spelt(was)} to {spelt(now)}"
