"""What a run was given, as the journal and `Result.settings` keep it."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

from optimizers.method import Context
from optimizers.record.journal.events import now
from optimizers.record.json_data import describe

PACKAGES = ("voropt", "numpy", "scipy", "scikit-learn", "deap")


def run_settings(context: Context, method: str) -> dict[str, Any]:
    """What is needed, beside the problem, to repeat a run."""
    predicted = getattr(context.problem.analysis, "predicted", None)
    given = {"predicted": predicted, "x0": context.x0}
    return {key: value for key, value in given.items() if value} | {
        "time": now(),
        "method": method,
        "options": {str(name): describe(value) for name, value in context.options.items()},
        "surrogate": None if context.surrogate is None else describe(context.surrogate),
        "seed": context.seed,
        "budget": context.budget,
        "versions": _versions(),
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
