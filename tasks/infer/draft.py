"""A reading in the making: the `allot.toml` that it equals, and the questions that it leaves open."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from schemas.findings import Finding
from schemas.inputs import KINDS, Table, main_table
from tasks.read.folder import Source

KIND = next(kind for kind in KINDS if main_table(kind).is_ranked)
CHOICES, COURSES, STUDENTS, POOLS, RULES = (
    KINDS[KIND][name] for name in ("choices", "courses", "students", "pools", "rules")
)
SECTIONS, MEETINGS, BUSY, QUOTAS, PRIORITIES = (
    KINDS[KIND][name] for name in ("sections", "meetings", "busy", "quotas", "priorities")
)

Config = dict[str, Any]
MAX_OPTIONS = 5


@dataclass(frozen=True)
class Option:
    """One answer to a question, and what it adds to `allot.toml`."""

    label: str
    config: Config  # the part of `allot.toml` that this answer means; empty if the files must change


@dataclass(frozen=True)
class Question:
    """Something that the files leave open, and its possible answers."""

    text: str
    options: tuple[Option, ...]
    is_about_seats: bool = False  # any number answers it, and so would a table of courses that is late

    def __str__(self) -> str:
        return "\n".join([self.text, *(f"  {n}. {option.label}" for n, option in enumerate(self.options, 1))])

    def as_finding(self) -> Finding:
        options = " ".join(f"({number}) {option.label}." for number, option in enumerate(self.options, 1))
        message = f"{self.text} {options} To answer, run `allot init` on the input."
        return Finding("error", message, is_incomplete=self.is_about_seats)


def merged(config: Mapping[str, Any], more: Mapping[str, Any]) -> Config:
    """Both configurations in one. Where they differ, `more` wins. Lists of what to pass over add up.

    >>> merged({"tables": {"a": {"file": "x", "blank": ["-"]}}}, {"tables": {"a": {"blank": ["0"]}}})
    {'tables': {'a': {'file': 'x', 'blank': ['-', '0']}}}
    """
    whole = dict(config)
    for key, value in more.items():
        if isinstance(value, Mapping) and isinstance(whole.get(key), Mapping):
            value = merged(whole[key], value)
        elif key in ("blank", "ignore") and isinstance(value, list) and isinstance(whole.get(key), list):
            value = list(dict.fromkeys([*whole[key], *value]))
        whole[key] = value
    return whole


def section(table: Table, **keys: Any) -> Config:
    return {"tables": {table.name: keys}}


@dataclass
class Draft:
    given: Config  # what the user has said, which always wins
    found: Config = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)  # what was read as what, in words
    reasons: dict[Source, str] = field(default_factory=dict)  # why a source is not read
    is_valid_as_told: bool = False  # by names and headers, which then settle all but an objection
    takes_one_each: bool = False  # whether, so read, nobody could have two meetings that clash
    seats_table: Table = COURSES  # or the sections
    has_objection: bool = False  # whether a question comes from data that speak against those
    is_contested: bool = False  # whether another source could hold the choices as well

    @property
    def config(self) -> Config:
        return merged(self.found, self.given)

    def said(self, table: Table) -> Mapping[str, Any]:
        """The user's own section for the table."""
        keys: Mapping[str, Any] = self.given.get("tables", {}).get(table.name, {})
        return keys

    def set(self, table: Table, **keys: Any) -> None:
        self.found = merged(self.found, section(table, **keys))

    def ask(
        self,
        text: str,
        options: Iterable[tuple[str, Config]],
        *,
        is_about_seats: bool = False,
        is_objection: bool = False,
    ) -> None:
        """Add a question. Its first option is assumed meanwhile, so that the other problems show too."""
        offered = [Option(*option) for option in options][:MAX_OPTIONS]
        if len(offered) == 1:
            offered.append(Option("No: I will change the files", {}))
        self.has_objection |= is_objection
        self.questions.append(Question(text, tuple(offered), is_about_seats))
        self.found = merged(self.found, offered[0].config)
