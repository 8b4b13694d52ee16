"""The reading of one table: what is asked for, and what is noticed on the way."""

from dataclasses import dataclass, field
from typing import Any

from schemas.config import TableMapping
from schemas.findings import Finding, InvalidInputError
from schemas.inputs import Table
from tasks.records import RawInput


@dataclass
class Reading:
    file: str  # what findings call it
    table: Table
    mapping: TableMapping
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[Finding] = field(default_factory=list)

    def warn(self, message: str, row: int | None = None) -> None:
        self.warnings.append(Finding("warning", message, self.file, row))

    def refusal(self, message: str, row: int | None = None) -> InvalidInputError:
        return InvalidInputError([Finding("error", message, self.file, row)])

    def cut_short(self, message: str) -> InvalidInputError:
        return InvalidInputError([incomplete(message, self.file)])

    def setting(self, text: str) -> str:
        return setting(self.table, text)


def setting(table: Table, text: str) -> str:
    """The end of a sentence that tells the user what to put in the mapping."""
    return f"set {text} under [tables.{table.name}] in allot.toml"


def incomplete(message: str, file: str | None = None, value: str | None = None) -> Finding:
    """An error about a file that may only be late."""
    advice = "If the files are still arriving, try again when they are all there."
    return Finding("error", f"{message} {advice}", file, value=value, is_incomplete=True)


def is_incomplete(raw: RawInput) -> bool:
    """Whether a required file is absent, empty or cut short, so that waiting for the drop may help."""
    return any(finding.is_incomplete for finding in raw.findings)
