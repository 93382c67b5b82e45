"""Choosing what to analyse: methods, the record of analyses, and running in parallel."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optimizers import shadowing  # noqa: F401
from optimizers.errors import ChangedError, JournalError
from optimizers.loop import minimize
from optimizers.progress import Progress
from optimizers.results.result import Result
from optimizers.results.snapshot import snapshot
from optimizers.scipy.adapter import scipy_method
from optimizers.study import Study

if TYPE_CHECKING:
    from optimizers.diagnostics import check_gradients, scale_factors
    from optimizers.propagation.running import propagate

__all__ = [
    "ChangedError",
    "JournalError",
    "Progress",
    "Result",
    "Study",
    "check_gradients",
    "minimize",
    "propagate",
    "scale_factors",
    "scipy_method",
    "snapshot",
]


def __getattr__(name: str) -> Any:
    # The classical methods load SciPy, which a worker process should not have to wait for.
    if name in ("check_gradients", "scale_factors"):
        return getattr(import_module("optimizers.diagnostics"), name)
    if name == "propagate":
        return import_module("optimizers.propagation.running").propagate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
