"""Between ids and their places in an order."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray


def positions(ids: pl.Series, order: pl.Series) -> NDArray[np.int32]:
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
