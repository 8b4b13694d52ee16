"""Pareto sets of the flow model, and its other objectives under `max_total` and `max_cost`."""

from solvers.pareto.solver import solve

__all__ = ["solve"]
