"""Small studies of a bracket, whose analyses are told, so that no search has to run."""

import numpy as np

from optimizers import Study
from problems import Choice, Integer, Problem, Real

ODD = '</script><img src=x onerror="1">,"'
VARIABLES = {
    "t": (1, 6),
    "h": Real(5, 80, log=True),
    "ribs": Integer(0, 8),
    "=kind": Choice(["steel", ODD]),
    "bolt": Choice([2, 3.5, 8]),
    "c": (2, 2),
}
LIMITS = ["stress <= 200", "h <= 25 * t"]


def bracket(x):
    density = 7.8 if x["=kind"] == "steel" else 2.7
    return {
        "mass": density * x["t"] * x["h"] * (1 + 0.1 * x["ribs"]) / 100,
        "sag": min(4e4 / density / x["t"] / x["h"] ** 2, 3.0),  # which stops at a cap
        "stress": 9e3 / x["t"] / x["h"] * np.array([0.5, 1.0, 0.8]),
    }


def problem(**settings):
    usual = {"minimize": "mass + sag", "constraints": LIMITS, "units": {"t": "mm"}, "name": ODD}
    return Problem(None, VARIABLES, **usual | settings)


def tell_more(problem, folder, count, seed=0):
    """No analysis has t above 5.5, and the one with the most ribs fails."""
    rng = np.random.default_rng(seed)
    with Study(problem, directory=folder, budget=100) as study:
        for k in range(count):
            codes = rng.uniform(problem.lower, problem.upper)
            x = problem.decode([min(codes[0], 5.5 - 0.01 * k), codes[1], 8 if k == 5 else k % 7, *codes[3:]])
            study.tell(x, {"mass": np.nan} if k == 5 else bracket(x))
    return folder
