"""Which file or sheet holds which table. Nothing that looks like a table is left out without a word."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from schemas.config import CONFIG_FILE, TableMapping
from schemas.findings import Finding, InputUnavailableError, InvalidInputError
from schemas.inputs import KINDS, Table, main_table
from schemas.inputs.headers import plain
from tasks.read.files import READABLE, SECOND_CHOICE, UNREADABLE, WORKBOOKS, stem_and_suffix
from tasks.read.reading import incomplete, setting
from tasks.read.secrets import is_address
from tasks.read.workbook import sheet_names
from tasks.words import closest, did_you_mean, escaped, listing, quoted, quoted_list

_NOTES = ("readme", "notes", "instructions", "info", "about", "help", "legend", "cover")
_COPY = re.compile(r"( ?\(\d+\)| - Copy| copy)+(?=\.\w+$)")  # as browsers and file managers name one
_ANY_TEXT = ("", ".dat", ".prn")
_MISSPELT = 0.79  # the likeness of a name with one wrong letter in five
_WORDS_OF_THEIR_OWN = ("selections", "quotes")  # and so not misspellings of sections and quotas
_BEING_WRITTEN = (".part", ".partial", ".filepart", ".crdownload", ".tmp")


@dataclass(frozen=True)
class Source:
    """A file, or one sheet of a workbook. `name` is what it calls its table."""

    path: Path
    name: str
    sheet: str | None = None
    shares_name: bool = False  # whether other sheets go by the same file's name
    span: tuple[int, int] | None = None  # its first and last column, if it is one of several side by side
    also: tuple["Source", ...] = field(default=(), compare=False)  # whose rows are read below its own

    @property
    def wholes(self) -> list["Source"]:
        """The files and sheets that it is read from."""
        return [replace(self, span=None, also=()), *self.also]

    @property
    def label(self) -> str:
        is_needed = self.name == self.sheet or self.shares_name
        label = self.path.name + f" [{self.sheet}]" * is_needed
        label += f" (columns {self.span[0]}-{self.span[1]})" if self.span else ""
        return escaped(label) + f" and {len(self.also)} more" * bool(self.also)

    @property
    def is_surely_a_table(self) -> bool:
        """False for a file whose extension notes, code and settings have too."""
        return stem_and_suffix(self.path)[1] not in (".txt", ".json", *_ANY_TEXT)

    @property
    def is_notes(self) -> bool:
        return plain(self.sheet or "") in _NOTES


def files_in(path: Path) -> list[Path]:
    """The files of a folder, without hidden ones and editors' locks; or the one file that was given."""
    try:
        files = sorted(file for file in path.iterdir() if _is_a_file(file)) if path.is_dir() else [path]
        path.stat()
    except PermissionError:
        raise InvalidInputError(f"{escaped(str(path))} may not be read. Give permission.") from None
    except OSError as error:
        raise InputUnavailableError(f"The input {path} cannot be read: {error.strerror}.") from None
    return [file for file in files if file == path or not file.name.startswith((".", "~$"))]


def _is_a_file(path: Path) -> bool:
    """Whether the path counts as a file. A broken link and a folder of Parquet parts do, to be reported."""
    return path.is_file() or not path.exists() or path.suffix.lower() == ".parquet"


def config_in(folder: Path) -> Path | None:
    names = (CONFIG_FILE, f"{CONFIG_FILE}.txt")  # the second is how Notepad saves it
    return next((file for name in names for file in files_in(folder) if file.name.lower() == name), None)


def sources_in(files: Collection[Path], *, any_text: bool = False) -> list[Source]:
    """The files and sheets that may hold tables. A lone sheet goes by its file's name, unless a table's."""
    sources = []
    for file in files:
        stem, suffix = stem_and_suffix(file)
        is_table = suffix in (*READABLE, *UNREADABLE) or (
            suffix in _ANY_TEXT and (any_text or _is_a_table(stem))
        )
        if not is_table or file.name.lower().startswith(CONFIG_FILE):
            continue
        sheets = sheet_names(file) if suffix in WORKBOOKS else []
        named = [sheet for sheet in sheets if _is_a_table(sheet)]
        if not sheets or (len(sheets) == 1 and (_is_a_table(stem) or not named)):
            sources.append(Source(file, stem, sheets[0] if sheets else None))
        elif _is_a_table(stem) and not named:
            are_several = sum(plain(sheet) not in _NOTES for sheet in sheets) > 1
            sources += [Source(file, stem, sheet, are_several) for sheet in sheets]
        else:
            sources += [Source(file, sheet, sheet) for sheet in sheets]
    return sources


