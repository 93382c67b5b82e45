"""Other optimisers, each a function of a meter and a seed. All but `once` work in the unit box."""

import os
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.stats import qmc

from .suites import Meter

MAX_RESTARTS = 200


def restarted(method: str, options: dict[str, float], meter: Meter, seed: int) -> None:
    """A local method of SciPy's, started afresh from a random point whenever it stops."""
    case, rng = meter.case, np.random.default_rng(seed)
    for start in rng.random((MAX_RESTARTS, case.n_variables)):
        minimize(
            lambda u, size: meter.in_unit_box(u)[0] / size,
            start,
            args=(abs(meter.in_unit_box(start)[0]) or 1.0,),
            method=method,
            bounds=[(0, 1)] * case.n_variables,
            constraints=case.constraints(meter.in_unit_box),
            options=options,
        )


def once(method: str, meter: Meter) -> OptimizeResult:
    """SciPy's method as users call it: with its defaults, in raw units, from the start or the middle."""
    case = meter.case
    return minimize(
        lambda x: meter(x)[0],
        case.from_unit(0.5) if case.start is None else case.start,
        method=method,
        bounds=np.c_[case.lower, case.upper],
        constraints=case.constraints(meter),
    )


def egobox(meter: Meter, seed: int) -> None:
    """Kriging with SLSQP on the infill criterion, from a Latin hypercube of max(n + 1, 5) points."""
    os.environ.setdefault("EGOBOX_LOG", "off")  # or it logs the end of every run as an error
    from egobox import Egor, InfillOptimizer

    def analyse(points: np.ndarray) -> np.ndarray:
        return np.array([meter.in_unit_box(u) for u in points])

    n = meter.case.n_variables
    initial = qmc.LatinHypercube(n, seed=seed).random(max(n + 1, 5))
    optimiser = Egor(
        [[0.0, 1.0]] * n,
        n_cstr=meter.case.n_constraints,
        x_doe=initial,
        y_doe=analyse(initial),
        infill_optimizer=InfillOptimizer.SLSQP,
    )
    try:
        optimiser.minimize(analyse, max_iters=meter.budget, seed=seed, stop_on_error=True)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        # Both the meter's signal and a panic in Rust come back as errors of egobox's own.
        if not meter.done:
            raise RuntimeError(str(error)) from error


PEERS: dict[str, Callable[[Meter, int], object]] = {
    "slsqp": partial(restarted, "SLSQP", {"ftol": 1e-6}),
    "cobyla": partial(restarted, "COBYLA", {"rhobeg": 0.25, "tol": 1e-4}),
    "cobyqa": partial(restarted, "COBYQA", {"initial_tr_radius": 0.25, "final_tr_radius": 1e-4}),
    "cobyqa-once": lambda meter, _: once("COBYQA", meter),
    "egobox": egobox,
}
