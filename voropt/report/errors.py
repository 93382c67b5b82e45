"""Why a picture or a figure cannot be given."""


class ReportError(ValueError):
    """The record does not hold what was asked for, or the result cannot be written."""