def _is_a_table(name: str) -> bool:
    return any(naming(name, table) for tables in KINDS.values() for table in tables.values())


def naming(name: str, table: Table) -> int:
    """How well a name fits the table: 2 if it is its own, 1 if another usual one, and else 0."""
    spelt = plain(name)
    return (
        2 if spelt == table.name else int(spelt in map(plain, (table.name.removesuffix("s"), *table.aliases)))
    )


def kind_of(names: Collection[str], mapped: Collection[str] = ()) -> str:
    """The kind whose main table is mapped or, failing that, is among the names."""
    fits = {
        kind: 3
        if main_table(kind).name in mapped
        else max((naming(n, main_table(kind)) for n in names), default=0)
        for kind in KINDS
    }
    kinds = [kind for kind, fit in fits.items() if fit == max(fits.values()) > 0]
    if len(kinds) == 1:
        return kinds[0]
    if kinds:
        mains = listing([main_table(kind).name for kind in kinds])
        raise InvalidInputError(
            f'The tables {mains} are of different kinds. Set kind = "{kinds[0]}" (or another) in allot.toml.'
        )
    crew = (KINDS["workers"][name] for name in ("workers", "tasks"))  # whose tasks may have their own times
    if all(table.name in mapped or any(naming(name, table) for name in names) for table in crew):
        return "workers"
    mains = listing([main_table(kind).name for kind in KINDS], joint="or")
    way_out = "Name it so, or map it in allot.toml."
    raise InvalidInputError([incomplete(f"There is no main table: none is named {mains}. {way_out}")])


def mapped_path(folder: Path, file: str, date: dt.date) -> Path:
    """The file that a mapping names, in any letter case and either form of accents."""
    if is_address(file):
        message = "A file is a path, or a URL of storage such as s3://. For a database, set url in its place."
        raise InvalidInputError([Finding("error", message, CONFIG_FILE)])
    path = folder / file.replace("\\", "/").replace("{date}", date.isoformat())
    try:
        if not path.is_file():
            alike = [other for other in path.parent.iterdir() if _folded(other.name) == _folded(path.name)]
            path = alike[0] if len(alike) == 1 else path
        if path.is_file():
            return path
    except (OSError, ValueError):
        pass  # no such folder, or no such name: the message below holds
    hint = did_you_mean(path.name, [other.name for other in files_in(folder)])
    message = f"The file {quoted(path.name)} is not there.{hint}"
    raise InvalidInputError([incomplete(message, CONFIG_FILE, value=escaped(file))])


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().strip()


def mapped_source(
    table: Table, mapping: TableMapping, path: Path | None, sources: Collection[Source]
) -> Source:
    """The source of a table whose mapping names a file, a sheet, or both."""
    if path is not None and not mapping.sheet:
        found = sources_in([path]) or [Source(path, path.stem)]
        return _only(table, [source for source in found if naming(source.name, table)] or found)
    books = sources_in([path]) if path else sources
    found = [
        source for source in books if source.sheet and _folded(source.sheet) == _folded(mapping.sheet or "")
    ]
    if not found:
        sheets = quoted_list([source.sheet for source in books if source.sheet]) or "none"
        message = f"No sheet named {quoted(mapping.sheet)} holds anything. The sheets are: {sheets}."
        raise InvalidInputError([Finding("error", message, CONFIG_FILE, value=mapping.sheet)])
    return _only(table, [source for source in found if naming(source.path.stem, table)] or found)


def as_mapped(source: Source, table: Table, mapping: TableMapping, folder: Path, date: dt.date) -> Source:
    """The source with the mapping's `span`, and the further sources that its `also` names."""
    also: list[Source] = []
    for part in mapping.also:
        path = mapped_path(folder, part.file, date) if part.file else source.path
        other = mapped_source(table, TableMapping(sheet=part.sheet), path, ())
        if other in (source, *also):
            message = f"Under [tables.{table.name}], {other.label} is named twice. Take it out of also."
            raise InvalidInputError([Finding("error", message, CONFIG_FILE)])
        also.append(other)
    return replace(source, span=mapping.span, also=tuple(also))


