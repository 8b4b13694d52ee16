"""The kind `workers`: finish the day's tasks as early as possible."""

from tasks.kinds import Kind
from tasks.kinds.workers.model import build
from tasks.kinds.workers.steps import diagnose, solve, verify
from tasks.kinds.workers.tables import tabulate

KIND = Kind(build, solve, verify, tabulate, diagnose)
