"""The kind `workers`: finish the day's tasks as early as possible."""

from tasks.kinds import Kind
from tasks.kinds.workers import build, diagnose, solve, tabulate

KIND = Kind(build.build, solve.solve, solve.verify, tabulate.tabulate, diagnose.diagnose)

__all__ = ["KIND"]
