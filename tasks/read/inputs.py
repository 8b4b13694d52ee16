"""Read a whole input, from a path or from frames."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from schemas.config import TableMapping
from schemas.findings import Finding, InputUnavailableError, InvalidInputError, has_errors
from schemas.inputs import KINDS, main_table
from schemas.inputs.headers import match_headers
from tasks.read.config import declared_kind, fit_to_store, load_config, normalised, table_mappings
from tasks.read.database import Databases
from tasks.read.destinations import destinations_in
from tasks.read.files import Watch
from tasks.read.folder import (
    Source,
    absence,
    as_mapped,
    config_in,
    files_in,
    kind_of,
    left_out,
    mapped_path,
    mapped_source,
    named_source,
    naming,
    sources_in,
    table_files,
    unfinished,
)
from tasks.read.reading import Reading
from tasks.read.remote import Snapshot
from tasks.read.stacking import read_source
from tasks.read.typed import read_frame
from tasks.records import Destination, RawInput, RawTable
from tasks.store.drops import absolute
from tasks.words import did_you_mean, listing, quoted, quoted_list


class _Collected:
    """What has been read so far. One table's fault does not stop the others."""

    def __init__(self) -> None:
        self.kind: str | None = None
        self.config: dict[str, Any] = {}
        self.config_file: str | None = None
        self.tables: dict[str, RawTable] = {}
        self.reasons: Mapping[str, str] = {}
        self.findings: list[Finding] = []

    @contextmanager
    def attempt(self, reading: Reading | None = None) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self.findings += error.findings
        self.findings += reading.warnings if reading else []

    def detect_kind(self, names: list[str]) -> tuple[str, dict[str, TableMapping]]:
        mapped = self.config.get("tables")
        self.kind = declared_kind(self.config) or kind_of(names, mapped if isinstance(mapped, dict) else ())
        mappings, faults = table_mappings(self.kind, self.config)
        self.findings += faults
        return self.kind, mappings

    def result(self) -> RawInput:
        config, destinations = dict(self.config), tuple[Destination, ...]()
        with self.attempt():
            destinations = destinations_in(config.pop("destinations", {}), self.config_file)
        findings, scenarios = tuple(self.findings), config.pop("scenarios", {})
        return RawInput(
            self.kind, self.tables, fit_to_store(config), findings, self.config_file, destinations, scenarios
        )


def read_input(
    path: str | PathLike[str],
    *,
    config_file: str | PathLike[str] | None = None,
    date: dt.date | None = None,
    quiet: float = 0,
) -> RawInput:
    """Read a folder of tables, or one workbook, at a path or a URL, just as it is named and mapped.

    What is wrong goes into `findings`.
    `date`, today by default, is `:date` in a query and `{date}` in a mapped file's name.
    Raises `InputUnavailableError` if `path` is not there, a database or a bucket cannot be reached, or a file
    changes while it is read or within `quiet` seconds of its last change.
    """
    date = date or dt.date.today()
    with Snapshot(date) as snapshot:
        return Input(path, config_file, date, snapshot).read(quiet=quiet)


def given_config(path: str | PathLike[str]) -> dict[str, Any]:
    """An input's own `allot.toml`, with any passwords. Empty if it has none."""
    with Snapshot(today := dt.date.today()) as snapshot:
        return Input(path, None, today, snapshot).given_config()


