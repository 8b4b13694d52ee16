"""Read an input as its names and its mapping say if that is beyond doubt, and else by its data."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from schemas.findings import Finding, InvalidInputError, has_errors
from schemas.inputs import KINDS, main_table
from schemas.inputs.headers import match_headers
from tasks.infer.candidates import EVIDENCE, HINT, Candidate
from tasks.infer.choosing import choose
from tasks.infer.completing import completed, nothing_from
from tasks.infer.crew import read_crew
from tasks.infer.draft import (
    BUSY,
    CHOICES,
    COURSES,
    KIND,
    POOLS,
    RULES,
    SECTIONS,
    STUDENTS,
    Config,
    Draft,
    Question,
    merged,
)
from tasks.infer.minimums import names_minimum
from tasks.infer.other_kinds import is_main_of, read_other_kind, what_is_missing
from tasks.infer.people import could_name_people, roster_columns
from tasks.infer.seats import may_not_be_seats
from tasks.infer.survey import Survey, all_candidates, ask_for_code_page, survey
from tasks.infer.writing import passed_over
from tasks.names import name_keys
from tasks.read.config import normalised, table_mappings
from tasks.read.files import Watch
from tasks.read.folder import files_in, sources_in, unfinished
from tasks.read.inputs import Input
from tasks.read.remote import Snapshot
from tasks.read.stacking import READ_FROM
from tasks.records import ROW, RawInput, Validated
from tasks.reshape.cancelled import marks_in
from tasks.reshape.columns import is_aside, unmentioned_keys
from tasks.reshape.state import SAMPLE, TableState
from tasks.validate.inputs import validate_with_states
from tasks.words import quoted_list

_MOST_SURVEYED = 20_000  # rows of mapped choices: more would be slow to read again for a mere reason
SAVE_IT = " This warning ends once `allot init` has saved that."
_UNMATCHED = "nothing in it matches the courses or the people"


@dataclass(frozen=True, eq=False)
class Inference:
    """How an input is read: its tables, the `allot.toml` that says so, and the questions left open."""

    raw: RawInput  # each open question is an error among its findings
    config: Config  # the `allot.toml` that the reading equals, with the first option of each open question
    questions: tuple[Question, ...] = ()
    passed_over: Mapping[str, str] = field(
        default_factory=dict
    )  # why a file or sheet is not read, by its name


def infer_input(
    path: str | PathLike[str],
    *,
    config_file: str | PathLike[str] | None = None,
    date: dt.date | None = None,
    quiet: float = 0,
) -> RawInput:
    """As `tasks.read.read_input`, but what the names and `allot.toml` leave open is found from the data."""
    date = date or dt.date.today()
    with Snapshot(date) as snapshot:
        return _infer(Input(path, config_file, date, snapshot), {}, quiet).raw


def infer(
    path: str | PathLike[str],
    *,
    config_file: str | PathLike[str] | None = None,
    date: dt.date | None = None,
    answers: Mapping[str, Any] | None = None,
) -> Inference:
    """The reading of an input, and its open questions. `answers` are options' configs, `merged` into one."""
    date = date or dt.date.today()
    with Snapshot(date) as snapshot:
        source = Input(path, config_file, date, snapshot)
        inference = _infer(source, answers or {}, 0)
        with suppress(InvalidInputError):  # which the findings have
            return replace(
                inference, passed_over=passed_over(source.path, inference.raw, inference.passed_over)
            )
        return inference


def _infer(source: Input, answers: Mapping[str, Any], quiet: float) -> Inference:
    try:
        given = merged(source.given_config(), answers)
    except InvalidInputError:
        return Inference(source.read(quiet=quiet), {})
    as_told = Inference(source.read(given if answers else None, quiet=quiet), given)
    inference = as_told
    with suppress(InvalidInputError):  # the folder or a mapped file cannot be had, which the findings say
        if not _is_plain(as_told.raw, source.path) and _may_infer(as_told.raw, given, source.path):
            inference = _by_evidence(source, as_told, quiet)
    return inference if inference.questions else _with_crew(inference)


def _with_crew(inference: Inference) -> Inference:
    """The reading with what a crew's other columns add to it. It needs no other file, sheet or row."""
    raw, draft = inference.raw, Draft(inference.config)
    read_crew(raw, draft)
    if not draft.found:
        return inference
    config = normalised(merged(draft.found, raw.config))
    raw = replace(raw, config=config, findings=(*_told(draft), *raw.findings))
    return replace(inference, raw=raw, config=draft.config, questions=tuple(draft.questions))


