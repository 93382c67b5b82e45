"""Open problems whose responses jump wherever the mesh changes, or are printed with four digits.

Each limit is shown as a ratio that must stay below 1. A design is judged by its true responses.
"""

import zlib
from dataclasses import replace

import numpy as np

from .case import Case, Suite
from .open import CASES as OPEN

NAMES = ("welded_beam", "spring", "pressure_vessel", "speed_reducer", "g07", "hartmann3")
JUMPS = {"fine": 0.002, "coarse": 0.01, "printed": 0.0005}  # relative to each response


def roughened(case: Case, kind: str) -> Case:
    """The mesh changes whenever a variable has changed by a sixtieth."""
    limits = np.r_[0, np.ones(case.n_constraints)]

    def distort(x: np.ndarray, values: np.ndarray) -> np.ndarray:
        if kind == "printed":
            return np.array([float(f"{value:.3e}") for value in values + limits]) - limits
        by_ratio = 60 * np.log(np.abs(x) + 1e-300)
        mesh = np.floor(np.where(case.lower > 0, by_ratio, 150 * x / (case.upper - case.lower)))
        jumps = np.random.default_rng(zlib.crc32(mesh.tobytes())).standard_normal(len(values))
        return (values + limits) * (1 + JUMPS[kind] * jumps) - limits

    return replace(case, name=f"{case.name}_{kind}", distort=distort, roughness=JUMPS[kind], limit=1.0)


CASES = Suite({f"{name}_{kind}": roughened(OPEN[name], kind) for kind in JUMPS for name in NAMES})
