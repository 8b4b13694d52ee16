"""The tie-break lottery. Solvers are deterministic, so the order in which they see the ids is the draw."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from solvers.arrays import Indices


def draw_tasks(table: pl.DataFrame, key: str, seed: int) -> pl.DataFrame:
    """The rows in an order that depends on the seed and the ids, which are distinct, and not on their order.

    >>> table = pl.DataFrame({"task": ["a", "b", "c"]})
    >>> draw_tasks(table, "task", 1).equals(draw_tasks(table.reverse(), "task", 1))
    True
    """
    tickets = _mix(np.arange(table.height, dtype=np.uint64) + _mix(np.array([seed], np.uint64)))
    return table[table[key].arg_sort().gather(np.argsort(tickets))]


def draw_units(table: pl.DataFrame, key: str, seed: int) -> pl.DataFrame:
    """Order units by other tickets than tasks, or ties would always give the first task the first unit."""
    return draw_tasks(table, key, seed + 1)


def positions(ids: pl.Series, order: pl.Series) -> Indices:
    """Where each id stands in `order`, or -1 for a null or an id that is not there.

    >>> positions(pl.Series(["b", None, "x"]), pl.Series(["a", "b"])).tolist()
    [1, -1, -1]
    """
    places = pl.DataFrame({"id": order}, {"id": pl.String}).with_row_index("place")
    found = pl.DataFrame({"id": ids}, {"id": pl.String}).join(places, "id", "left", maintain_order="left")
    return found["place"].cast(pl.Int32).fill_null(-1).to_numpy(writable=True)


def ids_at(order: pl.Series, places: ArrayLike) -> pl.Series:
    """The ids that stand at these places in `order`, or null for -1: the inverse of `positions`."""
    return order.cast(pl.String).gather(pl.Series(np.asarray(places, np.int64)).replace(-1, None))


def _mix(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 bijection, spelt out because no library promises the same stream in its next version."""
    values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
