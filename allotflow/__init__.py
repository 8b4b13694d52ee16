"""Put tasks on workers and students into courses, exactly.

`solve` takes data frames and needs no server. `nightly`, `sites` and `backfill` are Prefect flows that
publish to a home. Each name is imported on first use, since Prefect and the solvers take seconds to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

from allotflow.shadowing import claim_package_names

claim_package_names()

_NAMES = {
    "flows": ["solve", "nightly", "sites", "backfill"],
    "flows.many_nights": ["Outcome"],
    "flows.orchestration.states": ["InvalidNightError", "UndeliveredError"],
    "schemas.errors": ["AllotflowError", "HomeBusyError", "HomeError"],
    "schemas.findings": ["Finding", "InputUnavailableError", "InvalidInputError"],
    "schemas.settings": ["Settings"],
    "solvers.search": ["CheckError", "UndecidedError"],
    "tasks.publish.commit": ["Published"],
    "tasks.records": ["Results"],
}

__all__ = [
    "AllotflowError",
    "CheckError",
    "Finding",
    "HomeBusyError",
    "HomeError",
    "InputUnavailableError",
    "InvalidInputError",
    "InvalidNightError",
    "Outcome",
    "Published",
    "Results",
    "Settings",
    "UndecidedError",
    "UndeliveredError",
    "backfill",
    "nightly",
    "sites",
    "solve",
]

if TYPE_CHECKING:
    from flows import backfill, nightly, sites, solve
    from flows.many_nights import Outcome
    from flows.orchestration.states import InvalidNightError, UndeliveredError
    from schemas.errors import AllotflowError, HomeBusyError, HomeError
    from schemas.findings import Finding, InputUnavailableError, InvalidInputError
    from schemas.settings import Settings
    from solvers.search import CheckError, UndecidedError
    from tasks.publish.commit import Published
    from tasks.records import Results
else:  # hidden from type checkers, so that they refuse a name that is not here

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
