"""What is designed and how it is analysed."""

from problems.constraints import Constraint
from problems.errors import AnalysisError, ProblemError
from problems.problem import Problem
from problems.variables import Choice, Integer, Real

__all__ = ["AnalysisError", "Choice", "Constraint", "Integer", "Problem", "ProblemError", "Real"]
