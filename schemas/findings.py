"""A problem with the input, and the error that carries some."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from schemas.errors import AllotflowError


@dataclass(frozen=True)
class Finding:
    """One problem with the input. `message` says what is wrong and the way out, but not the place."""

    severity: Literal["error", "warning"]
    message: str
    file: str | None = None
    row: int | None = None  # as the user sees it in the file, from 1
    column: str | None = None  # as the user's header spells it
    value: str | None = None
    is_incomplete: bool = False  # a file is absent, empty or cut short, so waiting for it may help

    def as_row(self) -> dict[str, Any]:
        """The finding as a row of the result table `findings`."""
        return {
            name: getattr(self, name) for name in ("severity", "message", "file", "row", "column", "value")
        }

    def __str__(self) -> str:
        place = " ".join(filter(None, [self.file, f"row {self.row}" if self.row else None]))
        place = ", ".join(filter(None, [place, self.column and f'column "{self.column}"']))
        return f"{place}: {self.message}" if place else self.message


class InvalidInputError(AllotflowError, ValueError):
    """The input or the settings are wrong. Trying again will not help."""

    def __init__(self, findings: Iterable[Finding] | str) -> None:
        self.findings = (Finding("error", findings),) if isinstance(findings, str) else tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


class InputUnavailableError(AllotflowError, OSError):
    """The input cannot be had just now: a missing drop, a file being written, a lost connection."""


def has_errors(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)
