"""The problems on which the default method is tuned. All are from the literature."""

from ..case import Suite
from . import algebraic, engineering

CASES = Suite(engineering.CASES | algebraic.CASES)
