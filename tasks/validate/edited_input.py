"""Hand each edit to its table, and afterwards report those that did not have the effect that they ask for."""

from collections.abc import Iterator, Mapping

import polars as pl

from schemas.config import CONFIG_FILE, TableMapping
from schemas.findings import Finding
from tasks.records import EDITION, ROW, RawTable
from tasks.reshape.state import TableState
from tasks.validate.editing import Editor
from tasks.validate.edits import Edit
from tasks.validate.offerings import NO_SEATS
from tasks.validate.tables import Tables
from tasks.words import MAX_CANDIDATES, count, did_you_mean, listing, quoted


def hand_out_edits(
    edits: list[Edit], tables: Tables, states: dict[str, TableState], mappings: Mapping[str, TableMapping]
) -> None:
    """Give each edited table an editor, and one that has no file an empty state."""
    for edit in edits:
        name = edit.table.name
        name = "courses" if name == "sections" and name not in states else name
        if name not in states:
            raw = RawTable(CONFIG_FILE, pl.DataFrame(schema={ROW: pl.Int64}), {"edition": EDITION})
            mapping = TableMapping(defaults=mappings[name].defaults)
            states[name] = TableState(tables.kind[name], raw, mapping)
        tables.editors.setdefault(name, Editor(states[name], [])).edits.append(edit)


def edit_findings(tables: Tables) -> Iterator[Finding]:
    for name, editor in tables.editors.items():
        yield from editor.errors()
        if name in tables.frames:
            yield from _about_ids(name, editor, tables)
    if "courses" in tables.editors and "sections" in tables.frames:
        divided = set(tables.frames["sections"]["course"])
        for edit, cells, written in tables.editors["courses"].written():
            seats = [name for name in NO_SEATS if written.get(name) is not None]
            if seats and cells["course"] in divided and cells.get("section") is None:
                course = quoted(cells["course"])
                yield edit.error(f"The {seats[0]} of {course} is in its sections. Edit the table sections.")


def _about_ids(name: str, editor: Editor, tables: Tables) -> Iterator[Finding]:
    """Report a roster's row that was set for nobody, or removed to no end."""
    is_roster = tables.kind[name].role == "roster"
    source = tables.main.name if is_roster else "sections"
    if not (editor.created or editor.removed) or source not in tables.frames:
        return
    named = set(tables.named.get(name, ()) if is_roster else tables.frames[source]["course"])
    others = [each for each in tables.ids(name).head(MAX_CANDIDATES) if each not in editor.created]
    for each, edit in editor.created.items():
        if each not in named:
            hint = did_you_mean(each, [*others, *sorted(named)[:MAX_CANDIDATES]]) or " To make one, use add."
            yield edit.error(f"There is no {tables.kind[name].key[0]} {quoted(each)}.{hint}")
    for each, edit in editor.removed.items():
        if each in named:
            message = f"{quoted(each)} is still in the plan. To leave it out, remove it from {source} too."
            yield Finding("warning", f"{edit}: {message}", CONFIG_FILE)


def edit_notes(edits: list[Edit], config_file: str | None) -> tuple[str, ...]:
    """The summary's line about the edits."""
    if not edits:
        return ()
    names = list(dict.fromkeys(edit.table.name for edit in edits))
    verb = "is" if len(edits) == 1 else "are"
    source = f"from {CONFIG_FILE}" if config_file else "beyond what the files say"
    return (f"{count(len(edits), 'edit')} of {listing(names, len(names))} {verb} in force, {source}.",)
