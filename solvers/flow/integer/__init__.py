"""The one integer model of a flow problem with side rules, and the method that solves it. Slow to import."""

from solvers.flow.integer.exact import to_cpsat
from solvers.flow.integer.minimiser import Minimiser, Minimum, minimise
from solvers.flow.integer.model import IntegerModel
from solvers.flow.integer.program import Form, Program

__all__ = ["Form", "IntegerModel", "Minimiser", "Minimum", "Program", "minimise", "to_cpsat"]
