"""How Pandera is run, for the input and for the results."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
from pandera.config import ValidationDepth, config_context

_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def full_checks() -> Iterator[None]:
    """Make Pandera run every check, whatever the environment says.

    Pandera asks one small query for each check, and Polars' in-memory engine starts those in half the time.
    That choice is the whole process's, hence the lock.
    """
    depth = ValidationDepth.SCHEMA_AND_DATA
    with (
        _ONE_AT_A_TIME,
        config_context(validation_enabled=True, validation_depth=depth),
        pl.Config(engine_affinity="in-memory"),
    ):
        yield
