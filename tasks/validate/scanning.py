"""The costly passes over a table's id columns. They run on threads, as Polars frees the interpreter."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from tasks.validate import ids
from tasks.validate.cells import without_blanks
from tasks.validate.columns import candidates
from tasks.validate.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Scan:
    typed: dict[str, pl.Series]
    keys: dict[str, str | None]  # the raw column behind each
    tidy: dict[str, Future[tuple[pl.Series, pl.Series]]]
    may_repeat: Future[bool]


def scan_ahead(sheet: Sheet) -> Scan | None:
    """Begin on the columns that the headers suggest, while the tables that they refer to are validated."""
    guess = Sheet(sheet.table, sheet.raw, sheet.mapping)  # its findings are dropped
    guess.keys |= {name: keys[0] for name, keys in candidates(guess).items() if len(keys) == 1}
    if any(name not in guess.keys for name in sheet.table.key[:2]):
        return None
    return _start(guess, pl.DataFrame([sheet.raw.frame[key].alias(name) for name, key in guess.keys.items()]))


def scan(sheet: Sheet, frame: pl.DataFrame, ahead: Scan | None) -> Scan:
    """`ahead` serves if `frame` has turned out to hold just those raw columns, with every row."""
    is_as_it_came = sheet.layout == "long" and len(frame) == len(sheet.raw.frame)
    return ahead if ahead and is_as_it_came and ahead.keys == _id_keys(sheet, frame) else _start(sheet, frame)


def _id_keys(sheet: Sheet, frame: pl.DataFrame) -> dict[str, str | None]:
    columns = sheet.table.columns
    return {name: sheet.keys.get(name) for name in columns if columns[name].form == "id" and name in frame}


def _start(sheet: Sheet, frame: pl.DataFrame) -> Scan:
    table, keys = sheet.table, _id_keys(sheet, frame)
    typed = {
        name: frame[name] if table.columns[name].is_required else without_blanks(sheet, frame[name])
        for name in keys
    }
    threads = ThreadPoolExecutor(2)
    tidy = {name: threads.submit(ids.tidy_ids, column) for name, column in typed.items()}
    may_repeat = threads.submit(ids.may_repeat, [typed[name] for name in table.key if name in typed])
    threads.shutdown(wait=False)
    return Scan(typed, keys, tidy, may_repeat)
