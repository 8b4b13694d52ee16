"""The Prefect flows, and the same steps for data frames. `allotflow` gives these names with their types.

Each name is imported on first use, since Prefect and the solvers take seconds to load.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.frames import solve
    from flows.many_nights import backfill, sites
    from flows.night import nightly

__all__ = ["backfill", "nightly", "sites", "solve"]

_MODULES = {"backfill": "many_nights", "nightly": "night", "sites": "many_nights", "solve": "frames"}

# Prefect reads these when it is first imported, and so does any server that it starts from here.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
