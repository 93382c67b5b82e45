"""Formulas of variables and responses, parsed from a whitelist and evaluated on arrays."""

from problems.expressions.expression import Expression
from problems.expressions.parser import split_comparisons

__all__ = ["Expression", "split_comparisons"]
