"""Propose an `allot.toml` for a folder whose files and headers are not the usual ones.

Each file is tried as the main table of each kind. Headers are evidence, and so are ids that files share.
"""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from schemas.config import TableMapping
from schemas.findings import InvalidInputError
from schemas.inputs import KINDS, Table, main_table
from schemas.inputs.headers import choice_number, match_headers
from tasks.read.files import read_file
from tasks.read.folder import Source, files_in, naming, sources_in
from tasks.read.reading import Reading
from tasks.records import ROW
from tasks.reshape.columns import is_aside
from tasks.reshape.ids import loosely, tidied

_MOST_FILES, _MOST_COLUMNS, _MOST_ROWS, _MOST_WORDS = 20, 60, 5000, 12


@dataclass(eq=False)
class _File:
    source: Source
    frame: pl.DataFrame

    @cached_property
    def cells(self) -> dict[str, set[str]]:
        return {column.name: set(loosely(tidied(column)).drop_nulls()) for column in self.frame}

    def is_numeric(self, key: str) -> bool:
        return bool(self.cells[key]) and all(
            re.fullmatch(r"[\d.,:+-]+|inf", cell) for cell in self.cells[key]
        )


@dataclass(eq=False)
class _Entry:
    """One `[tables.*]` section, and how much speaks for it."""

    table: Table
    file: _File
    evidence: float = 0
    matched: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)

    def key_of(self, name: str) -> str | None:
        return self.columns.get(name) or self.matched.get(name)

    def free(self) -> list[str]:
        taken = {*(self.matched | self.columns).values(), *self.keys.get("choices", ())}
        return [key for key in self.file.cells if key not in taken]


def propose(path: Path) -> str | None:
    """The text of an `allot.toml`, with its guesses marked. None if nothing there looks like an input."""
    files = [file for source in sources_in(files_in(path))[:_MOST_FILES] if (file := _sample(source))]
    plans = [(kind, _entries(kind, file, files)) for kind in KINDS for file in files]
    kind, entries = max(plans, key=lambda plan: sum(entry.evidence for entry in plan[1]), default=("", []))
    if sum(entry.evidence for entry in entries) <= 1:
        return None
    return "\n\n".join([f'kind = "{kind}"', *map(_section, entries)]) + "\n"


def _sample(source: Source) -> _File | None:
    try:
        raw = read_file(
            source.path, source.sheet, Reading(source.label, main_table("students"), TableMapping())
        )
    except InvalidInputError:
        return None
    columns = raw.frame.drop(ROW).head(_MOST_ROWS).get_columns()[:_MOST_COLUMNS]
    return _File(source, pl.DataFrame(columns)) if columns else None


def _entry(table: Table, file: _File) -> _Entry:
    found = match_headers(table, {key: key for key in file.cells}, {})
    entry = _Entry(table, file, matched={name: keys[0] for name, keys in found.items()})
    entry.columns = {name: keys[0] for name, keys in found.items() if len(keys) > 1}
    entry.guessed = {"columns"} if entry.columns else set()
    words = re.findall(r"[^\W\d_]+", file.source.name)
    entry.evidence = len(set(entry.matched.values())) + any(naming(word, table) for word in words)
    if "rank" in table.values and sum(bool(choice_number(key)) for key in file.cells) > 1:
        entry.keys["layout"], entry.evidence = "wide", entry.evidence + 2
    is_numeric = len(entry.free()) > 1 and all(map(file.is_numeric, entry.free()))
    if "time" in table.values and list(found) == [table.key[0]] and is_numeric:  # no other file need show it
        entry.keys["layout"], entry.evidence = "matrix", entry.evidence + 0.5
    return entry


def _entries(kind: str, main: _File, files: list[_File]) -> list[_Entry]:
    entries = [_entry(main_table(kind), main)]
    for table in sorted(KINDS[kind].values(), key=lambda table: not table.is_required):
        referrer = next((entry for entry in entries if table.name in entry.table.refers.values()), None)
        free = [file for file in files if all(file is not entry.file for entry in entries)]
        if table.role == "main" or not free:
            continue
        options = [(_entry(table, file), _link(referrer, table, file)) for file in free]
        entry, link = max(options, key=lambda option: option[0].evidence + 2 * bool(option[1]))
        has_columns = all(
            name in entry.matched for name in list(table.columns)[1:] if table.columns[name].is_required
        )
        if table.is_required or (
            has_columns and (link or (referrer is None and table.key[0] in entry.matched))
        ):
            entries.append(entry)
            if link and referrer:
                _join(referrer, entry, *link)
    for entry in entries:
        _guess_the_rest(entry)
    return entries