def _by_evidence(source: Input, as_told: Inference, quiet: float) -> Inference:
    """A reading that is valid as told stands, unless the data speak against it."""
    given, watch = as_told.config, Watch()
    validated, states = _checked(as_told.raw)
    if _is_a_timed_crew(states):
        return as_told
    if validated.is_valid and not main_table(str(validated.kind)).is_ranked:
        return as_told
    if validated.is_valid and _is_all_mapped(given):
        return _with_what_is_unused(source, as_told, states)
    for other in sources_in(files_in(source.path)):
        watch.add(other.path)
    found = survey(source.path, given, source.date)
    blank = Draft(given, {"kind": KIND}, is_valid_as_told=validated.is_valid)
    blank.takes_one_each = validated.is_valid and _takes_one_each(validated, given)
    draft, candidate = _best_draft(source, found, blank, as_told.raw.kind)
    if draft is None:
        return _with_what_was_seen(as_told, found)
    if validated.is_valid and not (candidate and _is_misread(candidate, draft, states)):
        if not draft.reasons:
            return replace(as_told, passed_over=_reasons(found, draft))
        draft = Draft(given, reasons=draft.reasons)  # read as told again, to say why the others are not
    elif not draft.is_contested:
        ask_for_code_page(found, draft)
    watch.wait(quiet)
    inferred = _carried_out(source, found, draft)
    watch.check()
    if not draft.questions and _drops_a_faulty_table(inferred.raw, states):
        return as_told
    if draft.questions or validated.is_valid or not _is_made_out(validated):
        return inferred
    return inferred if _num_errors(_checked(inferred.raw)[0]) < _num_errors(validated) else as_told


def _with_what_is_unused(source: Input, as_told: Inference, states: Mapping[str, TableState]) -> Inference:
    """The reading that the user has fixed, with a word on each source and column that it leaves out."""
    given, raw = as_told.config, as_told.raw
    is_small = len(states[CHOICES.name].raw.frame) <= _MOST_SURVEYED
    if is_small and not _is_nightly(given) and passed_over(source.path, raw, {}):
        found, blank = survey(source.path, given, source.date), Draft(given, {"kind": KIND})
        if (draft := _best_draft(source, found, blank, raw.kind)[0]) and draft.reasons:
            as_told = _carried_out(source, found, Draft(given, reasons=draft.reasons))
    unused: dict[str, list[str]] = {}
    for state in states.values():
        keys = [key for key in unmentioned_keys(state) if key not in (READ_FROM, *state.mapping.joined)]
        names = name_keys(keys) if state.table in (CHOICES, STUDENTS) else []
        keys = [key for key in keys if key not in names]
        unused[state.raw.file] = [key for key in unused.get(state.raw.file, keys) if key in keys]
    parts = [nothing_from(keys, file) for file, keys in unused.items() if not all(map(is_aside, keys))]
    if not parts:
        return as_told
    message = f"The plan takes {'; '.join(parts)}. To silence this, name them in ignore in allot.toml."
    message += " Those about people then leave the hand-outs too."
    findings = (*as_told.raw.findings, Finding("warning", message))
    return replace(as_told, raw=replace(as_told.raw, findings=findings))


def _drops_a_faulty_table(raw: RawInput, states: Mapping[str, TableState]) -> bool:
    """Whether a reading is rid of errors by leaving out an optional table that has its own name and ids."""
    read = {table.file for table in raw.tables.values()}
    return any(
        has_errors(state.findings) and state.table.key[0] in state.keys and state.raw.file not in read
        for state in states.values()
        if not state.table.is_required and not state.mapping.skip
    )


def _is_a_timed_crew(states: Mapping[str, TableState]) -> bool:
    """Whether workers and tasks with their own times were found, whatever is wrong in their cells."""
    return "workers" in states and "tasks" in states and states["tasks"].has("time")


