"""Why a task or student did not get an option: the rule against it, or who holds it and the chain."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Integers
from solvers.diagnosis.chain import Chain, find_chain
from solvers.flow.problem import NONE, FlowProblem, Goal
from solvers.flow.result import REJECTED, FlowResult, Plan
from solvers.search import Search, UndecidedError
from tasks.diagnosis.cases import case_of
from tasks.diagnosis.chains import tell_chain, tell_dead_end
from tasks.diagnosis.obstacles import Obstacles
from tasks.diagnosis.phrases import Phrases
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.solve import solve
from tasks.records import Results
from tasks.words import listing

OPTIONS_TOLD = 10


class FlowExplainer:
    """`copies` are the tasks of one request: a student's, or a student's in one slot."""

    def __init__(self, model: FlowModel, plan: Plan, results: Results) -> None:
        self._model, self._plan, self._problem = model, plan, model.problem
        self._phrases, self._obstacles = Phrases(model), Obstacles(model, plan.option)
        self._is_over_limit = results.status == "infeasible" and results["blocking"].is_empty()

    def explain(self, name: str, unit_name: str | None) -> list[str]:
        tasks = np.flatnonzero((self._model.task_ids == name).to_numpy())
        requests = np.split(tasks, np.flatnonzero(np.diff(case_of(self._model).request[tasks])) + 1)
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
            lines = [f"It was given in another slot, and nobody takes a {self._model.words.unit} twice."]
        else:
            lines = [*self._obstacles.bars(copies, option)]
            lines = lines or [*self._obstacles.others(option), *self._chain(option)]
        title = f"Why not {phrases.unit_of(option)} ({phrases.choice(option)}){where}?"
        return ["", title, *(f"  {line}" for line in lines)]

    def _movers_option(self, copies: Integers, listed: int) -> int:
        """The first copy's option, as that of the copy pinned to it, or else of the free one worst off."""
        problem, held = self._problem, self._plan.option
        options = problem.option_start[copies] + listed - problem.option_start[copies[0]]

        def claim(option: int) -> tuple[bool, bool, float]:
            task = problem.option_task[option]
            misery = np.inf if held[task] < 0 else problem.dissatisfaction[held[task]]
            return problem.pin[task] == option, problem.pin[task] == NONE, misery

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
