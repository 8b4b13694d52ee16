"""Workers and tasks: finish the day's work as early as possible (Chauvet, Proth and Soumare, 1999)."""

from solvers.workers.checker import check
from solvers.workers.problem import Goal, WorkersProblem
from solvers.workers.result import WorkersResult
from solvers.workers.solver import solve

__all__ = ["Goal", "WorkersProblem", "WorkersResult", "check", "solve"]
