"""Changes on top of each other, which keep their meaning when one goes or the files change.

A what-if's edits fit only the input that it was asked about. So a step also keeps its question, and is asked
again whenever anything below it changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from schemas.findings import InvalidInputError
from tasks.records import RawInput, Validated
from tasks.scenarios import changed, what_if
from tasks.scenarios.targets import UnknownIdError
from tasks.scenarios.what_if import AlreadySoError
from tasks.validate import validate

Question = tuple[str | int, ...]
"""The name of a function in `what_if`, and its arguments after the input."""

_REPAIR = ("repair",)


@dataclass(frozen=True)
class Step:
    """A change and its words. With no `question`, it stays the same whatever lies below it."""

    text: str
    config: dict[str, Any]
    question: Question = ()
    is_overridden: bool = False  # by a repair, whose edits rest on it

    def __str__(self) -> str:
        if not self.is_overridden:
            return self.text
        undoing = "opens it again, with no minimum" if self.question[0] == "close" else "overrides that"
        return f"{self.text}, but the repair {undoing}"


@dataclass(frozen=True)
class Stack:
    steps: list[Step]
    dropped: list[str] = field(default_factory=list)  # a sentence for each step that had to go


def with_question(raw: RawInput, steps: Sequence[Step], question: Question) -> Stack:
    """Add a what-if, in place of those that it overrides. Raises `InvalidInputError` if it makes no sense.

    So seats for a course that a step had closed bring back the course as the files have it, with its minimum.
    """
    steps = [*steps, _step(_validated(raw, steps), question)]
    overridden = _overridden(raw, steps)
    if not overridden:
        return Stack(steps)
    rebuilt = restacked(raw, [step for at, step in enumerate(steps) if at not in overridden], overridden[0])
    replaced = [f"{steps[at].text}: this is replaced." for at in overridden]
    return Stack(rebuilt.steps, replaced + rebuilt.dropped)


def with_repair(raw: RawInput, steps: Sequence[Step], repairs: pl.DataFrame) -> Stack:
    """Add the table `repairs` of the plan that the steps gave."""
    made = what_if.repair(_validated(raw, steps), repairs)
    steps = [*steps, Step(made.text, made.change, _REPAIR)]
    overridden = _overridden(raw, steps)
    return Stack(
        [replace(step, is_overridden=True) if at in overridden else step for at, step in enumerate(steps)]
    )


def restacked(raw: RawInput, steps: Sequence[Step], start: int = 0) -> Stack:
    """Ask the steps again from the one at `start`, as what lies below it has changed.

    A repair goes, since it was for another input. The next plan suggests its own, if it needs one.
    """
    kept, dropped = list(steps[:start]), list[str]()
    for step in steps[start:]:
        try:
            if step.question == _REPAIR:
                raise InvalidInputError("That repair was for another input.")
            kept.append(_step(_validated(raw, kept), step.question) if step.question else step)
        except AlreadySoError as error:
            kept.append(Step(str(error).removesuffix("."), {}, step.question))
        except UnknownIdError:
            dropped.append(f"{step.text}: this is dropped, as it names someone or something that is gone.")
        except InvalidInputError as error:
            dropped.append(f"{step.text}: this is dropped. {error}")
    last_repair = max((at for at, step in enumerate(kept) if step.question == _REPAIR), default=0)
    return Stack(
        [*kept[:last_repair], *(replace(step, is_overridden=False) for step in kept[last_repair:])], dropped
    )


def _validated(raw: RawInput, steps: Sequence[Step]) -> Validated:
    validated = validate(changed(raw, *(step.config for step in steps)))
    if not validated.is_valid:
        raise InvalidInputError(finding for finding in validated.findings if finding.severity == "error")
    return validated


def _step(validated: Validated, question: Question) -> Step:
    name, *arguments = question
    if name not in what_if.offered(validated) or name in _REPAIR:
        raise InvalidInputError("That change does not apply to this input.")
    asked = getattr(what_if, str(name))(validated, *arguments)
    return Step(asked.text, asked.change, question)


def _overridden(raw: RawInput, steps: Sequence[Step]) -> list[int]:
    """The places of the what-ifs that no longer hold once the last step is made."""
    asked = [at for at, step in enumerate(steps[:-1]) if step.question not in ((), _REPAIR)]
    asked = [at for at in asked if not steps[at].is_overridden]
    validated = _validated(raw, steps) if asked else None
    return [at for at in asked if validated and not _holds(validated, steps[at].question)]


def _holds(validated: Validated, question: Question) -> bool:
    try:
        _step(validated, question)
    except InvalidInputError as error:
        return isinstance(error, AlreadySoError)
    return False
