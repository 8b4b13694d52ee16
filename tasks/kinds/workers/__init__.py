"""The kind `workers`: finish the day's tasks as early as possible."""

from tasks.kinds import Kind
from tasks.kinds.checks.schedules import check_workers
from tasks.kinds.workers.diagnosis import REPAIRS, diagnose
from tasks.kinds.workers.explain import explain
from tasks.kinds.workers.model import build, solve, verify
from tasks.kinds.workers.tabulate import tabulate

KIND = Kind(build, solve, verify, tabulate, diagnose, check_workers, explain, repairs=REPAIRS)

__all__ = ["KIND"]