@dataclass
class Input:
    """An input that may be read several times, in several ways. What is at a URL is fetched once."""

    place: str | PathLike[str]
    config_place: str | PathLike[str] | None
    date: dt.date
    snapshot: Snapshot

    @cached_property
    def path(self) -> Path:
        return self.snapshot.fetch(self.place, with_neighbours=True)

    @property
    def folder(self) -> Path:
        return self.path if self.path.is_dir() else self.path.parent

    @cached_property
    def _config_file(self) -> Path | None:
        return self.snapshot.fetch(self.config_place) if self.config_place else None

    def config_path(self) -> Path | None:
        return self._config_file or config_in(self.folder)

    def given_config(self) -> dict[str, Any]:
        """Its `allot.toml`, with any passwords. Empty if it has none."""
        config_path = self.config_path()
        return normalised(load_config(config_path)) if config_path else {}

    def read(
        self,
        config: Mapping[str, Any] | None = None,
        reasons: Mapping[str, str] | None = None,
        quiet: float = 0,
    ) -> RawInput:
        """`config` stands in for `allot.toml`. `reasons` say why a source is not read, by its label."""
        collected = _Collected()
        collected.reasons = reasons or {}
        with collected.attempt():
            self._read(config, quiet, collected)
        collected.findings = [self.snapshot.named(finding) for finding in collected.findings]
        return collected.result()

    def _read(self, instead: Mapping[str, Any] | None, quiet: float, collected: _Collected) -> None:
        path, folder, files, watch = self.path, self.folder, files_in(self.path), Watch()
        arrived, config_path, config = table_files(folder), self.config_path(), {}
        with collected.attempt():
            if config_path:
                watch.add(config_path)
                collected.config_file = self.snapshot.as_named(absolute(config_path))
            config = self.given_config() if instead is None else normalised(instead)
            collected.config = self.snapshot.localised(config, folder)
            if folder != path and not self.config_place:
                _refuse_other_files(path, collected.config, self.date)
            _read_tables(folder, files, self.date, collected, watch)
            collected.findings += _passed_over(path, files, arrived, has_config=config_path is not None)
        collected.config = config
        watch.wait(quiet)
        self.snapshot.refresh()
        watch.check()
        if (folder == path and table_files(folder) != arrived) or config_path != self.config_path():
            raise InputUnavailableError(f"{path} changed while it was read. Try again when it is written.")


def _passed_over(path: Path, files: list[Path], tables: list[Path], *, has_config: bool) -> Iterator[Finding]:
    if beside := [file.name for file in tables if file.name != path.name and not path.is_dir()]:
        yield Finding(
            "warning", f"Not read, since the input is one file and not its folder: {quoted_list(beside)}."
        )
    if not has_config and (others := [file.name for file in files if file.suffix.lower() == ".toml"]):
        yield Finding(
            "warning", f"Not read, since settings come from allot.toml or --config: {quoted_list(others)}."
        )


def _refuse_other_files(path: Path, config: Mapping[str, Any], date: dt.date) -> None:
    """Refuse the `allot.toml` beside a lone file if it maps other files in its place."""
    tables = config.get("tables")
    for keys in tables.values() if isinstance(tables, dict) else ():
        file = keys.get("file") if isinstance(keys, dict) else None
        if isinstance(file, str) and not mapped_path(path.parent, file, date).samefile(path):
            raise InvalidInputError(
                f"The allot.toml beside {quoted(path.name)} maps another file, {quoted(file)}. "
                "Give the folder as the input, or name the settings file with --config."
            )


def _read_tables(folder: Path, files: list[Path], date: dt.date, collected: _Collected, watch: Watch) -> None:
    sources = sources_in(files)
    kind, mappings = collected.detect_kind([source.name for source in sources])
    chosen = _choose_sources(kind, mappings, folder, sources, date, collected)
    with Databases(folder, date) as databases:
        for name, mapping in mappings.items():
            source = chosen.get(name)
            reading = Reading(source.label if source else f"{name} (query)", KINDS[kind][name], mapping)
            with collected.attempt(reading):
                if source:
                    for whole in source.wholes:
                        watch.add(whole.path)
                    collected.tables[name] = read_source(source, reading)
                elif mapping.query is not None and not mapping.skip:
                    if mapping.file:
                        watch.add(mapped_path(folder, mapping.file, date))
                    collected.tables[name] = databases.read(reading)
    absent = [KINDS[kind][name] for name in mappings if name not in chosen and mappings[name].query is None]
    collected.findings += unfinished(files, absent)
    if main_table(kind).stand_in and main_table(kind) in absent and not has_errors(collected.findings):
        collected.findings += _awaited_by_a_crew(collected.tables, mappings)


