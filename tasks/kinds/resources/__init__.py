"""The kind `resources`: one task for each agent, and a resource that makes agents cheaper."""

from tasks.kinds import Kind
from tasks.kinds.resources import build, diagnose, solve, tabulate

KIND = Kind(build.build, solve.solve, solve.verify, tabulate.tabulate, diagnose.diagnose)

__all__ = ["KIND"]