def _link(referrer: _Entry | None, table: Table, file: _File) -> tuple[str, str, list[str]] | None:
    """The column of `file` whose ids the referrer uses, in which layout, and in which of its columns."""
    if referrer is None:
        return None
    cells, headers = referrer.file.cells, set(loosely(pl.Series(list(referrer.file.cells))))
    name = next(name for name, other in referrer.table.refers.items() if other == table.name)
    for key, ids in file.cells.items():
        if len(ids) < len(file.frame):
            continue
        usable = [other for other in cells if other in referrer.free() or other == referrer.key_of(name)]
        holders = [other for other in usable if 2 * len(cells[other] & ids) > len(cells[other])]
        parts = {
            other: {p.strip() for cell in cells[other] for p in re.split("[,;|>]", cell)} for other in usable
        }
        lists = [other for other in usable if 2 * len(parts[other] & ids) > len(parts[other])]
        is_across = bool(referrer.table.values) and name == referrer.table.key[1]
        has_numbers = all(referrer.file.is_numeric(other) for other in holders)
        if is_across and 2 * len(headers & ids) > len(headers) and (has_numbers or not file.is_numeric(key)):
            return key, "matrix", []
        if referrer.key_of(name) in holders and referrer.keys.get("layout") is None:
            return key, "long", [str(referrer.key_of(name))]
        if is_across and "rank" in referrer.table.values and (len(holders) > 1 or (lists and not holders)):
            return (key, "wide", holders) if holders else (key, "list", lists[:1])
        if holders and not file.is_numeric(key):
            return key, "long", holders[:1]
    return None


def _join(referrer: _Entry, entry: _Entry, key: str, layout: str, holders: list[str]) -> None:
    entry.evidence += 2 + (layout in ("wide", "list"))
    if entry.key_of(entry.table.key[0]) != key:
        entry.columns[entry.table.key[0]] = key
    name = next(name for name, other in referrer.table.refers.items() if other == entry.table.name)
    if layout != "long":
        referrer.keys["layout"] = layout
    if layout == "wide" and any(choice_number(holder, bare=True) is None for holder in holders):
        referrer.keys["choices"] = holders
        referrer.guessed.add("choices")
    if layout in ("long", "list") and referrer.key_of(name) != holders[0]:
        referrer.columns[name] = holders[0]


def _guess_the_rest(entry: _Entry) -> None:
    """A missing id is the first free column; a missing number, the first free column of numbers."""
    table, layout = entry.table, entry.keys.get("layout")
    names = [
        name for name, column in table.columns.items() if column.is_required and name not in table.values
    ]
    if table.values and layout is None and not any(map(entry.key_of, table.values)):
        names.append(table.values[0])
    for name in names[:1] if layout else names:
        free = [key for key in entry.free() if not is_aside(key)]
        free = free if table.columns[name].form == "id" else list(filter(entry.file.is_numeric, free))
        if not entry.key_of(name):
            entry.evidence -= 0.25 if free else 1
            entry.columns |= dict.fromkeys([name], free[0]) if free else {}
            entry.guessed.add("columns")
    values = [key for name in table.values if layout is None and (key := entry.key_of(name))]
    values = entry.free() if layout == "matrix" else values
    cells = set().union(*(entry.file.cells[key] for key in values))
    if len(table.values) > 1 and (layout == "matrix" or len(values) > 1):
        entry.keys["value"] = (
            "rank" if "1" in cells and all(c.isdigit() and c != "0" for c in cells) else "score"
        )
        entry.guessed.add("value")
    words = sorted(cell for cell in cells if cell != "inf" and not re.search(r"\d", cell))
    if 0 < len(words) <= _MOST_WORDS:
        entry.keys["words"] = dict.fromkeys(words, 1)
        entry.guessed.add("words")


def _section(entry: _Entry) -> str:
    source = entry.file.source
    keys = {"file": source.path.name, "sheet": source.sheet, **entry.keys, "columns": entry.columns}
    remarks = dict.fromkeys(entry.guessed, "  # a guess: check it")
    remarks["words"] = '  # give each word its own number, or "forbid"'
    lines = [f"{key} = {_toml(value)}{remarks.get(key, '')}" for key, value in keys.items() if value]
    return "\n".join([f"[tables.{entry.table.name}]", *lines])


def _toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch("[a-z_]+", key) else _toml(key) for key in value]
    return (
        "{ "
        + ", ".join(f"{key} = {_toml(part)}" for key, part in zip(keys, value.values(), strict=True))
        + " }"
    )
