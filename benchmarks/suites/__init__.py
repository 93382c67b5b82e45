"""Suites of benchmark cases, and the meter that scores a method on one."""

from importlib import import_module

from .case import Case, Suite
from .meter import Finished, Meter

NAMES = (
    "open",
    "ripple",
    "units",
    "development",
    "holdout",
    "large",
    "sized",
    "distorted",
    "distorted_holdout",
    "worst",
    "kinked",
    "remeshed",
    "outside",
    "fresh",
    "airfoil",
)

__all__ = ["NAMES", "Case", "Finished", "Meter", "Suite", "load"]


def load(name: str) -> Suite:
    """The suite of this name, one of `NAMES`."""
    return import_module(f"{__name__}.{name}").CASES
