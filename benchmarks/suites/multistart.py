"""An independent check of a case's optimum: SLSQP from many random starts."""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from .case import Case


def local_optima(case: Case, starts: int, seed: int = 0) -> list[tuple[float, np.ndarray]]:
    """The objective and design of every run that ended feasible, best first."""
    rng = np.random.default_rng(seed)

    @lru_cache(maxsize=4 * case.n_variables)
    def analyse(u: tuple[float, ...]) -> np.ndarray:
        return np.asarray(case.function(case.from_unit(np.clip(u, 0, 1))), dtype=float)

    # Constraints in raw units would stall SLSQP, so each is divided by a typical value.
    probes = np.abs([analyse(tuple(u)) for u in rng.random((30, case.n_variables))])
    sizes = np.median(probes, axis=0) + 1e-300
    constraints = [{"type": "ineq", "fun": lambda u: -(analyse(tuple(u)) / sizes)[1:]}]

    found = []
    for start in rng.random((starts, case.n_variables)):
        end = minimize(
            lambda u: analyse(tuple(u))[0] / sizes[0],
            start,
            method="SLSQP",
            bounds=[(0, 1)] * case.n_variables,
            constraints=constraints if case.n_constraints else [],
            options={"ftol": 1e-13, "maxiter": 300},
        ).x
        values = analyse(tuple(end))
        if np.all(values[1:] <= 1e-8 * sizes[1:]):
            found.append((float(values[0]), case.from_unit(end)))
    return sorted(found, key=lambda optimum: optimum[0])
