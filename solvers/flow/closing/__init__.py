"""Units that run with their minimum load or not at all, which makes the problem NP-hard."""

from solvers.flow.closing.search import search_closures

__all__ = ["search_closures"]
