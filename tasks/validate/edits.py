"""Read the edits of `allot.toml`: the lists `remove`, `add` and `set`, which change tables but not files."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from schemas.config import EDIT_VERBS, EXACTLY
from schemas.findings import Finding, InvalidInputError
from schemas.inputs import KINDS, Table
from schemas.inputs.headers import find_header, plain, plain_names
from schemas.settings import MAX_NUMBER
from tasks.read.config import config_error
from tasks.reshape.state import TableState
from tasks.scaling import MAX_DECIMALS
from tasks.words import did_you_mean, listing, quoted

Cell = str | float | None
"""Text as it would be typed, None for a blank, or a number that is taken as it is."""

_NUMBERS = ("count", "number", "rank", "duration", "instant", "steps")


@dataclass(frozen=True, eq=False)
class Edit:
    verb: str
    number: int  # in its list, from 1
    table: Table
    values: Mapping[str, Any]  # by the names that the user gave the columns
    step: int
    is_optional: bool  # whether it may match no row

    def __str__(self) -> str:
        ids = [quoted(value) for value in self.values.values() if isinstance(value, str) and value][:2]
        return f"Edit {self.number} of {self.verb} ({', '.join([self.table.name, *ids])})"

    def error(self, message: str) -> Finding:
        return config_error(f"{self}: {message}")


def read_edits(kind: str, config: Mapping[str, Any]) -> tuple[list[Edit], list[Finding]]:
    """The edits in the order in which they are made, and what is wrong with the others."""
    edits, faults = list[Edit](), list[Finding]()
    for verb in EDIT_VERBS:
        try:
            listed = listed_edits(config, verb)
        except InvalidInputError as error:
            faults += error.findings
            continue
        for number, keys in enumerate(listed, 1):
            try:
                edits.append(_edit(kind, verb, number, keys))
            except InvalidInputError as error:
                faults.append(config_error(f"Edit {number} of {verb}: {error}"))
    return sorted(edits, key=lambda edit: edit.step), faults


def listed_edits(config: Mapping[str, Any], verb: str) -> list[Mapping[str, Any]]:
    listed = [] if config.get(verb) is None else config[verb]
    if not isinstance(listed, list) or not all(isinstance(keys, Mapping) for keys in listed):
        cell = ", capacity = 20" * (verb != "remove")
        example = f'{verb} = [{{ table = "courses", id = "Pottery"{cell} }}]'
        raise InvalidInputError([config_error(f"{verb} should list edits, as in {example}.")])
    return listed


def step_of(keys: Mapping[str, Any]) -> int:
    step = keys.get("step", 1)
    if type(step) is not int or step < 1:
        raise InvalidInputError("The step should be a whole number, from 1.")
    return step


def _edit(kind: str, verb: str, number: int, keys: Mapping[str, Any]) -> Edit:
    values, tables = {key: value for key, value in keys.items() if value is not None}, KINDS[kind]
    name, step = str(values.pop("table", "")).strip().lower(), step_of(values)
    if name not in tables:
        problem = f"The kind {kind} has no table {quoted(name)}" if name else "It names no table"
        hint = did_you_mean(name, list(tables))
        raise InvalidInputError(f"{problem}. Use {listing(list(tables), len(tables), 'or')}.{hint}")
    values.pop("step", None)
    if not isinstance(is_optional := values.pop("optional", False), bool):
        raise InvalidInputError("optional should be true or false.")
    return Edit(verb, number, tables[name], values, step, is_optional)


def naming_columns(table: Table) -> list[str]:
    """The columns by which an edit names rows."""
    others = [name for name, column in table.columns.items() if table.has_repeats and column.form == "id"]
    return list(dict.fromkeys([*table.key, *table.subkey, *others]))


def cells_of(edit: Edit, state: TableState) -> tuple[dict[str, Cell], dict[str, Cell]]:
    """An edit's cells in the kind's columns by name, and those in the user's own columns by key."""
    cells, own = dict[str, Cell](), dict[str, Cell]()
    for typed, value in edit.values.items():
        if name := _name_of(typed, edit.table, state):
            if name in cells:
                raise InvalidInputError(f"It gives the {name} twice. Keep one.")
            cells[name] = _cell(state, name, value)
        elif key := _own_key(typed, state):
            own[key] = _text(typed, value)
        else:
            names = list(edit.table.columns)
            hint = did_you_mean(typed, names) or f" It has {listing(names, len(names))}."
            raise InvalidInputError(f"The table has no column {quoted(typed)}.{hint}")
    _refuse_idle_cells(state, [name for name, cell in cells.items() if cell is not None])
    return cells, own


def _name_of(typed: str, table: Table, state: TableState) -> str | None:
    """The column that goes by this name, by that of the ids which it holds, or by this header in the file."""
    tables = next(tables for tables in KINDS.values() if table in tables.values())
    names = {tables[other].key[0]: name for name, other in table.refers.items()}
    names |= {"id": table.key[0], **{name: name for name in table.columns}}
    keys = find_header(typed, state.headers)
    in_file = [name for name in table.columns if state.keys.get(name) in keys]
    return names.get(typed.strip().lower(), in_file[0] if in_file else None)


def _own_key(typed: str, state: TableState) -> str | None:
    """A column that the kind lacks, if it can bear on the plan: one about people, or one of `open_to`."""
    keys = find_header(typed, state.headers)
    counts = state.table.role == "roster" or plain(typed) in map(plain, state.mapping.open_to)
    return keys[0] if len(keys) == 1 and counts else None


def _refuse_idle_cells(state: TableState, names: list[str]) -> None:
    idle = dict(state.idle)
    if "part" in state.table.columns and "section" not in names and not state.has("section"):
        idle |= dict.fromkeys(("part", "parent", "config"), "it is for sections, and there are none.")
    for name in names:
        if name in idle and state.table.columns[name].is_added:
            raise InvalidInputError(f"The {name} would not count, since {idle[name]}")


def _cell(state: TableState, name: str, value: Any) -> Cell:
    column = state.table.columns[name]
    if isinstance(value, Mapping) and (column.form == "duration" or name in state.table.values):
        number = value.get(EXACTLY)
        if len(value) > 1 or type(number) not in (int, float) or not abs(value[EXACTLY]) <= MAX_NUMBER:
            raise InvalidInputError(f"The {name} should be a value, or a number as in {{ {EXACTLY} = 4 }}.")
        return round(float(value[EXACTLY]), MAX_DECIMALS)
    if column.form == "steps" and isinstance(value, list):
        return "|".join(str(_cell(state, name, part) or "") for part in value) or None
    text = _text(name, value)
    if column.form == "word":
        spellings = {word: plain_names(f"{word},{others}") for word, others in column.words.items()}
        return next((word for word in spellings if plain(text or "") in spellings[word]), text)
    if text is None or column.form not in _NUMBERS or type(value) not in (int, float):
        return text
    if column.form == "count" and value != int(value):
        raise InvalidInputError(f"The {name} should be a whole number, and not {text}.")
    if value == int(value) and (name in state.table.values or text not in state.mapping.blank):
        return text
    sign, digits, exponent = Decimal(text).as_tuple()  # with no decimal mark, which files read in two ways
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"


def _text(name: str, value: Any) -> str | None:
    """
    >>> [_text("x", value) for value in (2.0, True, ["a", "b"], " ")]
    ['2', 'yes', 'a|b', None]
    """
    if isinstance(value, Mapping):
        raise InvalidInputError(f"The {name} should be a number, a text, true or false.")
    if isinstance(value, list):
        return "|".join(_text(name, part) or "" for part in value) or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()) or None
