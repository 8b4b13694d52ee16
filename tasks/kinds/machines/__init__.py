"""The kind `machines`: jobs with release and due dates, on machines of different speeds."""

from tasks.kinds import Kind
from tasks.kinds.machines import build, diagnose, solve, tabulate

KIND = Kind(build.build, solve.solve, solve.verify, tabulate.tabulate, diagnose.diagnose)

__all__ = ["KIND"]
