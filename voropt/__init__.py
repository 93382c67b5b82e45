"""Design optimisation and surrogate comparison for expensive simulations.

The everyday names of `problems`, `optimizers` and `surrogate`, and the report's, are loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from voropt.shadowing import refuse_shadows

if TYPE_CHECKING:
    from optimizers import Study, minimize, propagate
    from problems import Choice, Constraint, Fidelity, Integer, Problem, Real, Stage, benchmark
    from surrogate import compare
    from voropt.report import limit_costs, plot, sensitivity, write_report
    from voropt.views import view

__all__ = [
    "Choice",
    "Constraint",
    "Fidelity",
    "Integer",
    "Problem",
    "Real",
    "Stage",
    "Study",
    "benchmark",
    "compare",
    "limit_costs",
    "minimize",
    "plot",
    "propagate",
    "sensitivity",
    "view",
    "write_report",
]

_HOMES = dict.fromkeys(__all__, "problems") | {
    "Study": "optimizers",
    "minimize": "optimizers",
    "propagate": "optimizers",
    "compare": "surrogate",
    "limit_costs": "voropt.report",
    "plot": "voropt.report",
    "sensitivity": "voropt.report",
    "write_report": "voropt.report",
    "view": "voropt.views",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("voropt")
    if name == "openmdao":
        return import_module("voropt.openmdao")
    if name not in _HOMES:
        raise AttributeError(f"module 'voropt' has no attribute {name!r}")
    refuse_shadows(_HOMES[name])
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
