"""Variants of an input. A change is the body of a `[scenarios.NAME]`: settings, and lists of edits.

Nothing here loads a solver.
"""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from schemas.config import EDIT_VERBS, KEPT
from schemas.findings import Finding, InvalidInputError
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from tasks.changes import plan_of
from tasks.read.config import config_error, fit_to_store, normalised
from tasks.read.kept import as_section
from tasks.records import Previous, RawInput, Results
from tasks.store.home import fault_of_name
from tasks.validate import validate
from tasks.validate.edits import listed_edits, step_of
from tasks.words import quoted

__all__ = ["changed", "changed_config", "kept_section", "scenarios_of"]

BASE = "base"
"""The name of the input as it is, beside its scenarios."""

_TAKEN = (BASE, "report.html")
_OF_THE_INPUT = ("kind", "tables", "destinations", "scenarios")


def changed(raw: RawInput, *changes: Mapping[str, Any]) -> RawInput:
    """The input with the changes made in turn. Raises `InvalidInputError` for one of a wrong shape."""
    return replace(raw, config=fit_to_store(_changed(raw.config, changes, raw.kind)))


def changed_config(config: Mapping[str, Any], *changes: Mapping[str, Any]) -> dict[str, Any]:
    """The configuration with the changes made in turn, so that the later wins. None takes a setting out.

    >>> changed_config({"objective": "pareto", "point": 3, "seed": 1}, {"objective": "sum", "seed": None})
    {'objective': 'sum'}
    """
    return _changed(config, changes, str(config.get("kind")).strip().lower())


def _changed(
    config: Mapping[str, Any], changes: tuple[Mapping[str, Any], ...], kind: str | None
) -> dict[str, Any]:
    whole = normalised(config)
    for change in map(normalised, changes):
        if key := next((key for key in _OF_THE_INPUT if key in change), None):
            raise InvalidInputError([config_error(f"A scenario takes settings and edits, but not {key}.")])
        idle = _idle_settings(kind, change["objective"]) if "objective" in change else set()
        settings = {key: value for key, value in change.items() if key not in EDIT_VERBS}
        whole = (
            {key: value for key, value in whole.items() if key not in idle} | settings | _piled(whole, change)
        )
    return {key: value for key, value in whole.items() if value is not None}


def _idle_settings(kind: str | None, objective: Any) -> set[str]:
    """The settings that apply only to other objectives. With no kind, those that do so in every kind."""
    kinds = [SETTINGS_BY_OBJECTIVE[kind]] if kind in SETTINGS_BY_OBJECTIVE else SETTINGS_BY_OBJECTIVE.values()
    name = str(objective).strip().lower()
    chosen = [(each, next(iter(each)) if name == "none" else name) for each in kinds]
    chosen = [(each, name) for each, name in chosen if name in each]
    known = {setting for each, _ in chosen for settings in each.values() for setting in settings}
    return known.difference(*(each[name] for each, name in chosen))


def _piled(config: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """The lists of edits of both. The new ones get a later `step` where they would else be made too soon."""
    if not any(change.get(verb) is not None for verb in EDIT_VERBS):
        return {}
    old, new = ({verb: listed_edits(source, verb) for verb in EDIT_VERBS} for source in (config, change))
    last = max((step_of(edit) for edits in old.values() for edit in edits), default=1)
    is_too_soon = any(
        old[later] and new[verb] and max(map(step_of, old[later])) == last
        for place, verb in enumerate(EDIT_VERBS)
        for later in EDIT_VERBS[place + 1 :]
    )
    shift = last - 1 + is_too_soon
    return {
        verb: old[verb] + [{**edit, "step": step_of(edit) + shift} if shift else edit for edit in new[verb]]
        for verb in EDIT_VERBS
        if new[verb]
    }


def scenarios_of(raw: RawInput) -> dict[str, dict[str, Any]]:
    """The change of each scenario, by its name. Raises `InvalidInputError` for a wrong shape or name."""
    sections = raw.scenarios
    if not isinstance(sections, Mapping) or not all(isinstance(keys, Mapping) for keys in sections.values()):
        message = "scenarios should hold a named section for each, such as [scenarios.more-pottery]."
        raise InvalidInputError([config_error(message)])
    taken, faults = {name: name for name in _TAKEN}, []
    for name in sections:
        folded = unicodedata.normalize("NFC", name).casefold()
        fault = (
            f"would share a folder with {quoted(taken[folded])}" if folded in taken else fault_of_name(name)
        )
        if fault:
            faults.append(config_error(f"The scenario's name {quoted(name)} {fault}. Give it another."))
        taken.setdefault(folded, name)
    if faults:
        raise InvalidInputError(faults)
    return {name: dict(keys) for name, keys in sections.items()}


def scenario_errors(raw: RawInput, flags: Mapping[str, Any], known: tuple[Finding, ...]) -> Iterator[Finding]:
    """What is wrong with `[scenarios]`, and with each scenario beyond what is `known` of the input."""
    try:
        scenarios = scenarios_of(raw)
    except InvalidInputError as error:
        yield from error.findings
        return
    said = {finding.message for finding in known}
    for name, change in scenarios.items():
        try:
            findings = validate(changed(raw, flags, change)).findings
        except InvalidInputError as error:
            findings = error.findings
        for finding in findings:
            if finding.severity == "error" and finding.message not in said:
                yield replace(finding, message=f"In the scenario {quoted(name)}: {finding.message}")


def as_previous(results: Results) -> Previous | None:
    """A run's plan, for another solve to stay close to. An invalid run has none."""
    if results.status == "invalid":
        return None
    return Previous(results.run["run_id"], plan_of(results["assignments"], results["enrolments"]))


def kept_section(results: Results) -> dict[str, Any]:
    """The value of `[kept]` that keeps every solve close to this run's plan."""
    if (previous := as_previous(results)) is None:
        raise InvalidInputError(f"The run was invalid, so it has no plan for [{KEPT}].")
    return as_section(previous)
