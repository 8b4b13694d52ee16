"""Start-up savings for a process that is the command `allot` and nothing else."""

import gc
import sys

_UNUSED_BY_PANDERA = ("pandas", "hypothesis")


def spare_the_collector() -> None:
    """Collect garbage less often: imports make lasting objects, which would be scanned over and over."""
    gc.set_threshold(200_000, 20, 20)


def load_pandera_for_polars() -> None:
    """Import Pandera without its support for pandas and Hypothesis, which takes longer than a small solve.

    It works without either, so they are hidden while it loads. They can be imported afterwards.
    """
    import polars as pl  # first, since it notes once which libraries there are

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
