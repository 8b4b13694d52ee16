"""One sheet of a workbook in any format: its cells as text, and what their values alone do not show."""

from dataclasses import dataclass, field

import polars as pl


@dataclass
class Sheet:
    """Rows and columns count from 0."""

    name: str
    format: str
    columns: dict[int, pl.Series] = field(default_factory=dict)
    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # over `columns`: by column, then row
    merged: list[tuple[range, range]] = field(default_factory=list)  # the columns and the rows of each
    hidden_rows: list[int] = field(default_factory=list)

    def put(self, column: int, row: int, text: str) -> None:
        self.texts.setdefault(column, {})[row] = text


def clock_text(seconds: float) -> str:
    """
    >>> clock_text(5400), clock_text(93599.9999)
    ('1:30:00', '26:00:00')
    """
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def number_text(number: float) -> str:
    """A number with the 15 digits that a spreadsheet keeps.

    >>> number_text(7.0), number_text(0.1 + 0.2), number_text(202601234567.0)
    ('7', '0.3', '202601234567')
    """
    return str(int(number)) if number.is_integer() else f"{number:.15g}"
