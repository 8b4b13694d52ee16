"""Look at every file and sheet of an input, and list the candidates that they give."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from schemas.config import TableMapping
from schemas.findings import Finding, InvalidInputError
from schemas.inputs import KINDS, Table
from schemas.inputs.headers import plain
from tasks.infer.candidates import Candidate
from tasks.infer.draft import (
    CHOICES,
    COURSES,
    KIND,
    MAX_OPTIONS,
    MEETINGS,
    POOLS,
    PRIORITIES,
    SECTIONS,
    STUDENTS,
    Config,
    Draft,
)
from tasks.infer.evidence import share_ranked, share_without_repeats
from tasks.infer.layouts import candidates_in
from tasks.infer.listings import Listing, listings_in
from tasks.infer.outlines import by_position, first_view, side_by_side, views_of
from tasks.infer.seats import listing_points
from tasks.infer.unlisted import candidates_alone
from tasks.infer.views import MOST, View, fold
from tasks.read.encoding import spellings_by_code_page
from tasks.read.files import content_of
from tasks.read.folder import Source, as_mapped, files_in, mapped_path, mapped_source, naming, sources_in
from tasks.read.reading import Reading
from tasks.words import quoted, quoted_list

_MOST_SOURCES = 60  # each is tried against every other
_AS_SAVED = (
    "encoding",
    "separator",
    "header_row",
    "headers",
    "turned",
    "ignore",
    "also",
    "subheadings",
    "filled_down",
)
_ANY_CODE_PAGE = "iso-8859-1"  # which decodes every byte, and so will do for a look
_LEAST_SCORE = 2  # that of choices which list their own courses, with nothing else to speak for them


@dataclass
class Survey:
    sources: list[Source]
    date: dt.date  # of the run
    views: list[View] = field(default_factory=list)
    unreadable: dict[Source, Finding] = field(default_factory=dict)
    mapped: dict[str, Source] = field(default_factory=dict)  # by the user, for each table

    def others(self, *used: View | None) -> list[View]:
        """The likeliest view of each source but these."""
        taken = {view.source for view in used if view}
        best = {view.source: view for view in sorted(self.views, key=lambda view: -view.doubt)}
        return [best[source] for source in self.sources if source in best and source not in taken]

    def source_of(self, table: Table) -> Source | None:
        """The source that is mapped as the table, or else has its name."""
        named = (s for s in self.sources if naming(s.name, table) and s not in self.mapped.values())
        return self.mapped.get(table.name) or next(named, None)

    def table_of(self, view: View, tables: Sequence[Table]) -> Table | None:
        return next((table for table in tables if self.source_of(table) == view.source), None)

    def seats_table(self, listing: Listing) -> Table:
        """Which table a listing is: the sections if it is so named, or has some beside a table courses."""
        view = listing.view
        if view is None or self.source_of(COURSES) == view.source:
            return COURSES
        sections = view.named(SECTIONS).get("section", [])
        is_named = self.source_of(SECTIONS) == view.source
        is_second = bool(sections and self.source_of(COURSES) and not self.source_of(SECTIONS))
        return SECTIONS if (is_named or is_second) and listing.column not in sections else COURSES


def survey(path: Path, given: Config, date: dt.date) -> Survey:
    folder = path if path.is_dir() else path.parent
    found = Survey(sources_in(files_in(path), any_text=True), date)
    keys: dict[Source, Mapping[str, Any]] = {}
    pages = []  # those of the tables whose files are yet to be found
    for name, said in given.get("tables", {}).items():
        table = next((tables[name] for tables in KINDS.values() if name in tables), CHOICES)
        mapping = TableMapping.model_validate(said)
        named = [source for source in found.sources if naming(source.name, table)]
        if mapping.file or mapping.sheet:
            file = mapped_path(folder, mapping.file, date) if mapping.file else None
            named = [mapped_source(table, mapping, file, found.sources)]
        elif mapping.encoding and not named:
            pages.append(mapping.encoding)
        named = [as_mapped(source, table, mapping, folder, date) for source in named]
        if mapping.file or mapping.sheet:
            found.mapped[name] = named[0]
        for source in named:
            keys[source] = keys.get(source) or {key: said[key] for key in _AS_SAVED if key in said}
    parts, own = {part for source in keys for part in source.also}, {source: source for source in keys}
    found.sources = [own.get(source, source) for source in found.sources if source not in parts]
    found.sources += [source for source in keys if source not in found.sources]
    firsts = []
    for place, source in enumerate(found.sources):
        try:
            if place >= _MOST_SOURCES and source not in keys:
                raise InvalidInputError(f"Only {_MOST_SOURCES} files and sheets are looked at.")
            if not source.is_notes and (view := _first_view(source, keys.get(source, {}), pages)):
                firsts.append(view)
        except InvalidInputError as error:
            if place < _MOST_SOURCES and (view := _second_view(source, keys.get(source, {}))):
                firsts.append(view)
            else:
                found.unreadable[source] = error.findings[0]
    firsts = [view for view in firsts if view.columns[0].header != "run_id"]  # results of our own
    firsts = [part for view in firsts for part in _tables_in(view, found)]
    firsts = list({view.source: view for view in firsts[::-1]}.values())[::-1]
    for view in firsts:
        is_said = {"header_row", "turned"} & keys.get(view.source, {}).keys() or table_as_named(view)
        found.views += [view] if is_said else views_of(view, CHOICES, [v for v in firsts if v is not view])
    return found


def table_as_named(view: View) -> Table | None:
    """The table whose name the view has, with its id and another of its headers, whatever its cells."""
    for table in (table for tables in KINDS.values() for table in tables.values() if not table.values):
        named = view.named(table) if naming(view.source.name, table) else {}
        if table.key[0] in named and len(named) > 1:
            return table
    return None


def _first_view(source: Source, keys: Mapping[str, Any], pages: Sequence[str]) -> View | None:
    """The first view of a source. Text that is not UTF-8 is tried in the code pages that the user has set."""
    for page in ["utf-8", *pages] if pages and "encoding" not in keys else ():
        with suppress(InvalidInputError):
            view = first_view(source, CHOICES, {**keys, "encoding": page})
            if page != "utf-8":
                return view
            break
    return first_view(source, CHOICES, keys)


def _tables_in(view: View, found: Survey) -> list[View]:
    """The view, or the two tables that stand side by side in it. These then take its place as sources."""
    source = view.source
    is_told = source in found.mapped.values() or source.span or source.also
    has_courses = (courses := found.source_of(COURSES)) and courses.wholes[0] != source
    if is_told or has_courses or not (parts := side_by_side(view, CHOICES)):
        return [view]
    place = found.sources.index(source)
    found.sources[place : place + 1] = [part.source for part in parts if part.source not in found.sources]
    return parts


def _second_view(source: Source, keys: Mapping[str, Any]) -> View | None:
    """The view of a file that cannot be read unaided, if the fault is in its separator or its code page."""
    for key, value in (("separator", "\t"), ("separator", ";"), ("encoding", _ANY_CODE_PAGE)):
        with suppress(InvalidInputError):
            view = None if key in keys else first_view(source, CHOICES, {**keys, key: value})
            if view and (
                key == "encoding" or (view.columns[1:] and all(column.header for column in view.columns))
            ):
                return view
    return None


def ask_for_code_page(found: Survey, draft: Draft) -> None:
    """Ask about the files in use whose code page is not known, in place of any other question."""
    tables = draft.config["tables"].items()
    files = {
        name: keys["file"]
        for name, keys in tables
        if keys.get("encoding") == _ANY_CODE_PAGE
        and "encoding" not in draft.said(KINDS[KIND].get(name, CHOICES))
    }
    sources = [view.source for view in found.others() if view.source.path.name in files.values()]
    if not sources:
        return
    texts = [content_of(each.path, Reading(each.label, CHOICES, TableMapping())) for each in sources]
    options = [
        (
            f"{quoted(words)} ({page})",
            {"tables": {name: {"file": file, "encoding": page} for name, file in files.items()}},
        )
        for page, words in spellings_by_code_page(b"\n".join(texts)).items()
    ][: MAX_OPTIONS - 1]
    draft.questions.clear()  # their cells would be misspelt
    names = quoted_list(list(dict.fromkeys(files.values())))
    text = f"The text in {names} is not UTF-8. Which spelling is right?"
    draft.ask(text, [*options, ("None: I will save it as UTF-8, or set encoding in allot.toml", {})])


def all_candidates(found: Survey, draft: Draft) -> list[Candidate]:
    """Every reading of the choices that agrees with what the user has said, the best first."""
    free = (CHOICES, COURSES, STUDENTS, POOLS, SECTIONS, *[PRIORITIES] * (not found.source_of(CHOICES)))
    reserved = [table for table in KINDS[KIND].values() if table not in free]
    shared = [found.mapped.get(table.name) for table in (CHOICES, STUDENTS, MEETINGS)]  # one may be several

    def may_be(view: View, table: Table) -> bool:
        if table is COURSES and found.mapped.get(SECTIONS.name) == view.source:
            return True
        if table.name in found.mapped:
            return found.mapped[table.name] == view.source
        is_other = any(naming(view.source.name, other) == 2 for other in reserved)
        return not is_other and (view.source not in found.mapped.values() or view.source in shared)

    listings = [listing for view in found.views if may_be(view, COURSES) for listing in listings_in(view)]
    listings = [each for each in listings if _agrees(each, draft.said(found.seats_table(each)))]
    candidates: list[Candidate] = []
    for view in [view for view in found.views if may_be(view, CHOICES)]:
        apart = [each for each in listings if each.view and each.view.source != view.source]
        joined = [candidate for listing in apart for candidate in candidates_in(view, listing)]
        candidates += joined
        candidates += [one for each in listings if each.view is view for one in candidates_in(view, each)]
        candidates += candidates_alone(view)
        if not any(one.layout == "matrix" and not one.down and one.share >= MOST for one in joined):
            candidates += _positional(view, apart)
    for candidate in candidates:
        candidate.listing_points = listing_points(candidate)
    candidates = [c for c in candidates if _is_allowed(c, draft.said(CHOICES)) and c.score >= _LEAST_SCORE]
    titled = [c for c in candidates if c.layout == "matrix" and c.listing.view and not c.listing.is_numeric]
    values = {column for c in titled if c.share >= MOST and not c.down for column in c.columns}
    # Under the titles of courses, numbers that match numbered courses do so by chance.
    candidates = [c for c in candidates if c.layout == "matrix" or values.isdisjoint(c.columns)]
    return sorted(candidates, key=lambda candidate: -candidate.score)


def _positional(view: View, listings: Sequence[Listing]) -> Iterator[Candidate]:
    """Matrices whose columns are the courses in order. Unlike lists, their rows are ranks or repeat."""
    for listing in listings:
        is_named = any(listing.match(fold(column.header)) for column in view.columns[1:])
        if not is_named and listing.column and (headed := by_position(view, CHOICES, listing.column)):
            for found in candidates_in(headed, listing):
                is_plausible = (
                    share_ranked(found.answers) >= MOST or share_without_repeats(found.answers) < MOST
                )
                if found.layout == "matrix" and not found.down and is_plausible:
                    yield found


def _agrees(listing: Listing, said: Mapping[str, Any]) -> bool:
    wanted = said.get("columns", {}).get("course")
    return wanted is None or (listing.column is not None and plain(listing.column.key) == plain(wanted))


def _is_allowed(candidate: Candidate, said: Mapping[str, Any]) -> bool:
    own, columns = candidate.mapping, {name: plain(key) for name, key in said.get("columns", {}).items()}
    course = candidate.down or candidate.columns[0]
    values = [columns[name] for name in CHOICES.values if name in columns]
    named = said.get("choices", [])
    named = [key for keys in named.values() for key in keys] if isinstance(named, dict) else named
    is_tied = candidate.layout == "list" and bool(named)
    return (
        (is_tied or all(str(said[key]).lower() == own.get(key) for key in ("layout", "rows") if key in said))
        and columns.get("course", plain(course.key)) == plain(course.key)
        and (not values or (candidate.value is not None and plain(candidate.value.key) in values))
        and (not named or not {plain(c.key) for c in candidate.columns}.isdisjoint(map(plain, named)))
        and (candidate.layout in ("matrix", "long") or not said.get("value") or "layout" in said)
    )
