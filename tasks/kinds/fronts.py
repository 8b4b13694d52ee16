"""What every kind with a front says about it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import ROUND_CEILING, Context
from typing import Any

import polars as pl

from schemas.findings import InvalidInputError
from schemas.results import CRITERIA
from schemas.settings import Settings
from solvers.points import NoSuchPointError
from tasks.words import count


def point_of(settings: Settings) -> int | None:
    """Users count solutions from 1, and solvers from 0."""
    return None if settings.point is None else settings.point - 1


def nearest_point(solutions: pl.DataFrame, aim: Mapping[str, Any]) -> int | None:
    """The solution whose criteria are nearest to `aim`, each as a share of its range. None if it is chosen.

    >>> front = pl.DataFrame({"solution": [1, 2], "chosen": [True, False], "total": [5, 9], "cost": [90, 10]})
    >>> nearest_point(front, {"total": 8, "cost": 40}), nearest_point(front, {"total": 4, "cost": 70})
    (2, None)
    """
    if solutions.height < 2:
        return None
    shares = [
        ((pl.col(name) - aim[name]) / (pl.col(name).max() - pl.col(name).min())) ** 2
        for name in CRITERIA
        if aim.get(name) is not None and solutions[name].n_unique() > 1
    ]
    nearest = solutions.sort(pl.sum_horizontal(pl.col("solution") * 0, *shares), "solution").row(
        0, named=True
    )
    return None if nearest["chosen"] else nearest["solution"]


@contextmanager
def refusing_missing_point() -> Iterator[None]:
    try:
        yield
    except NoSuchPointError as error:
        found = "the front has" if error.is_complete else "within time_limit the search found"
        choice = "Choose 1" if error.num_plans == 1 else f"Choose from 1 to {error.num_plans:,}"
        raise InvalidInputError(
            f"The setting point is {error.point + 1:,}, but {found} {count(error.num_plans, 'solution')}. "
            f"{choice}, or leave the setting out."
        ) from error


def unfinished_note(are_proven: Sequence[bool], left_open: str) -> str:
    """`left_open` says what the gap means for the kind.

    >>> unfinished_note([True, False], "Little is missing.")
    'Proven unbeatable: 1 of 2 solutions. Little is missing. Raise time_limit to finish the search.'
    """
    proven = f"Proven unbeatable: {sum(are_proven):,} of {count(len(are_proven), 'solution')}."
    return f"{proven} {left_open} Raise time_limit to finish the search."


def percent(gap: float) -> str:
    """Rounded up to two digits, so that a small gap does not read as none.

    >>> percent(0.07), percent(0.1234), percent(1.01e-7), percent(1.0)
    ('7%', '13%', '0.000011%', '100%')
    """
    digits = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{gap * 100:.9g}")
    return f"{digits.normalize():f}%"


def solutions_table(result: Any, **criteria: Sequence[float | None]) -> pl.DataFrame:
    """The table `solutions` of a solver's result, given each criterion's value for each of its plans."""
    proofs = [(plan.is_supported, plan.is_proven) for plan in result.plans]
    table = pl.DataFrame(proofs, {"supported": pl.Boolean, "proven": pl.Boolean}, orient="row")
    table = table.hstack(pl.DataFrame(criteria, dict.fromkeys(criteria, pl.Float64)))
    return table.with_row_index("solution", 1).with_columns(chosen=pl.col("solution") == result.chosen + 1)
