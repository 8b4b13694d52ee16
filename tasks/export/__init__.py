"""Where a run's tables go: hand-outs in its own folder, and by `send`, databases, folders and buckets."""

import logging
import tempfile
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from tasks.export.spreadsheets import write_csv, write_workbook
from tasks.records import Results
from tasks.store.files import flush, flush_tree


@dataclass(frozen=True)
class Handout:
    """A file or a folder, called `entry` in a result folder, that `write` makes from the results."""

    entry: str
    write: Callable[[Results, Path], None]
    needs_plan: bool = False

    def suits(self, results: Results) -> bool:
        return not (self.needs_plan and results.status == "invalid")


HANDOUTS = {
    "xlsx": Handout("plan.xlsx", write_workbook, needs_plan=True),
    "csv": Handout("plan_csv", write_csv),
}
"""By the choices of the setting `export`."""

logger = logging.getLogger("allotflow")


def write_handout(results: Results, name: str, folder: Path) -> Path:
    """Write one hand-out into a folder, where it appears whole and in place of any earlier one."""
    handout = HANDOUTS[name]
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
        draft, target = Path(scratch, handout.entry), folder / handout.entry
        handout.write(results, draft)
        flush_tree(Path(scratch))
        if target.is_dir():
            target.rename(Path(scratch, "old"))
        draft.replace(target)
    flush(folder)
    return target


def add_handouts(results: Results, names: Collection[str], folder: Path) -> tuple[str, ...]:
    """Write those of the named hand-outs that a result folder lacks, and say which could not be written.

    A failure is only logged and returned, since the plan matters more than any hand-out.
    """
    failures = []
    for name, handout in HANDOUTS.items():
        if name in names and handout.suits(results) and not (folder / handout.entry).exists():
            try:
                write_handout(results, name, folder)
            except Exception as error:  # a writer's library may raise anything
                why = getattr(error, "strerror", None) or type(error).__name__
                failures.append(
                    f"{handout.entry} could not be written ({why}). The results are whole, and "
                    f"`allot export RESULTS --export {name}` tries again."
                )
                logger.warning("%s", failures[-1])
    return tuple(failures)
