"""Ranking models on one table: table -> dataset -> folds -> trials -> scores -> verdicts."""

from surrogate.comparison.comparing import compare
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.result import Comparison

__all__ = ["Comparison", "ComparisonError", "compare"]
