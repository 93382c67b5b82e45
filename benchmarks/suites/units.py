"""The open problems with each variable and response in its own unit, 1e-6 to 1e6 times the original."""

import zlib
from dataclasses import replace

import numpy as np

from .case import Case, Suite
from .open import CASES as OPEN


def in_other_units(case: Case) -> Case:
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    factors = 10 ** rng.uniform(-6, 6, case.n_variables)
    return replace(
        case,
        lower=case.lower * factors,
        upper=case.upper * factors,
        function=lambda x: case.function(x / factors),
        units=10 ** rng.uniform(-6, 6, 1 + case.n_constraints),
    )


CASES = Suite({name: in_other_units(case) for name, case in OPEN.items()})
