"""The resource dependent assignment problem of Shabtay, Steiner and Yedidsion (2015)."""

from solvers.resources.check import check
from solvers.resources.problem import Goal, ResourceProblem
from solvers.resources.result import ResourceResult
from solvers.resources.solve import solve

__all__ = ["Goal", "ResourceProblem", "ResourceResult", "check", "solve"]
