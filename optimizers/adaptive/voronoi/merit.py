"""How a step is judged: by the exact penalty function f + prices . violations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.samples import Samples
from optimizers.search.sqp import Solution

ABOVE_MULTIPLIER = 1.3  # a much higher price would reject good steps along a curved limit
LEAST_PRICE = 0.3  # of the objective's slope over the row's
TIMID = 2.0  # times the gain: landing inside the limits leaves room worth less than half of it


def forecast(problem: ApproximateProblem, optimum: Solution, centre: int) -> dict[str, Any]:
    """The prices, and the merit expected of a step from the sample `centre` to `optimum`, as plain data.

    A price is above its row's multiplier, so that the optimum minimises the merit. It has a floor, so
    that breaking a limit which the model thought idle costs something too.
    """
    if not optimum.feasible:
        return {}
    samples, rows = problem.samples, problem.samples.g.shape[1]
    _, _, df, dg = problem.linearize(optimum.u)
    loss = optimum.f - samples.f[centre]
    length = max(float(np.linalg.norm(optimum.u - samples.u[centre])), 1e-12)
    slope = max(float(np.linalg.norm(df)), abs(loss) / length)
    steepness = np.maximum(np.linalg.norm(dg[:rows], axis=1), 1e-3 * samples.g_scale)
    prices = np.maximum(
        ABOVE_MULTIPLIER * np.abs(optimum.multipliers[:rows]), LEAST_PRICE * slope / steepness
    )
    penalty = prices @ samples.formulation.violations(samples.g[centre])
    if 0 < penalty < ABOVE_MULTIPLIER * loss:  # a step back to feasibility must count as a gain
        prices *= ABOVE_MULTIPLIER * loss / penalty
    if not np.isfinite(prices).all():
        return {}
    binding = np.flatnonzero((optimum.multipliers[:rows] > 0) & ~problem.equality[:rows]).tolist()
    return {"prices": [float(f"{p:.2g}") for p in prices], "expected": float(optimum.f), "binding": binding}


def realised(samples: Samples, centre: int, new: int, notes: Mapping[str, Any]) -> float:
    """The share of the forecast gain that the sample `new` made good."""
    pair = [centre, new]
    before, after = samples.f[pair] + samples.formulation.violations(samples.g[pair]) @ notes["prices"]
    if not np.isfinite(after):
        return 0.0
    return float((before - after) / max(before - notes["expected"], 1e-300)) if np.isfinite(before) else 1.0


def blames_limits(samples: Samples, new: int, notes: Mapping[str, Any]) -> bool:
    """Whether the sample `new` fell short of its forecast more by its limits than by its objective."""
    if "prices" not in notes:
        return False
    return bool(
        samples.formulation.violations(samples.g[new]) @ notes["prices"] > samples.f[new] - notes["expected"]
    )


def is_timid(samples: Samples, centre: int, new: int, notes: Mapping[str, Any]) -> bool:
    """Whether the limits that cut the step short proved to have room, worth far more than the step gained.

    Such a step comes true, but its model has a false edge, along which the descent would crawl.
    """
    rows = notes.get("binding", [])
    room = np.maximum(-samples.g[new, rows], 0.0) @ np.array(notes.get("prices", []))[rows]
    return bool(samples.feasible[new] and 0 < TIMID * (samples.f[centre] - samples.f[new]) < room)
