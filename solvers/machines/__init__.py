"""Jobs with release and due dates on machines of different speeds: the (makespan, lateness) front."""

from solvers.machines.checker import check
from solvers.machines.problem import Goal, MachinesProblem
from solvers.machines.result import MachinesResult
from solvers.machines.solver import solve

__all__ = ["Goal", "MachinesProblem", "MachinesResult", "check", "solve"]