def _awaited_by_a_crew(tables: Mapping[str, RawTable], mappings: Mapping[str, TableMapping]) -> list[Finding]:
    """The table that a crew without `times` still lacks, if any. It may only be late."""
    crew, mapping = KINDS["workers"], mappings.get("tasks", TableMapping())
    found = match_headers(crew["tasks"], tables["tasks"].headers, {}) if "tasks" in tables else {}
    if "time" not in {*found, *mapping.columns, *mapping.defaults}:
        return [absence(crew["times"])]
    return [] if "workers" in tables else [absence(crew["workers"])]


def _choose_sources(
    kind: str,
    mappings: Mapping[str, TableMapping],
    folder: Path,
    sources: list[Source],
    date: dt.date,
    collected: _Collected,
) -> dict[str, Source]:
    """The source of each table. Mapped tables choose first, so that no file is read as two tables."""
    tables, chosen, absent = KINDS[kind], dict[str, Source](), {}
    wanted = {
        name: mapping for name, mapping in mappings.items() if mapping.query is None and not mapping.skip
    }
    mapped = [name for name, mapping in wanted.items() if mapping.file or mapping.sheet]
    num_findings, taken = len(collected.findings), set[Source]()

    def take(name: str, source: Source) -> None:
        chosen[name] = as_mapped(source, tables[name], wanted[name], folder, date)
        taken.update(chosen[name].wholes)

    for name in mapped:
        with collected.attempt():
            file = wanted[name].file
            path = mapped_path(folder, file, date) if file else None
            take(name, mapped_source(tables[name], wanted[name], path, sources))
    free = [source for source in sources if source not in taken]
    for name in [name for name in wanted if name not in mapped]:
        with collected.attempt():
            if source := named_source(tables[name], free):
                take(name, source)
            else:
                absent[name] = tables[name]
    unused = [source for source in free if source not in taken]
    if (
        main_table(kind).name in absent
        and len(sources) == len(unused) == 1
        and not _names_one(unused[0], kind)
    ):
        take(absent.pop(main_table(kind).name).name, unused.pop())
    is_unambiguous = len(collected.findings) == num_findings and len(mappings) == len(tables)
    expected, given = collected.config.get("tables", {}), mappings.keys() - absent.keys()
    given -= {name for name, mapping in mappings.items() if mapping.skip}
    collected.findings += [
        absence(table)
        for name, table in absent.items()
        if ((table.is_required and table.stand_in not in given) or name in expected)
        and not mappings[name].needs_no_file
    ]
    if is_unambiguous:
        skipped = [tables[name] for name, mapping in mappings.items() if mapping.skip]
        unused = [source for source in unused if not any(naming(source.name, table) for table in skipped)]
        collected.findings += left_out(unused, taken, absent, collected.reasons)
    return chosen


def _names_one(source: Source, kind: str) -> bool:
    return any(naming(source.name, table) for table in KINDS[kind].values())


def from_frames(frames: Mapping[str, Any], config: Mapping[str, Any] | None = None) -> RawInput:
    """Polars or pandas frames by table name, with `config` in the shape of `allot.toml`."""
    collected = _Collected()
    with collected.attempt():
        collected.config = normalised(config or {})
        frames = {str(name).lower(): frame for name, frame in frames.items() if frame is not None}
        kind, mappings = collected.detect_kind(list(frames))
        tables = KINDS[kind]
        for name in [name for name in frames if name not in tables]:
            message = f"The kind {kind} has no table {quoted(name)}: it has {listing(list(tables))}."
            collected.findings.append(Finding("error", message + did_you_mean(name, list(tables))))
        for name, mapping in mappings.items():
            reading = Reading(name, tables[name], mapping)
            with collected.attempt(reading):
                if name in frames and not mapping.skip:
                    collected.tables[name] = read_frame(frames[name], reading)
                elif tables[name].is_required and not (
                    mapping.gives_seats or tables[name].stand_in in frames
                ):
                    raise InvalidInputError(f"The table {name} is missing. Pass a frame of that name.")
    return collected.result()
