"""Solve from data frames, with no files and no server."""

import datetime as dt
import os
from collections.abc import Mapping
from typing import Any, Unpack

from schemas.findings import InvalidInputError
from schemas.settings import SettingArguments
from tasks import steps
from tasks.read import from_frames
from tasks.records import Results


def solve(
    tables: Mapping[str, Any],
    *,
    config: Mapping[str, Any] | None = None,
    **settings: Unpack[SettingArguments],
) -> Results:
    """Solve Polars or pandas frames, named as the input tables, and give the result tables as Polars frames.

    `config` holds what `allot.toml` would. Bad tables and settings raise nothing: the status is `invalid`,
    and the table `findings` says why.

    >>> import polars as pl
    >>> choices = pl.DataFrame({"student": ["a", "a", "b"], "course": ["X", "Y", "X"], "rank": [1, 2, 1]})
    >>> courses = pl.DataFrame({"course": ["X", "Y"], "capacity": [1, 1]})
    >>> results = solve({"choices": choices, "courses": courses}, objective="bottleneck")
    >>> results.status, results["assignments"].select("task", "unit").rows()
    ('optimal', [('a', 'Y'), ('b', 'X')])
    """
    if not isinstance(tables, Mapping) or not isinstance(config or {}, Mapping):
        raise InvalidInputError(
            'Give tables and config as dictionaries, as in solve({"choices": frame, "courses": frame}). '
            "For a folder and its allot.toml, use `nightly` or the command `allot solve`."
        )
    if isinstance(previous := settings.get("previous"), os.PathLike):
        settings["previous"] = os.fspath(previous)
    run = steps.new_run("frames", dt.date.today())
    return steps.plan(from_frames(tables, config), settings, run)
