"""Destinations: the formats that a run's tables are handed out in."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from tasks.export.spreadsheets import write_csv, write_workbook
from tasks.records import Results


@dataclass(frozen=True)
class Handout:
    """A file or a folder, called `entry` in a result folder, that `write` makes from the results."""

    entry: str
    write: Callable[[Results, Path], None]
    needs_plan: bool = False


HANDOUTS = {
    "xlsx": Handout("plan.xlsx", write_workbook, needs_plan=True),
    "csv": Handout("plan_csv", write_csv),
}
"""By the choices of the setting `export`."""


def write_handouts(results: Results, names: Collection[str], folder: Path) -> None:
    """Write the named hand-outs into a folder. An invalid run gets only those that need no plan."""
    for name, handout in HANDOUTS.items():
        if name in names and not (handout.needs_plan and results.status == "invalid"):
            handout.write(results, folder / handout.entry)
