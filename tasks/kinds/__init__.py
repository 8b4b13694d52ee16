"""The kinds of problem. Each is a module here, named as the kind, that holds a `KIND`."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import polars as pl

from tasks.records import Previous, Results, Validated
from tasks.words import amount

if TYPE_CHECKING:  # showing a stored run loads this package, and needs no solver
    from solvers.search import Search, Status

Model = TypeVar("Model")
Solution = TypeVar("Solution")
Tables = dict[str, pl.DataFrame]
ApplyRepair = Callable[[Validated, pl.DataFrame], Tables]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution in the user's ids.

    `tables` holds `solutions`, `assignments`, `loads` and perhaps `alternatives`, each with just the
    columns that apply. Solutions count from 1. `notes` are sentences for the summary and the report.
    """

    status: "Status"
    tables: Mapping[str, pl.DataFrame]
    bound: float | None = None
    gap: float | None = None
    notes: tuple[str, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)  # of what the model held, for `Kind.check`


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Why there is no better plan: `blocking`, `unblocking` and `repairs`, and what a seat is worth."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    seat_values: pl.DataFrame | None = None  # unit, seat_value
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class WhyNot:
    """Why `task` did not get `unit` in a stored run; with no `unit`, any that it liked better."""

    validated: Validated
    previous: Previous | None
    results: Results
    task: str
    unit: str | None


def explain_placement(why_not: WhyNot) -> list[str]:
    """Say where the task went, which is the least that any kind can say."""
    row = why_not.results["assignments"].filter(task=why_not.task).row(0, named=True)
    if row["unit"] is None:
        return [f"{row['task']} is not placed."]
    details = ""
    if row["start_at"] is not None:
        details = f", from {row['start_at']} to {row['end_at']}"
    elif row["start"] is not None:
        details = f", from {amount(row['start'])} to {amount(row['end'])}"
    elif row["resource"] is not None:
        details = f", with a resource of {amount(row['resource'])}"
    return [f"{row['task']} went to {row['unit']}{details}."]


def explain_free_choice(why_not: WhyNot) -> list[str]:
    """Say where the task went, for a kind in which every pair is allowed."""
    words = why_not.validated.words
    return [
        *explain_placement(why_not),
        f"Every {words.task} may go to every {words.unit}, so no rule or seat kept it from another: the plan "
        "is chosen as a whole. Chains of moves are explained for the kinds tasks and students.",
    ]


@dataclass(frozen=True)
class Kind(Generic[Model, Solution]):
    """All that differs from kind to kind. A model is a solver's problem with the ids of its indices.

    `build` and `solve` may raise `InvalidInputError` or `TooLargeError`. `verify` holds a solution against
    the model, and `check` holds its tables against the input's; both raise `CheckError`. `repairs` has a
    function for each `change` that can be made, in the order of use, which gives the tables that it alters.
    """

    build: Callable[[Validated, Previous | None], Model]
    solve: Callable[[Model, "Search"], Solution]
    verify: Callable[[Model, Solution], None]
    tabulate: Callable[[Model, Solution], Outcome]
    diagnose: Callable[[Model, Solution, "Search"], Diagnosis]
    check: Callable[[Validated, Outcome], None] | None = None
    explain: Callable[[WhyNot], list[str]] = explain_placement
    explain_absence: Callable[[Validated, str], str | None] | None = None  # of a task that the plan omits
    repairs: Mapping[str, ApplyRepair] = field(default_factory=dict, hash=False)
    quickest_objective: str | None = None  # to learn if a full plan exists, where any objective would tell


def get_kind(name: str) -> Kind[Any, Any]:
    """Import one kind, and with it only its own solvers."""
    return importlib.import_module(f"{__name__}.{name}").KIND


__all__ = ["Diagnosis", "Kind", "Outcome", "get_kind"]
