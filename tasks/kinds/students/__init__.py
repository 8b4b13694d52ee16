"""The kind `students`: `tasks` in the words of a school, with ranks, slots and several courses each."""

from tasks.kinds import Kind
from tasks.kinds.flow import diagnose, solve, tabulate
from tasks.kinds.students import build

KIND = Kind(build.build, solve.solve, solve.verify, tabulate.tabulate, diagnose.diagnose)

__all__ = ["KIND"]
