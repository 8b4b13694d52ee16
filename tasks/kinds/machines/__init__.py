"""The kind `machines`: jobs with release and due dates, on machines of different speeds."""

from tasks.kinds import Kind
from tasks.kinds.machines.diagnosis import diagnose
from tasks.kinds.machines.model import build, solve, verify
from tasks.kinds.machines.tables import tabulate

KIND = Kind(build, solve, verify, tabulate, diagnose)

__all__ = ["KIND"]
