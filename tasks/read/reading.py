"""The reading of one table: what is asked for, and what is noticed on the way."""

from dataclasses import dataclass, field
from typing import Any

from schemas.config import TableMapping
from schemas.findings import Finding, InvalidInputError
from schemas.inputs import Table
from tasks.records import RawInput

STILL_ARRIVING = "If the files are still arriving, try again when they are all there."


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

    def setting(self, text: str) -> str:
        return setting(self.table, text)


def setting(table: Table, text: str) -> str:
    """The end of a sentence that tells the user what to put in the mapping."""
    return f"set {text} under [tables.{table.name}] in allot.toml"


def is_incomplete(raw: RawInput) -> bool:
    """Whether a required file is absent, empty or cut short, so that waiting for the drop may help."""
    return any(finding.message.endswith(STILL_ARRIVING) for finding in raw.findings)
