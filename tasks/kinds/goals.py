"""What may matter to a planner, as questions in plain words. Each answer is the value of a setting."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.inputs.tables import ROSTER
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from tasks.ranks import limit_in_words, limits
from tasks.records import ROW, Validated
from tasks.validate.describe import last_resort
from tasks.words import amount, capitalised, count, listing, with_article

_FLOW = {
    "sum": "The best plan overall: wishes and costs together",
    "bottleneck": "The worst place that anyone gets is as good as can be; then the best overall",
    "leximin": "As few as can be get the worst place, then the next worst, and so on",
    "fair": "People first: everyone gets something before anyone gets more, and the worst off count most",
    "total": "The best for the {tasks} in all, whatever it costs",
    "cost": "The least cost; then the best for the {tasks}",
    "pareto": "Show me the trade-offs between wishes and cost",
    "pareto3": "Show me the trade-offs between the worst place, wishes and cost",
}
_OBJECTIVES = {
    "tasks": _FLOW,
    "students": _FLOW,
    "workers": {
        "makespan": "Finish all {tasks} as early as can be",
        "bottleneck": "One {task} each, and the longest is as short as can be",
    },
    "resources": {
        "sum": "The least cost overall: assignment and resource together",
        "total": "The least assignment cost, however much resource it takes",
        "cost": "The least resource cost",
        "pareto": "Show me the trade-offs between assignment cost and resource cost",
    },
    "machines": {
        "pareto": "Show me the trade-offs between finishing early and being on time",
        "makespan": "Finish all {tasks} as early as can be",
        "lateness": "The latest {task} is as little late as can be",
    },
}
_TIMES = {10: "10 seconds", 60: "A minute", 300: "5 minutes", 1800: "Half an hour"}
_MOST_GROUPS = 20  # values of a column that stands for groups, and not for names
_MOST_EACH = 6  # courses for a person that are offered; allot.toml can ask for more


@dataclass(frozen=True)
class Goal:
    """A question, and its answers: each a value of the setting, with its words. `given` is the input's."""

    setting: str
    question: str
    answers: tuple[tuple[Any, str], ...]
    given: Any


def goals(validated: Validated) -> list[Goal]:
    """The questions that apply to a valid input. The first is that of the objective."""
    applies = frozenset.intersection(*SETTINGS_BY_OBJECTIVE[str(validated.kind)].values())
    found = []
    for setting, question, answers in _questions(validated, applies):
        given = getattr(validated.settings, setting)
        given = tuple(given) if isinstance(given, list) else given
        if given not in answers:
            answers = {**answers, given: f"As in allot.toml: {_in_words(validated, setting, given)}"}
        if setting in applies and len(answers) > 1:
            found.append(Goal(setting, question, tuple(answers.items()), given))
    return found


def _in_words(validated: Validated, setting: str, value: Any) -> str:
    if setting == "max_worst":
        return limit_in_words(validated, value)
    return listing(value) if isinstance(value, tuple) else amount(value)


def _questions(validated: Validated, applies: frozenset[str]) -> Iterator[tuple[str, str, Mapping[Any, str]]]:
    words = validated.words
    nouns = {"task": words.task, "tasks": words.tasks}
    objectives = _OBJECTIVES[str(validated.kind)]
    yield "objective", "What matters most?", {name: text.format(**nouns) for name, text in objectives.items()}
    floors = {value: capitalised(text) for value, text in limits(validated)}
    yield "max_worst", "How low may anyone go?", {None: "No limit", **floors}
    if "unranked" in applies:
        yield (
            "unranked",
            f"May someone get {with_article(words.unit)} that they did not list?",
            {None: "No", last_resort(validated): "Yes, as a last resort"},
        )
        if not validated.tables["choices"]["slot"].count():
            each = {number: count(number, words.unit) for number in range(1, _MOST_EACH + 1)}
            yield "demand", f"What does each {words.task} need, unless the files say?", each
    yield (
        "min_demand",
        "And if not everyone fits?",
        {None: "Tell me why, and what to change", 0: "Give out as much as can be"},
    )
    yield "balance", f"Even out the {words.units} where it costs nothing?", {False: "No", True: "Yes"}
    roster = validated.tables.get(ROSTER, pl.DataFrame()).drop("task", ROW, strict=False)
    groups = {
        (each.name,): f"By {each.name}"
        for each in roster
        if 1 < each.n_unique() <= min(_MOST_GROUPS, len(each) / 2)
    }
    yield "report_by", "Compare how groups fared?", {(): "No", **groups}
    yield "time_limit", "How long may a hard search take?", _TIMES
