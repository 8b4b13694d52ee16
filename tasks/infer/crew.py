"""Find a crew's skills and absences, in columns under other headers."""

import re

import polars as pl

from schemas.inputs import KINDS
from schemas.inputs.headers import find_header
from tasks.infer.draft import MAX_OPTIONS, Draft, merged, section
from tasks.infer.views import MOST_COLUMNS
from tasks.infer.vocabulary import NOTHING, Hint
from tasks.read.config import table_mappings
from tasks.records import RawInput
from tasks.reshape.cancelled import MARKS
from tasks.reshape.columns import candidates, usable_headers
from tasks.reshape.ids import among
from tasks.reshape.state import SAMPLE, TableState
from tasks.words import quoted, quoted_list

_ABSENT = Hint(
    "absen* sick* ill off away leave holiday* vacation* unavailab* not_available not_in krank* abwesend"
)
_PRESENT = Hint("in_today here present today working on_site on_duty on_shift avail* attend* anwesend")
_ABSENCE = re.compile(
    r"(?i)\b(sick|ill|absent|holiday|vacation|(on|annual) leave)\b|^\W*(leave|off|away)\W*$"
)
_SKILLS = Hint("ticket* trade* qualif* cert* licen* train* competen* can_do need* requir*")


def read_crew(raw: RawInput, draft: Draft) -> None:
    """Map the columns that hold skills, and ask about those that mark absences."""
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
    """Find a column of each table with the same words. Ask unless one of the two has its usual header."""
    (of_tasks, other_tasks), (of_workers, other_workers) = _columns(tasks), _columns(workers)
    needed, held = of_tasks.get("skill"), of_workers.get("skills")
    if "time" not in of_tasks or not (needed is None or held is None):
        return
    has_usual_header = needed is not None or held is not None
    pairs = [
        (need.name, own.name)
        for need in (other_tasks[:MOST_COLUMNS] if needed is None else [needed])
        for own in (other_workers[:MOST_COLUMNS] if held is None else [held])
        if _SKILLS(f"{need.name} {own.name}") or has_usual_header
        if _are_mostly_held(need, own)
    ]
    options = [
        (
            f"{quoted(need)} and {quoted(own)}",
            merged(
                section(tasks.table, columns={"skill": need}), section(workers.table, columns={"skills": own})
            ),
        )
        for need, own in pairs
    ]
    if len(pairs) == 1 and has_usual_header:
        draft.found = merged(draft.found, options[0][1])
        draft.summary.append(f"the skills that tasks need and workers have under {options[0][0]}")
    elif pairs:
        state, side = (tasks, 0) if needed is None else (workers, 1)
        refusal = ("None of them", section(state.table, ignore=sorted({pair[side] for pair in pairs})))
        text = f"Which columns of {tasks.raw.file} and {workers.raw.file} say who can do what?"
        draft.ask(text, [*options[: MAX_OPTIONS - 1], refusal])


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
    found, frame = candidates(state), state.raw.frame
    taken = {key for keys in found.values() for key in keys}
    others = [frame[key] for key in usable_headers(state) if key not in taken]
    return {name: frame[keys[0]] for name, keys in found.items() if keys}, others


def _skills(cell: str) -> set[str]:
    return {part.strip().casefold() for part in re.split("[,;|]", cell)} - {""}


def _are_mostly_held(needed: pl.Series, held: pl.Series) -> bool:
    """Whether most filled cells name only skills that some worker has. Numbers and flags would by chance."""
    cells = [skills for cell in needed.drop_nulls().head(SAMPLE) if (skills := _skills(cell))]
    known = {skill for cell in held.drop_nulls().unique() for skill in _skills(cell) if not skill.isdecimal()}
    known -= MARKS.keys()
    return 2 * sum(skills <= known for skills in cells) > len(cells)


def _absences(column: pl.Series) -> list[str]:
    """The distinct cells that mark a worker as absent, by the header or by themselves."""
    cells = [cell for cell in column.drop_nulls().unique(maintain_order=True).head(SAMPLE) if cell.strip()]
    flags = {cell: MARKS.get(cell.strip().casefold()) for cell in cells}
    flags = {
        cell: flag for cell, flag in flags.items() if flag is not None or not NOTHING.fullmatch(cell.lower())
    }
    if not any(flag is None and re.search(r"\d", cell) for cell, flag in flags.items()):  # days or hours
        if _ABSENT(column.name):
            return [cell for cell, flag in flags.items() if flag is not False]
        if _PRESENT(column.name) and any(flag is not None for flag in flags.values()):
            return [cell for cell, flag in flags.items() if not flag]
    return [cell for cell in cells if _ABSENCE.search(cell)]
