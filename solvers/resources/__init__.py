"""The resource dependent assignment problem of Shabtay, Steiner and Yedidsion (2015)."""

from solvers.resources.checker import check
from solvers.resources.problem import Goal, ResourcesProblem
from solvers.resources.result import ResourcesResult
from solvers.resources.solver import solve

__all__ = ["Goal", "ResourcesProblem", "ResourcesResult", "check", "solve"]
