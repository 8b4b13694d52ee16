"""Make the edits of one table, in its long form and before its cells are read and checked."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from schemas.config import CONFIG_FILE
from schemas.findings import Finding, InvalidInputError
from tasks.records import ROW
from tasks.reshape.ids import tidied
from tasks.reshape.layouts import with_default_ids
from tasks.reshape.state import TableState
from tasks.validate.edits import Cell, Edit, cells_of, naming_columns
from tasks.validate.id_checks import respellings
from tasks.words import MAX_CANDIDATES, did_you_mean, listing, quoted

LINE = "_line"
"""A row's place in the long form."""


@dataclass(eq=False)
class _Change:
    """An edit in the table's terms."""

    edit: Edit
    where: dict[str, Cell]  # the rows that it is about; None matches a blank
    cells: dict[str, Cell]
    own: dict[str, Cell]  # in the user's own columns, by key
    anchor: str  # a column of `where` that holds an id


@dataclass(eq=False)
class _EditedRow:
    cells: dict[str, Any]
    is_new: bool = False
    is_gone: bool = False
    edits: list[Edit] = field(default_factory=list)
    written: dict[str, Cell] = field(default_factory=dict)  # by name
    own: dict[str, Cell] = field(default_factory=dict)


@dataclass(eq=False)
class Editor:
    """The edits of one table, and what became of them."""

    state: TableState
    edits: list[Edit]
    faults: list[Finding] = field(default_factory=list)
    created: dict[str, Edit] = field(default_factory=dict)  # ids that `set` gave a row; another table's?
    removed: dict[str, Edit] = field(default_factory=dict)  # ids whose row is gone
    _changes: list[_Change] = field(default_factory=list)
    _unmatched: dict[Edit, str] = field(default_factory=dict)
    _rows: list[_EditedRow] = field(default_factory=list)
    _by_id: dict[tuple[str, Cell], list[_EditedRow]] = field(default_factory=lambda: defaultdict(list))
    _by_number: dict[int, _EditedRow] = field(default_factory=dict)
    _last_row: int = 1

    def apply(
        self, frame: pl.DataFrame, known: Mapping[str, pl.Series], takes_one: Callable[[str], bool]
    ) -> pl.DataFrame:
        """Edit a long form whose ids are in their final spelling. `known` has the ids that others list."""
        state = self.state
        for edit in self.edits:
            try:
                self._changes.append(self._understood(edit, frame))
            except InvalidInputError as error:
                self.faults.append(edit.error(str(error)))
        frame = self._with_all_columns(frame).with_row_index(LINE).cast({LINE: pl.Int64})
        self._respell(frame, known)
        self._last_row = state.last_row = max(1, state.raw.frame.select(pl.col(ROW).max()).item() or 0)
        anchors = defaultdict(list)
        for change in self._changes:
            anchors[change.anchor].append(change.where[change.anchor])
        is_named = pl.any_horizontal(False, *(pl.col(n).is_in(ids) for n, ids in anchors.items()))
        marked = frame.with_columns(is_named=is_named.fill_null(False))
        for cells in frame.filter(marked["is_named"]).iter_rows(named=True):
            self._keep(_EditedRow(cells))
        for change in self._changes:
            if not self._make(change, takes_one) and not change.edit.is_optional:
                self._unmatched[change.edit] = self._no_row(change, frame)
        rows = [row for row in self._rows if not row.is_gone]
        self._by_number = {row.cells[ROW]: row for row in rows if row.edits}
        state.count_left_out(sum(row.is_gone and not row.is_new for row in self._rows), "removed")
        self._write_to_raw()
        edited = pl.DataFrame([row.cells for row in rows], frame.schema)
        frame = pl.concat([frame.filter(~marked["is_named"]), edited])
        return with_default_ids(state, frame.sort(LINE, nulls_last=True, maintain_order=True).drop(LINE))

    def _understood(self, edit: Edit, frame: pl.DataFrame) -> _Change:
        table, (cells, own) = edit.table, cells_of(edit, self.state)
        naming = naming_columns(table)
        self._check_value(edit, cells, frame)
        anchor = next((name for name in naming if cells.get(name) is not None), None)
        if anchor is None:
            raise InvalidInputError(f"It names no row. Give the {table.key[0]} as id.")
        if edit.verb == "remove":
            if own or any(isinstance(cell, float) for cell in cells.values()):
                raise InvalidInputError(f"Name the rows to remove by {listing(naming, joint='or')}.")
            return _Change(edit, cells, {}, {}, anchor)
        if edit.verb == "add":
            for name in naming:
                column = table.columns[name]
                is_given = cells.get(name) or cells.get(str(column.stand_in))
                if column.is_required and not is_given:
                    raise InvalidInputError(f"A new row needs its {name}.")
            defaults = {name: str(value) for name, value in self.state.mapping.defaults.items()}
            where = {name: cells.get(name) or defaults.get(name) for name in naming_columns(self.state.table)}
            return _Change(
                edit, where, {n: cell for n, cell in cells.items() if n not in naming}, own, anchor
            )
        where = {name: cells.pop(name) for name in naming if name in cells}
        if not cells and not own:
            raise InvalidInputError(
                f"It sets nothing, since {listing(naming)} can only name rows. To change those, remove the "
                "row and add another."
            )
        keys = self.state.keys
        for name in list(cells):  # one column of the file may serve as both
            if (other := table.columns[name].stand_in) and name in keys and keys[name] == keys.get(other):
                cells.setdefault(other, cells[name])
        return _Change(edit, where, cells, own, anchor)

    def _check_value(self, edit: Edit, cells: Mapping[str, Cell], frame: pl.DataFrame) -> None:
        """Refuse a score among ranks, and a new pair with no value, which would be no pair."""
        names, defaults = edit.table.values, self.state.mapping.defaults
        earlier = (name for change in self._changes for name in change.cells)
        in_use = next(
            (n for source in (frame.columns, defaults, earlier, cells) for n in source if n in names), None
        )
        if strays := [name for name in names if name in cells and name != in_use]:
            raise InvalidInputError(f"The table has {in_use}s, so it can take no {strays[0]}.")
        if names and edit.verb == "add" and cells.get(str(in_use)) is None and in_use not in defaults:
            raise InvalidInputError(f"A new row needs its {in_use or names[0]}.")

    def _with_all_columns(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give the frame and the raw table the columns that edits fill, as if they had been there, blank."""
        state, table = self.state, self.state.table
        filled = {name for name in naming_columns(table) if table.columns[name].is_required}
        for change in (change for change in self._changes if change.edit.verb != "remove"):
            filled |= {*change.cells, *(name for name, cell in change.where.items() if cell is not None)}
        raw = state.raw.frame
        for name in [name for name in table.columns if name in filled and name not in frame.columns]:
            key = state.keys[name] = f"{name} ({CONFIG_FILE})" if name in state.headers else name
            state.headers[key] = name
            raw, frame = _with_blank(raw, key), _with_blank(frame, name)
        details = {**state.raw.details, "headers": list(state.headers.values())}
        state.raw = replace(state.raw, frame=raw, details=details)
        return frame.cast({name: pl.String for name in table.columns if name in frame.columns})

    def _respell(self, frame: pl.DataFrame, known: Mapping[str, pl.Series]) -> None:
        """Spell the edits' ids as the input does, unless they are meant to be new."""
        for name in naming_columns(self.state.table):
            changes = [change for change in self._changes if change.where.get(name) is not None]
            if not changes:
                continue
            typed = tidied(pl.Series([change.where[name] for change in changes], dtype=pl.String))
            ids = self._ids(frame, name)
            ids = pl.concat([ids, known[name].alias(name)]).unique() if name in known else ids
            is_new = name not in self.state.table.refers and not self.state.table.has_repeats
            added = [text for c, text in zip(changes, typed, strict=True) if is_new and c.edit.verb == "add"]
            strangers = typed.filter(~typed.is_in(ids.implode()) & ~typed.is_in(added)).unique()
            meant = dict(respellings(strangers, ids).iter_rows()) if len(strangers) else {}
            for change, text in zip(changes, typed, strict=True):
                change.where[name] = meant.get(text, text or change.where[name])

    def _ids(self, frame: pl.DataFrame, name: str) -> pl.Series:
        source = self.state.listed.get(name, frame)
        ids = source[name] if name in source.columns else pl.Series(name, [], pl.String)
        return ids.drop_nulls().unique(maintain_order=True)

    def _keep(self, row: _EditedRow) -> None:
        self._rows.append(row)
        for name in naming_columns(self.state.table):
            self._by_id[name, row.cells.get(name)].append(row)

    def _make(self, change: _Change, takes_one: Callable[[str], bool]) -> bool:
        """Make one edit, and say whether it found its rows."""
        edit, where, table = change.edit, change.where, self.state.table
        near = [row for row in self._by_id[change.anchor, where[change.anchor]] if not row.is_gone]
        rows = [row for row in near if all(row.cells.get(name) == cell for name, cell in where.items())]
        if edit.table is not table:  # the sections, which stand among the courses
            rows = [row for row in rows if row.cells.get("section") is not None]
        elif edit.verb == "set" and table.stand_in == "sections":
            rows = [row for row in rows if row.cells.get("section") is None] or rows
        is_whole = list(where) == [table.key[0]]
        if edit.verb == "remove":
            for row in rows:
                row.is_gone = True
            if is_whole and rows:
                self.removed[str(where[change.anchor])] = edit
                self.created.pop(str(where[change.anchor]), None)
            return self._unlist(change) or bool(rows)
        if edit.verb == "add":
            rivals = [row for row in near if row.is_new and _overrules(where, row.cells, takes_one)]
            for row in () if table.has_repeats else (*rows, *rivals):
                row.is_gone = True
            rows = [self._new_row(where)]
        elif not rows and is_whole and (table.role == "roster" or "capacity" in self.state.excused):
            rows = [self._new_row(where)]
            self.created[str(where[change.anchor])] = edit
        for row in rows:
            if self.state.layout != "long" and not (row.is_new or row.edits):  # its number is shared
                self._last_row = row.cells[ROW] = self._last_row + 1
            row.cells |= {name: cell for name, cell in change.cells.items() if not isinstance(cell, float)}
            row.written |= change.cells
            row.own |= change.own
            row.edits.append(edit)
        return bool(rows)

    def _new_row(self, ids: Mapping[str, Cell]) -> _EditedRow:
        self._last_row += 1
        given = {name: cell for name, cell in ids.items() if cell is not None}
        self._keep(row := _EditedRow({**given, ROW: self._last_row}, is_new=True, written=dict(given)))
        self.removed.pop(str(ids[self.state.table.key[0]]), None)
        for name, listed in self.state.listed.items():
            if name in given and given[name] not in listed[name]:
                new = pl.DataFrame({name: [given[name]], ROW: [self._last_row]})
                self.state.listed[name] = pl.concat([listed, new], how="diagonal_relaxed")
        return row

    def _unlist(self, change: _Change) -> bool:
        """Remove the row or column of a matrix or a form, whose id would stand even with no pair."""
        name, listed = change.anchor, self.state.listed
        if len(change.where) > 1 or name not in listed or change.where[name] not in listed[name][name]:
            return False
        listed[name] = listed[name].filter(pl.col(name).ne_missing(pl.lit(change.where[name])))
        return True

    def _no_row(self, change: _Change, frame: pl.DataFrame) -> str:
        hint = " To make one, use add." * (change.edit.verb == "set")
        for name, cell in change.where.items():
            if cell is not None and cell not in (ids := self._ids(frame, name)):
                hint = did_you_mean(str(cell), ids.head(MAX_CANDIDATES).to_list()) or hint
        named = [
            f"the {name} {quoted(cell)}" if cell else f"no {name}" for name, cell in change.where.items()
        ]
        return f"No row has {listing(named)}.{hint}"

    def _write_to_raw(self) -> None:
        """Put the edited cells in a long raw table too, where quotas and the roster look for them."""
        state, columns = self.state, defaultdict[str, dict[int, Cell]](dict)
        if state.layout != "long":
            return
        for number, row in self._by_number.items():
            keyed = {state.keys[name]: cell for name, cell in row.written.items() if name in state.keys}
            for key, cell in (keyed | row.own).items():
                if not isinstance(cell, float):
                    columns[key][number] = cell
        new = pl.DataFrame({ROW: [row.cells[ROW] for row in self._rows if row.is_new]}, {ROW: pl.Int64})
        raw = pl.concat([state.raw.frame, new], how="diagonal_relaxed")
        for key, cells in columns.items():
            texts = raw[ROW].replace_strict(cells, default=None, return_dtype=pl.String)
            texts = texts.zip_with(raw[ROW].is_in(list(cells)), raw[key].cast(pl.String))
            raw = raw.with_columns(texts.alias(key))
        state.raw = replace(state.raw, frame=raw)

    def with_exact_numbers(self, typed: pl.DataFrame) -> pl.DataFrame:
        """Put in the numbers that neither the file's words nor its units of time may change."""
        columns = defaultdict[str, dict[int, float]](dict)
        for number, row in self._by_number.items():
            for name, cell in row.written.items():
                if isinstance(cell, float):
                    columns[name][number] = cell
        return typed.with_columns(
            pl.col(ROW).replace_strict(cells, default=pl.col(name), return_dtype=pl.Float64).alias(name)
            for name, cells in columns.items()
        )

    def without_lifted(self, bans: pl.DataFrame) -> pl.DataFrame:
        """Leave out of the forbids that other tables imply those that an edit removes by name."""
        for change in self._changes:
            if change.edit.verb == "remove" and {"task", "unit", "rule"} <= change.where.keys():
                is_named = (pl.col(name).eq_missing(pl.lit(cell)) for name, cell in change.where.items())
                kept = bans.filter(~pl.all_horizontal(is_named))
                if len(kept) < len(bans):
                    self._unmatched.pop(change.edit, None)
                bans = kept
        return bans

    def written(self) -> Iterator[tuple[Edit, Mapping[str, Any], Mapping[str, Cell]]]:
        """For each row that was edited: its last edit, its cells, and those of them that edits wrote."""
        return ((row.edits[-1], row.cells, row.written) for row in self._by_number.values())

    def errors(self) -> list[Finding]:
        return [*self.faults, *(edit.error(why) for edit, why in self._unmatched.items())]

    def attributed(self, finding: Finding) -> Finding:
        """The finding under the edit that it is about, if any."""
        state, row = self.state, self._by_number.get(finding.row or 0)
        if row is None or finding.file != state.raw.file:
            return finding
        is_in_file = not row.is_new and state.layout == "long"
        titles = {state.title(state.keys[name]): name for name in row.written if name in state.keys}
        if is_in_file and finding.severity == "warning" and finding.column not in titles:
            return finding
        name = titles.get(str(finding.column))
        writers = [c.edit for c in self._changes if c.edit in row.edits and name in c.cells] or row.edits
        about = state.located(finding) if is_in_file else finding.message
        return Finding(finding.severity, f"{writers[-1]}: {about}", CONFIG_FILE, value=finding.value)


def _with_blank(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    return frame.hstack([pl.repeat(None, len(frame), dtype=pl.String, eager=True).alias(name)])


def _overrules(new: Mapping[str, Cell], old: Mapping[str, Cell], takes_one: Callable[[str], bool]) -> bool:
    """Whether a rule cannot hold beside one that an earlier edit added for the same task."""
    if "rule" not in new or new["slot"] != old.get("slot"):
        return False
    if new["unit"] == old.get("unit"):
        return new.get("section") == old.get("section")
    are_pins = new["rule"] == old["rule"] == "pin" and bool(new["unit"] and old.get("unit"))
    return are_pins and (new["slot"] is not None or takes_one(str(new["task"])))
