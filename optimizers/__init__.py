"""Choosing what to analyse: methods, the record of analyses, and running in parallel."""

from optimizers.errors import ChangedError, JournalError
from optimizers.journal.snapshot import snapshot
from optimizers.loop import minimize
from optimizers.progress import Progress
from optimizers.result import Result
from optimizers.scipy_adapter import scipy_method
from optimizers.study import Study

__all__ = [
    "ChangedError",
    "JournalError",
    "Progress",
    "Result",
    "Study",
    "minimize",
    "scipy_method",
    "snapshot",
]
