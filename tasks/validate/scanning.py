"""The costly passes over a table's id columns. They run on threads, as Polars frees the interpreter."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import polars as pl

from tasks.reshape import ids
from tasks.reshape.cells import without_blanks
from tasks.reshape.columns import candidates
from tasks.reshape.state import TableState


@dataclass(frozen=True, eq=False)
class Scan:
    typed: dict[str, pl.Series]
    keys: dict[str, str | None]  # the raw column behind each
    tidy: dict[str, Future[tuple[pl.Series, pl.Series]]]
    may_repeat: Future[bool]


def scan_ahead(state: TableState) -> Scan | None:
    """Begin on the columns that the headers suggest, while the tables that they refer to are validated."""
    guess = TableState(state.table, state.raw, state.mapping)  # its findings are dropped
    guess.keys |= {name: keys[0] for name, keys in candidates(guess).items() if len(keys) == 1}
    guess.keys.pop("section", None)  # whether it is read depends on the other tables
    if any(name not in guess.keys for name in state.table.key[:2]):
        return None
    return _start(guess, pl.DataFrame([state.raw.frame[key].alias(name) for name, key in guess.keys.items()]))


def scan(state: TableState, frame: pl.DataFrame, ahead: Scan | None) -> Scan:
    """Scan the ids of `frame`, or reuse `ahead` if that scanned just these columns and rows."""
    is_as_it_came = state.layout == "long" and len(frame) == len(state.raw.frame)
    is_as_it_came &= not (state.mapping.defaults or state.mapping.aliases)
    return ahead if ahead and is_as_it_came and ahead.keys == _id_keys(state, frame) else _start(state, frame)


def _id_keys(state: TableState, frame: pl.DataFrame) -> dict[str, str | None]:
    columns = state.table.columns
    return {name: state.keys.get(name) for name in columns if columns[name].form == "id" and name in frame}


def _start(state: TableState, frame: pl.DataFrame) -> Scan:
    table, keys = state.table, _id_keys(state, frame)
    typed = {
        name: frame[name] if table.columns[name].is_required else without_blanks(state, frame[name])
        for name in keys
    }
    threads = ThreadPoolExecutor(2)
    tidy = {name: threads.submit(ids.tidy_ids, column) for name, column in typed.items()}
    may_repeat = threads.submit(
        ids.may_repeat, [typed[name] for name in (*table.key, *table.subkey) if name in typed]
    )
    threads.shutdown(wait=False)
    return Scan(typed, keys, tidy, may_repeat)
