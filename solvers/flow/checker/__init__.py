"""The independent check of a result. It reads the problem's fields, and shares no code with any solver."""

from solvers.flow.checker.results import check

__all__ = ["check"]
