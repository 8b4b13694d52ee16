"""How Pandera is loaded and run. All that we use of it beyond its promises is here."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import polars as pl  # before Pandera, since it notes once which libraries there are

_ONE_AT_A_TIME = threading.RLock()
_UNUSED_BY_PANDERA = ("pandas", "hypothesis")


@contextmanager
def full_checks() -> Iterator[None]:
    """Make Pandera run every check, whatever the environment says."""
    from pandera.config import ValidationDepth, config_context

    depth = ValidationDepth.SCHEMA_AND_DATA
    with _ONE_AT_A_TIME, config_context(validation_enabled=True, validation_depth=depth), _in_memory():
        yield


@contextmanager
def _in_memory() -> Iterator[None]:
    """Use Polars' in-memory engine, which starts Pandera's many small queries in half the time.

    The choice is the whole process's, so the caller holds a lock. It is made with an engine object: a name,
    or `with pl.Config`, sets and removes variables of the environment, and a thread that reads the
    environment meanwhile, as Prefect's settings do, then fails.
    """
    if "POLARS_ENGINE_AFFINITY" in os.environ:
        yield
        return
    pl.Config.set_engine_affinity(pl.InMemoryEngine())
    try:
        yield
    finally:
        pl.Config.set_engine_affinity(None)


class FailedCheck(NamedTuple):
    """The rows of a frame that fail one check of one column."""

    column: str
    rows: pl.DataFrame
    check: str | None  # its name, or None if the rows are blank
    message: str  # the check's own, which may have fields
    limits: dict[str, Any]  # such as min_value


def failed_checks(schema: Any, frame: pl.DataFrame) -> Iterator[FailedCheck]:
    """Run every check of a Pandera schema, and give those that fail."""
    from pandera.errors import SchemaErrorReason, SchemaErrors

    failures = []
    with full_checks():
        try:
            schema.validate(frame, lazy=True)
        except SchemaErrors as error:
            failures = error.schema_errors
    for failure in failures:
        if failure.check_output is None:
            raise failure  # a wrong type is our fault, not the user's
        rows = frame.filter(~failure.check_output.lazy().collect().to_series())
        if failure.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS:
            yield FailedCheck(failure.schema.name, rows, None, "", {})
        else:
            check = failure.check
            yield FailedCheck(failure.schema.name, rows, check.name, check.error, check.statistics)


def load_pandera_for_polars() -> None:
    """Import Pandera without its support for pandas and Hypothesis, which takes longer than a small solve.

    It works without either, so they are hidden while it loads. They can be imported afterwards.
    """
    hider = _Hider()
    sys.meta_path.insert(0, hider)
    try:
        import pandera.polars as pa

        # It looks for them again at its first check.
        pa.DataFrameSchema({"x": pa.Column(int, pa.Check.ge(0))}).validate(pl.DataFrame({"x": [0]}))
    finally:
        sys.meta_path.remove(hider)


class _Hider:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in _UNUSED_BY_PANDERA:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
