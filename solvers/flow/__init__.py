"""Tasks on units, as a minimum-cost flow."""

from solvers.flow.checker import check
from solvers.flow.problem import FlowProblem, Goal, make_problem
from solvers.flow.result import FlowResult, Plan
from solvers.flow.solver import solve

__all__ = ["FlowProblem", "FlowResult", "Goal", "Plan", "check", "make_problem", "solve"]
