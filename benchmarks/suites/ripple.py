"""Six of the open problems with a repeatable ripple of 0.1 %, as from remeshing. The target is 1 %."""

from dataclasses import replace

from .case import Suite
from .open import CASES as OPEN

NAMES = ("hirokawa_2d", "welded_beam", "spring", "pressure_vessel", "ten_bar", "hartmann3")

CASES = Suite({name: replace(OPEN[name], ripple=1e-3) for name in NAMES})
