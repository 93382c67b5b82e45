"""Why a picture or a figure cannot be given."""

from optimizers.errors import NoFigureError

# One class, so that a page can stand in for a missing part whichever layer finds it missing.
ReportError = NoFigureError
