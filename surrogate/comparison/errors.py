"""The error for data or settings that allow no comparison."""


class ComparisonError(ValueError):
    """The message names the cause and the remedy."""