def _is_plain(raw: RawInput, path: Path) -> bool:
    """Whether every file is a long table under known headers. It looks at the first rows alone."""
    if raw.kind is None or raw.findings:
        return False
    mappings, headers = table_mappings(raw.kind, raw.config)[0], {}
    for name, table in raw.tables.items():
        state = TableState(KINDS[raw.kind][name], table, mappings[name])
        found = headers[name] = match_headers(state.table, state.headers, {})
        needed = [
            (column, about.stand_in) for column, about in state.table.columns.items() if about.is_required
        ]
        if any(len(found.get(column) or found.get(str(other), ())) != 1 for column, other in needed):
            return False
    main, name = main_table(raw.kind), SECTIONS.name if SECTIONS.name in raw.tables else COURSES.name
    if not main.is_ranked:
        return True
    if sum(value in headers[main.name] for value in main.values) != 1 or name not in raw.tables:
        return False
    courses, ids = raw.tables[name], "course" if "course" in headers[main.name] else "section"
    chosen, listed = (raw.tables[n].frame[headers[n].get(ids, [ROW])[0]].cast(str) for n in (main.name, name))
    is_listed = 2 * chosen.head(SAMPLE).is_in(listed.implode()).sum() >= min(len(chosen), SAMPLE)
    is_vague = any(may_not_be_seats(courses.headers[key]) for key in headers[name].get("capacity", ()))
    has_marks = any(marks_in(header, courses.frame[key]) for key, header in courses.headers.items())
    has_minimum = "min_load" not in headers[name] and any(map(names_minimum, courses.headers.values()))
    is_in_doubt = is_vague or has_marks or has_minimum
    return is_listed and not is_in_doubt and len(sources_in(files_in(path))) <= len(raw.tables)


def _may_infer(raw: RawInput, given: Config, path: Path) -> bool:
    """Not if the mapping is wrong or has a query, or an upload is under way."""
    if given.get("kind") is not None and raw.kind is None:
        return False
    kind, tables = raw.kind or KIND, given.get("tables", {})
    mappings, faults = table_mappings(kind, given)
    has_query = any(mapping.query for mapping in mappings.values())
    is_arriving = any(
        unfinished(files_in(path), [table for each in KINDS.values() for table in each.values()])
    )
    return isinstance(tables, dict) and not (faults or has_query or is_arriving)


def _is_all_mapped(given: Config) -> bool:
    """Whether the user has named both files, or keeps each night's beside the others."""
    choices, courses, sections = (
        given.get("tables", {}).get(t.name, {}) for t in (CHOICES, COURSES, SECTIONS)
    )
    return _is_nightly(given) or all(
        {"file", "sheet"} & keys.keys() for keys in (choices, courses | sections)
    )


def _is_nightly(given: Config) -> bool:
    return "{date}" in str(given.get("tables", {}).get(CHOICES.name, {}).get("file"))


def _checked(raw: RawInput) -> tuple[Validated, dict[str, TableState]]:
    """Validate without the settings, which flags may yet change, and which do not bear on the reading."""
    config = {key: raw.config[key] for key in ("kind", "tables") if key in raw.config}
    return validate_with_states(replace(raw, config=config), {})


def _num_errors(validated: Validated) -> int:
    return sum(finding.severity == "error" for finding in validated.findings)


def _is_made_out(validated: Validated) -> bool:
    """Whether each required table has been understood, whatever is wrong in its cells."""
    required = [name for name, table in KINDS.get(validated.kind or "", {}).items() if table.is_required]
    return bool(required) and all(len(validated.tables.get(name, ())) for name in required)


def _takes_one_each(validated: Validated, given: Config) -> bool:
    tables = validated.tables
    has_several = given.get("demand", 1) != 1 or (tables[STUDENTS.name]["demand"] > 1).any()
    return not (
        has_several
        or tables[CHOICES.name]["slot"].count()
        or any(len(tables[t.name]) for t in (SECTIONS, BUSY))
    )


def _best_draft(
    source: Input, found: Survey, draft: Draft, kind: str | None
) -> tuple[Draft | None, Candidate | None]:
    given, others = draft.given, [other for other in KINDS if other != KIND]
    is_told = given.get("kind") is not None or bool(found.mapped)
    if kind in others:
        if read_other_kind([kind], found, draft):
            return draft, None
        if is_told:
            return None, None
    candidates = all_candidates(found, draft)
    has_seats = any(one.listing_points >= EVIDENCE and one.points >= EVIDENCE + HINT for one in candidates)
    kinds = [k for k in others if not has_seats or sum(t.is_required for t in KINDS[k].values()) > 1]
    if kind is None and read_other_kind(kinds, found, draft):
        return draft, None

    if kind is None and any(is_main_of(view, other) for view in found.others() for other in others):
        return None, None  # two kinds are named, which the reading has reported

    def is_sound(candidate: Candidate) -> bool:
        trial = completed(candidate, found, Draft(given, {"kind": KIND}))
        return _is_made_out(_checked(source.read(trial.config))[0])

    if (best := choose(candidates, found, draft, is_sound)) is None:
        return None, None
    num_asked = len(draft.questions)
    completed(best, found, draft)
    draft.questions = draft.questions[: num_asked or None]  # the others depend on the answer to the first
    return draft, best


