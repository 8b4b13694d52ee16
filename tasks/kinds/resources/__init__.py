"""The kind `resources`: one task for each agent, and a resource that makes agents cheaper."""

from tasks.kinds import Kind
from tasks.kinds.resources.diagnosis import diagnose
from tasks.kinds.resources.model import build, solve, verify
from tasks.kinds.resources.tables import tabulate

KIND = Kind(build, solve, verify, tabulate, diagnose)

__all__ = ["KIND"]
