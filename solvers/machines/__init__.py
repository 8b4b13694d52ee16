"""Jobs with release and due dates on machines of different speeds: the (makespan, lateness) front."""

from solvers.machines.check import check
from solvers.machines.problem import MachinesProblem
from solvers.machines.result import MachinesResult
from solvers.machines.solve import solve

__all__ = ["MachinesProblem", "MachinesResult", "check", "solve"]
