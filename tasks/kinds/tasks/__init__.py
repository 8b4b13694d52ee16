"""The kind `tasks`: each option has a dissatisfaction, a cost, and perhaps a group."""

from tasks.kinds import Kind
from tasks.kinds.flow import diagnose, solve, tabulate
from tasks.kinds.tasks import build

KIND = Kind(build.build, solve.solve, solve.verify, tabulate.tabulate, diagnose.diagnose)

__all__ = ["KIND"]
