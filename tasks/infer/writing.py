"""Put a reading into words: the commented `allot.toml` that it equals, and the files that it passes over."""

import itertools
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from schemas.config import CONFIG_FILE, EDIT_VERBS, KEPT
from tasks.read.config import load_config, normalised, table_mappings
from tasks.read.folder import files_in, sources_in
from tasks.records import RawInput
from tasks.words import escaped, listing

_LINE = 100  # characters, beyond which a list gets a line for each item
_REMARKS = {
    "kind": "what is to be planned",
    "skip": "this table is not read",
    "span": "the first and the last column of this table",
    "also": "further sheets or files with the same columns",
    "subheadings": "cells that stand alone in a row, and only head the rows below",
    "any_case": "whether ids that differ only in letter case are one",
    "any_order": "whether names that differ only in the order of their words are one",
    "open_to": "this column says who may take a course, by that column of the people",
    "capacity_per": "slot: a course has all its seats anew in each slot",
    "header_row": "0 if there is no header",
    "turned": "rows and columns are swapped before reading",
    "filled_down": "a blank cell in these columns stands for the one above",
    "joined": "these columns are read as one",
    "layout": "a row for each choice (long), a column for each (wide), one cell (list), or a matrix",
    "rows": "what the matrix has a row for",
    "choices": "the columns that hold the choices",
    "columns": "which header holds what",
    "numbered": "no column names the people, so their rows do",
    "value": "rank: 1 is best; score: the highest is best",
    "words": 'the number that each word stands for, or "forbid"',
    "blank": "cells that count as empty",
    "ignore": "columns that are not read",
    "cancelled": "cells that mark a row that does not count",
    "aliases": "other spellings of the courses",
    "seats_in_title": 'as in "Pottery (12 seats)"',
    "defaults": "for every row that does not say",
    "remove": "rows that are left out, though the files keep them",
    "add": "rows that are added, each in place of any row with the same ids",
    "set": "cells that are changed. Edits are made by step, and within a step as remove, add, set",
}
_SECTION_REMARKS = {
    "destinations": "where `allot run` sends each night's results",
    "scenarios": "a variant of the input, which `allot compare` solves beside it",
    KEPT: "a plan that every solve stays close to. To plan afresh, delete this section",
}


def write_config(target: Path, config: Mapping[str, Any], notes: Mapping[str, str]) -> str:
    """Write the configuration, and say so in a sentence. A file that is there already is kept beside it."""
    kept = ""
    if target.exists():
        if {"kind": config["kind"]} | normalised(load_config(target)) == config:
            return f"{target} says all that is needed, and was left as it is."
        names = (target.with_name(f"{target.name}.{number}.old") for number in itertools.count(1))
        kept = (
            f" The earlier one is kept as {shutil.copy2(target, next(n for n in names if not n.exists()))}."
        )
    target.write_text(as_toml(config, notes), encoding="utf-8")
    return f"Wrote {target}.{kept}"


def as_toml(config: Mapping[str, Any], notes: Mapping[str, str]) -> str:
    """The configuration with a remark on each key, under a comment for each of the `notes`."""
    lines = ["# How allotflow reads this input. Settings go above the first [section]."]
    lines += [f"# {escaped(subject)} -> {escaped(note)}" for subject, note in notes.items()]
    config = _without_none(config)
    rest = {key: value for key, value in config.items() if isinstance(value, Mapping) and key != "tables"}
    lines += ["", *_lines({key: value for key, value in config.items() if key not in (*rest, "tables")})]
    for name, keys in config.get("tables", {}).items():
        lines += ["", f"[tables.{_key(name)}]", *_lines(keys)]
    for key, remark in _SECTION_REMARKS.items():
        if key in rest:
            whole = rest.pop(key)
            has_parts = whole and all(isinstance(part, Mapping) for part in whole.values())
            parts = (
                {f"{key}.{_key(name)}": part for name, part in whole.items()} if has_parts else {key: whole}
            )
            for title, keys in parts.items():
                lines += ["", f"# {remark}", f"[{title}]", *_lines(keys)]
    return "\n".join([*lines, "", tomli_w.dumps(rest)]).rstrip() + "\n"


def _without_none(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {key: _without_none(part) for key, part in value.items() if part is not None}
    return [_without_none(part) for part in value] if isinstance(value, list | tuple) else value


def _lines(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        if key in _REMARKS:
            yield f"# {_REMARKS[key]}"
        line = f"{_key(key)} = {inline(value)}"
        if len(line) > _LINE and isinstance(value, Mapping):
            yield from (f"{_key(key)}.{_key(name)} = {inline(part)}" for name, part in value.items())
        elif isinstance(value, list) and (len(line) > _LINE or (key in EDIT_VERBS and len(value) > 1)):
            yield from [f"{_key(key)} = [", *(f"    {inline(part)}," for part in value), "]"]
        else:
            yield line


def assignments(keys: Mapping[str, Any]) -> str:
    """Keys and their values as a message lists them."""
    return listing([f"{key} = {inline(value)}" for key, value in keys.items()], most=len(keys))


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z_]+", key) else inline(key)


def inline(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, str) and value.isprintable() and not re.search(r'["\\\ufffd]', value):
        return f'"{value}"'  # a kept plan has many thousands
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {inline(part)}" for key, part in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    text = tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
    return text.replace("\ufffd", "\\uFFFD")  # which would pass for a sign of a wrong encoding


def passed_over(path: Path, raw: RawInput, known: Mapping[str, str]) -> dict[str, str]:
    """Why each file, sheet or folder of the input is not read, by its name."""
    files = files_in(path)
    read = {table.file.removesuffix(" (turned)") for table in raw.tables.values()}
    read |= {label for table in raw.tables.values() for label in table.details.get("sources", ())}
    read |= {str(finding.file) for finding in raw.findings if finding.severity == "error"}
    sources = sources_in(files, any_text=True)
    reasons = {
        source.label: known.get(source.label, "no table is so named or mapped")
        for source in sources
        if source.label not in read
    }
    tables = {source.path for source in sources}
    others = [file for file in files if file not in tables and not file.name.lower().startswith(CONFIG_FILE)]
    mappings = table_mappings(raw.kind, raw.config)[0].values() if raw.kind else ()
    queried = {PurePosixPath(each.file or each.url or "").name for each in mappings if each.query}
    others = [file for file in others if file.name not in queried]
    reasons |= {escaped(file.name): "tables are not read from files with this extension" for file in others}
    folders = sorted(path.iterdir()) if path.is_dir() else []
    folders = [
        folder for folder in folders if folder not in files and folder.is_dir() and folder.name[0] != "."
    ]
    return reasons | {
        f"{escaped(f.name)}/": "it is a folder: give it as the input to read it" for f in folders
    }
