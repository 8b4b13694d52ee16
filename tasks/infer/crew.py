"""Find a crew's skills and absences, in columns under other headers."""

import re

import polars as pl

from schemas.inputs import KINDS
from schemas.inputs.headers import find_header, match_headers
from tasks.infer.draft import MAX_OPTIONS, Draft, section
from tasks.infer.vocabulary import Hint
from tasks.read.config import table_mappings
from tasks.records import RawInput
from tasks.reshape.cells import FLAGS
from tasks.reshape.columns import usable_headers
from tasks.reshape.ids import among
from tasks.reshape.state import SAMPLE, TableState
from tasks.words import quoted, quoted_list

_ABSENT = Hint(
    "absen* sick* ill off away leave holiday* vacation* unavailab* not_available not_in krank* abwesend"
)
_PRESENT = Hint("in_today here present today working on_duty on_shift avail* attend* anwesend")
_ABSENCE = re.compile(
    r"(?i)\W*((on |annual |off )?(sick( leave)?|leave|holiday|vacation)|absent|ill|off|away)\W*"
)


def read_crew(raw: RawInput, draft: Draft) -> None:
    """Map a column of the tasks that holds the workers' skills, and ask about one that marks absences."""
    if raw.kind is None or not {"tasks", "workers"} <= raw.tables.keys():
        return
    mappings, faults = table_mappings(raw.kind, raw.config)
    if faults:
        return
    tasks, workers = (
        TableState(KINDS[raw.kind][name], raw.tables[name], mappings[name]) for name in ("tasks", "workers")
    )
    _read_skills(tasks, workers, draft)
    _ask_about_absences(workers, draft)


def _read_skills(tasks: TableState, workers: TableState, draft: Draft) -> None:
    (of_tasks, others), (of_workers, _) = _columns(tasks), _columns(workers)
    if "time" not in of_tasks or "skill" in of_tasks or "skills" not in of_workers:
        return
    held = {skill for cell in of_workers["skills"].drop_nulls() for skill in _skills(cell)}
    found = [column.name for column in others if _are_mostly(column, held)]
    if len(found) == 1:
        draft.set(tasks.table, columns={"skill": found[0]})
        draft.summary.append(f"the skill that each task needs under {quoted(found[0])}")
    elif found:
        options = [(quoted(key), section(tasks.table, columns={"skill": key})) for key in found]
        options = [*options[: MAX_OPTIONS - 1], ("None of them", section(tasks.table, ignore=found))]
        draft.ask(f"In {tasks.raw.file}, which column has the skill that a task needs?", options)


def _ask_about_absences(workers: TableState, draft: Draft) -> None:
    """Ask about each unused column that marks some as absent, and about new marks in one that is in use."""
    known = {column.name: list[str]() for column in _columns(workers)[1]}
    for wanted, marks in workers.mapping.cancelled.items():
        if wanted not in workers.mapping.ignore:
            known |= dict.fromkeys(find_header(wanted, workers.headers), marks)
    for key, old in known.items():
        seen = _absences(workers.raw.frame[key])
        is_old = among(seen, pl.Series(old, dtype=pl.String))
        if new := [mark for mark, is_so in zip(seen, is_old, strict=True) if not is_so]:
            draft.ask(
                f"In {workers.raw.file}, {quoted(key)} says {quoted_list(new, 'or')} for some. "
                "Are they absent?",
                [
                    ("Yes: give them no task", section(workers.table, cancelled={key: old + new})),
                    ("No: they work like the others", section(workers.table, ignore=[key])),
                ],
            )


def _columns(state: TableState) -> tuple[dict[str, pl.Series], list[pl.Series]]:
    """The cells of each of the table's columns that the file has, and those of its other columns."""
    headers, frame = usable_headers(state), state.raw.frame
    chosen = {
        name: keys[0]
        for name, wanted in state.mapping.columns.items()
        if (keys := find_header(wanted, headers))
    }
    found = match_headers(state.table, headers, chosen)
    taken = {key for keys in found.values() for key in keys}
    return {name: frame[keys[0]] for name, keys in found.items()}, [
        frame[k] for k in headers if k not in taken
    ]


def _skills(cell: str) -> set[str]:
    return {part.strip().casefold() for part in re.split("[,;|]", cell)} - {""}


def _are_mostly(column: pl.Series, held: set[str]) -> bool:
    """Whether most filled cells name only skills that some worker has. Numbers would do so by chance."""
    cells = [skills for cell in column.drop_nulls().head(SAMPLE) if (skills := _skills(cell))]
    named = {skill for skill in held if not skill.isdecimal()}
    return 2 * sum(skills <= named for skills in cells) > len(cells)


def _absences(column: pl.Series) -> list[str]:
    """The distinct cells that mark a worker as absent, by the header or by themselves."""
    cells = [cell for cell in column.drop_nulls().unique(maintain_order=True).head(SAMPLE) if cell.strip()]
    flags = {cell: (FLAGS | {"x": True}).get(cell.strip().casefold()) for cell in cells}
    if None not in flags.values() and (_ABSENT(column.name) or _PRESENT(column.name)):
        return [cell for cell, flag in flags.items() if flag == _ABSENT(column.name)]
    return [cell for cell in cells if _ABSENCE.fullmatch(cell)]
