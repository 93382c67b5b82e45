"""What is designed and how it is analysed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from problems.constraints import Constraint
from problems.errors import AnalysisError, ProblemError
from problems.fidelity import Fidelity
from problems.problem import Problem
from problems.stages import Stage
from problems.variables import Choice, Integer, Real

if TYPE_CHECKING:
    from problems.benchmarks import benchmark
    from problems.external.program import Program
    from problems.structures import Frame, Truss, TrussAnalysis

# Every worker process imports this package, so the parts with heavy imports wait until they are used.
_LAZY = {
    "benchmark": "problems.benchmarks",
    "Program": "problems.external.program",
    "Frame": "problems.structures",
    "Truss": "problems.structures",
    "TrussAnalysis": "problems.structures",
}

__all__ = [
    "AnalysisError",
    "Choice",
    "Constraint",
    "Fidelity",
    "Frame",
    "Integer",
    "Problem",
    "ProblemError",
    "Program",
    "Real",
    "Stage",
    "Truss",
    "TrussAnalysis",
    "benchmark",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
