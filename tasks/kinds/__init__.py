"""The kinds of problem. Each is a package here, named as the kind, that holds a `KIND`."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import polars as pl

from solvers.search import Search, Status
from tasks.records import Previous, Validated

Model = TypeVar("Model")
Solution = TypeVar("Solution")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution in the user's ids.

    `tables` holds `solutions`, `assignments`, `loads` and perhaps `alternatives`, each with just the
    columns that apply. Solutions count from 1. `notes` are sentences for the summary and the report.
    """

    status: Status
    tables: Mapping[str, pl.DataFrame]
    bound: float | None = None
    gap: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Why there is no better plan: `blocking`, `unblocking` and `repairs`, and what a seat is worth."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    seat_values: pl.DataFrame | None = None  # unit, seat_value
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind(Generic[Model, Solution]):
    """The steps that differ from kind to kind. A model is a solver's problem with the ids of its indices.

    `build` and `solve` may raise `InvalidInputError` or `TooLargeError`. `verify` raises `CheckError`.
    """

    build: Callable[[Validated, Previous | None], Model]
    solve: Callable[[Model, Search], Solution]
    verify: Callable[[Model, Solution], None]
    tabulate: Callable[[Model, Solution], Outcome]
    diagnose: Callable[[Model, Solution, Search], Diagnosis]


def get_kind(name: str) -> Kind[Any, Any]:
    """Import one kind, and with it only its own solvers."""
    return importlib.import_module(f"{__name__}.{name}").KIND


__all__ = ["Diagnosis", "Kind", "Outcome", "get_kind"]
