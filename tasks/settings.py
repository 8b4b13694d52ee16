"""Merge the settings of `allot.toml` with the flags, and refuse by name those that do not fit."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from schemas.config import CONFIG_FILE, TableMapping
from schemas.findings import Finding
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from schemas.settings import Settings
from tasks.records import Validated
from tasks.scaling import MAX_DECIMALS
from tasks.words import did_you_mean, listing

_WORD_SETTINGS = ("objective", "method", "time_unit", "export", "capacity_per")


def resolve_settings(
    kind: str | None, from_file: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[Settings, list[Finding]]:
    """The settings in force, and what is wrong with them. A wrong one is left at its default.

    An override wins over the file. As None it is not given; as "none" it takes the file's value back.
    """
    flags = {spelt(name): value for name, value in overrides.items() if value is not None}
    given = {spelt(name): value for name, value in from_file.items()} | flags
    values = {name: _folded(name, value) for name, value in given.items() if not _is_unset(name, value)}

    errors = dict(_malformed(values))
    objectives = SETTINGS_BY_OBJECTIVE.get(kind or "", {})
    if objectives:
        values.setdefault("objective", next(iter(objectives)))
        errors = dict(_inapplicable(str(kind), values)) | errors
    settings = Settings(**{name: value for name, value in values.items() if name not in errors})
    if objectives and settings.objective is None:
        settings = settings.model_copy(update={"objective": next(iter(objectives))})
    if settings.carry_over and settings.move_penalty:
        errors["move_penalty"] = (
            "With carry_over the previous plan is not kept close, so move_penalty does not apply. Remove one."
        )
    settings, rounded = _rounded(settings)

    def finding(severity: Any, name: str, message: str) -> Finding:
        file = None if name in flags else CONFIG_FILE
        return Finding(severity, message, file=file, value=str(given.get(name, "")))

    findings = [finding("error", name, message) for name, message in errors.items()]
    for name in rounded:
        findings.append(finding("warning", name, f"The setting {name} was rounded to six decimals."))
    return settings, findings


def settings_json(validated: Validated) -> str:
    """The settings that apply, defaults included, in one spelling, so that equal settings are equal text."""
    settings = validated.settings
    objectives = SETTINGS_BY_OBJECTIVE.get(validated.kind or "", {})
    names = objectives.get(settings.objective or "", settings.model_fields_set)
    values = settings.model_dump(include=set(names), exclude_none=True)
    return json.dumps(values, sort_keys=True, ensure_ascii=False)


def spelt(name: str) -> str:
    return str(name).strip().lower().replace("-", "_").replace(" ", "_")


def _folded(name: str, value: Any) -> Any:
    is_word = name in _WORD_SETTINGS or name.startswith("price_")
    return value.strip().lower() if is_word and isinstance(value, str) else value


def _is_unset(name: str, value: Any) -> bool:
    is_none = isinstance(value, str) and value.strip().lower() == "none"
    return is_none and name in Settings.model_fields and name != "previous"


def _malformed(values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    try:
        Settings(**values)
    except ValidationError as error:
        for name, problem in {str(p["loc"][0]): p for p in reversed(error.errors())}.items():
            if name not in Settings.model_fields:
                hint = did_you_mean(name, list(Settings.model_fields))
                if name in TableMapping.model_fields:
                    hint = " It is a key of a table, and goes below a line such as [tables.choices]."
                yield name, f'There is no setting "{name}".{hint}'
            else:
                why = problem["msg"].replace("Input should", "it should").removeprefix("Value error, ")
                never = ', or "never"' if name.startswith("price_") else ""
                yield name, f'The setting {name} cannot be "{values[name]}": {why}{never}.'


def _inapplicable(kind: str, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    objectives = SETTINGS_BY_OBJECTIVE[kind]
    objective = str(values["objective"])
    if objective not in objectives:
        choices = listing(list(objectives), most=9, joint="or")
        yield "objective", f'The objective "{objective}" does not apply to the kind {kind}. Use {choices}.'
    for name in values:
        takers = [other for other, names in objectives.items() if name in names]
        if not takers:
            yield name, f"The setting {name} does not apply to the kind {kind}. Remove it."
        elif objective in objectives and objective not in takers:
            way_out = f"Remove it, or use the objective {listing(takers, most=9, joint='or')}."
            yield name, f"The setting {name} does not apply to the objective {objective}. {way_out}"


def _rounded(settings: Settings) -> tuple[Settings, list[str]]:
    def rounded(value: Any) -> Any:
        if isinstance(value, list):
            return [rounded(part) for part in value]
        return round(value, MAX_DECIMALS) if isinstance(value, float) else value

    changed = {name: rounded(value) for name, value in settings if rounded(value) != value}
    changed.pop("time_limit", None)
    return settings.model_copy(update=changed), list(changed)