def named_source(table: Table, sources: Collection[Source]) -> Source | None:
    """The source that has the table's name. One that can be read comes before one that cannot."""

    def fit(source: Source) -> tuple[int, int]:
        suffix = stem_and_suffix(source.path)[1]
        return naming(source.name, table), 2 * (suffix in READABLE) - (suffix in SECOND_CHOICE)

    best = max(map(fit, sources), default=(0, 0))
    return _only(table, [source for source in sources if fit(source) == best]) if best[0] else None


def _only(table: Table, sources: list[Source]) -> Source:
    sources = [source for source in sources if not source.is_notes] or sources
    if len(sources) == 1:
        return sources[0]
    is_one_book = len({source.path for source in sources}) == 1
    names = [str(source.sheet) if is_one_book else source.path.name for source in sources]
    way_out = setting(table, f"{'sheet' if is_one_book else 'file'} = {quoted(names[0])} (or another)")
    message = f"The table {table.name} could be {quoted_list(names, 'or')}. Keep one, or {way_out}."
    raise InvalidInputError([Finding("error", message, sources[0].path.name if is_one_book else None)])


def absence(table: Table) -> Finding:
    columns = listing([name for name, column in table.columns.items() if column.is_required])
    other_way = " Or give the table tasks a column time." * (table.stand_in == "tasks")
    return incomplete(
        f"The table {table.name} is missing. Add {table.name}.csv or a sheet so named, with the columns "
        f"{columns}, or {setting(table, 'file')}.{other_way}"
    )


def meant_table(source: Source, names: Collection[str]) -> str | None:
    """The table that a name such as `rules (1)` or `ruels` was probably meant for."""
    words = [word for word in re.findall("[a-z]+", source.name.lower()) if word in names]
    if words or plain(source.name) in _WORDS_OF_THEIR_OWN:
        return next(iter(words), None)
    return closest(plain(source.name), list(names), _MISSPELT)


def left_out(
    unused: Collection[Source],
    read: Collection[Source],
    absent: Mapping[str, Table],
    reasons: Mapping[str, str],
) -> Iterator[Finding]:
    """An error for each source that was probably meant as an absent table, and one warning for the rest."""
    others, originals = [], {source.path.name for source in read}
    for source in [source for source in unused if not source.is_notes]:
        meant, original = meant_table(source, absent), _COPY.sub("", source.path.name)
        if original != source.path.name and original in originals:
            way_out = "If this copy is the newer one, save it under that name."
            yield Finding("warning", f"Not read, since {quoted(original)} is. {way_out}", source.label)
            continue
        if not source.is_surely_a_table and not meant:
            continue
        if meant is None and source.label in reasons:
            yield Finding("warning", f"Not read, since {reasons[source.label]}.", source.label)
            continue
        if meant is None:
            others.append(f"{source.path.name} [{source.sheet}]" if source.sheet else source.path.name)
            continue
        key = (
            f"sheet = {quoted(source.sheet)}"
            if source.name == source.sheet or source.shares_name
            else f"file = {quoted(source.label)}"
        )
        skip = "" if absent[meant].is_required else " To leave it out, set skip = true there."
        way_out = f"Name it {meant}, or {setting(absent[meant], key)}.{skip}"
        yield Finding(
            "error", f"This looks like the table {meant}, but would not be read. {way_out}", source.label
        )
    if others:
        yield Finding("warning", f"Not read, since no table is so named or mapped: {quoted_list(others)}.")


def table_files(folder: Path) -> list[Path]:
    """The files that are named as a table of any kind."""
    files = [file for file in files_in(folder) if stem_and_suffix(file)[1] in READABLE]
    return [file for file in files if _is_a_table(stem_and_suffix(file)[0])]


def unfinished(files: Collection[Path], absent: Collection[Table]) -> Iterator[Finding]:
    """Report files such as `rules.csv.part`, which an upload has yet to rename."""
    for file in files:
        name = stem_and_suffix(Path(file.stem))[0]
        if file.suffix.lower() in _BEING_WRITTEN and any(naming(name, table) for table in absent):
            yield incomplete("This looks like an unfinished upload.", file.name)
