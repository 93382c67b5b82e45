"""Problems written for this project, in raw units, to check that tuning carries over. Never tune on them.

They are small physical models with invented data, not designs to build. Each optimum is the best of a
multistart search (`python -m benchmarks.suites.multistart holdout`).
"""

from ..case import Suite
from . import dynamics, fields, process, structures

CASES = Suite(process.CASES | dynamics.CASES | fields.CASES | structures.CASES)
