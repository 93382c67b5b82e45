"""Linear finite-element models of trusses and frames, with analytic sensitivities."""

from problems.structures.frame import Frame
from problems.structures.truss import Truss
from problems.structures.truss_analysis import TrussAnalysis

__all__ = ["Frame", "Truss", "TrussAnalysis"]
