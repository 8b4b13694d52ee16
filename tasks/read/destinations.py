"""Read the `[destinations.*]` of `allot.toml`. They are kept apart, as they may hold passwords."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from schemas.config import DestinationMapping
from schemas.findings import InvalidInputError
from schemas.results import RESULT_TABLES
from tasks.read.config import config_error, load_config, normalised
from tasks.read.remote import Snapshot
from tasks.read.secrets import as_a_name, without_login
from tasks.records import Destination
from tasks.store.drops import absolute
from tasks.words import did_you_mean, quoted

_KEYS = [field.alias or name for name, field in DestinationMapping.model_fields.items()]


def read_destinations(config_file: str) -> tuple[Destination, ...]:
    """Read the destinations of a settings file, at a path or a URL."""
    with Snapshot(dt.date.today()) as snapshot:
        config = normalised(load_config(snapshot.fetch(config_file)))
    return destinations_in(config.get("destinations", {}), without_login(absolute(config_file)))


def destinations_in(sections: Any, config_file: str | None) -> tuple[Destination, ...]:
    """Check the sections. Raises `InvalidInputError` with all that is wrong, and quotes no URL."""
    if not isinstance(sections, dict) or not all(isinstance(keys, dict) for keys in sections.values()):
        message = "destinations should hold a named section for each, such as [destinations.reporting]."
        raise InvalidInputError([config_error(message)])
    found, problems = [], []
    for name, keys in sections.items():
        try:
            mapping = DestinationMapping.model_validate(
                {key.strip().lower().replace("-", "_"): value for key, value in keys.items()}
            )
            found.append(Destination(as_a_name(name), mapping, config_file))
            faults = [
                f"there is no result table {quoted(as_a_name(table))}."
                + did_you_mean(table, list(RESULT_TABLES))
                for table in mapping.tables or ()
                if table not in RESULT_TABLES
            ]
        except ValidationError as error:
            faults = list(_malformed(error))
        problems += [config_error(f"Under [destinations.{as_a_name(name)}], {fault}") for fault in faults]
    if problems:
        raise InvalidInputError(problems)
    return tuple(found)


def _malformed(error: ValidationError) -> Iterator[str]:
    for problem in error.errors(include_input=False):
        key = as_a_name(str(problem["loc"][0])) if problem["loc"] else ""
        why = problem["msg"].replace("Input should", "it should").removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            hint = did_you_mean(key, _KEYS) or " A setting goes above the first section."
            yield f"there is no key {quoted(key)}.{hint}"
        else:
            yield f"{key} is wrong: {why}." if key else f"{why}."
