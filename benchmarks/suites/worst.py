"""Problems whose solver prints only its worst limit, as one prints only the largest of many stresses."""

from dataclasses import replace

import numpy as np

from .case import Case, Suite
from .open import CASES as OPEN

NAMES = ("welded_beam", "spring", "pressure_vessel", "g04", "speed_reducer", "g06", "g24", "g09")


def worst_of(case: Case) -> Case:
    def function(x: np.ndarray) -> list[float]:
        f, *g = case.function(x)
        return [f, np.max(g)]

    return replace(case, function=function)


CASES = Suite({name: worst_of(OPEN[name]) for name in NAMES})