def _is_misread(candidate: Candidate, draft: Draft, states: Mapping[str, TableState]) -> bool:
    """Whether the data speak against a reading that goes by the names and headers, and is valid."""
    main, tables = states[CHOICES.name], draft.config["tables"]
    if main.raw.file != candidate.view.source.label or draft.has_objection:
        return True
    if COURSES.name in states and states[COURSES.name].mapping.gives_seats:
        return True  # the seats may be an answer, which the rest of this reading goes with
    seats = states.get(draft.seats_table.name)
    minimum = tables.get(draft.seats_table.name, {}).get("columns", {}).get("min_load")
    if seats and minimum and names_minimum(minimum) and not seats.has("min_load"):
        return True
    owner = next((c for c in candidate.view.columns if c.key == main.keys.get("student")), None)
    is_guessed = "student" not in main.mapping.columns and main.layout != "long" and "slot" not in main.keys
    has_slots = isinstance(tables[CHOICES.name].get("choices"), dict) and not main.mapping.choices
    id_key = tables[CHOICES.name].get("columns", {}).get("student")
    num_ids = max((len(c.counts) for c in candidate.view.columns if c.key == id_key), default=0)
    return (
        bool(owner and is_guessed and not could_name_people(owner, candidate.view))
        or bool(owner and is_guessed and len(owner.counts) < num_ids)  # namesakes would be merged
        or (candidate.view.keys.get("header_row") == 0 and main.header_row is not None)
        or (candidate.view.keys.get("turned", False) and not main.mapping.turned)
        or has_slots
        or (
            main.layout == "matrix"
            and not main.mapping.value
            and tables[CHOICES.name].get("value") == "score"
        )
        or any(t.name not in states and "file" in tables.get(t.name, {}) for t in (POOLS, RULES))
        or (
            STUDENTS.name not in states
            and "file" in tables.get(STUDENTS.name, {})
            and "demand" in roster_columns(candidate.view)
        )
    )


def _reasons(found: Survey, draft: Draft) -> dict[str, str]:
    unreadable = {
        source: f"it cannot be read ({why.message.rstrip('.')})" for source, why in found.unreadable.items()
    }
    mapped = found.mapped.get(CHOICES.name)  # then no other source was tried as the choices
    unused = f"{mapped.label} is set as the choices, and this fits no other table" if mapped else _UNMATCHED
    unused = "it was not weighed, as the choices are in question" if draft.is_contested else unused
    viewed = {view.source: unused for view in found.views}
    reasons = dict.fromkeys(found.sources, "it holds no table") | viewed | unreadable | draft.reasons
    return {source.label: why for source, why in reasons.items()}


def _carried_out(source: Input, found: Survey, draft: Draft) -> Inference:
    reasons = _reasons(found, draft)
    raw = source.read(draft.config, reasons)
    return Inference(
        replace(raw, findings=(*_told(draft), *raw.findings)), draft.config, tuple(draft.questions), reasons
    )


def _told(draft: Draft) -> list[Finding]:
    """The open questions; or else what was read as what, if that is more than the user has said."""
    if draft.questions or {**draft.config, "kind": None} == {**draft.given, "kind": None}:
        return [question.as_finding() for question in draft.questions]
    return [Finding("warning", f"Read by what the files hold: {'; '.join(draft.summary)}.{SAVE_IT}")]


def _with_what_was_seen(inference: Inference, found: Survey) -> Inference:
    """Say why no reading was found: a file that cannot be read, or else what each file has."""
    raw = inference.raw
    faults = [fault for source, fault in found.unreadable.items() if source.is_surely_a_table]
    if not has_errors(raw.findings):
        return inference
    if faults:
        rest = [finding for finding in raw.findings if finding not in faults and not finding.is_incomplete]
        return replace(inference, raw=replace(raw, findings=(*faults, *rest)))
    seen = [replace(fault, severity="warning") for fault in found.unreadable.values() if raw.kind is None]
    for view in found.others() if raw.kind is None else ():
        headers = quoted_list([column.key for column in view.columns], most=6)
        message = f"This has the columns {headers}, and a first row {view.first_row()}."
        seen.append(Finding("warning", f"{message} {what_is_missing(view)}", view.source.label))
    return replace(inference, raw=replace(raw, findings=(*raw.findings, *seen)))
