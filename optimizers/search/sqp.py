"""SQP on a cheap function, scaled so that units do not matter and relaxed so that it has a solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from problems.arrays import Array

# f, g (J,), df/du (n,) and dg/du (J, n) at a point u.
Linearization = tuple[float, Array, Array, Array]

SLACK_PRICE = 1e3  # above any multiplier of the scaled rows, so the slack is 0 wherever it can be
ITERATIONS = 40  # a model is fitted again after every analysis, so a slow tail is not worth following
MOST_EVALUATIONS = 120  # a line search that keeps failing would otherwise take ten for each iteration
ACCURACY = 1e-8  # the root of rounding, for exact slopes
KEPT = 100.0  # times the accuracy: SLSQP may end this far outside a limit that it has met
_UNDEFINED = 1e3  # slopes' worth of loss, which stands for a value that is undefined


@dataclass(frozen=True)
class Solution:
    """`shortfall` is about the distance to feasibility in the unit box. A multiplier is -df/d(limit of g)."""

    u: Array
    f: float
    g: Array
    shortfall: float
    multipliers: Array
    evaluations: int = 0
    prices: Sequence[Array] = ()  # for each response with a kink, the multipliers of its regimes

    @property
    def feasible(self) -> bool:
        return not self.shortfall

    @property
    def rank(self) -> tuple[float, float]:
        return self.shortfall, self.f


class _OutOfEvaluations(Exception):
    pass


def polish(
    linearize: Callable[[Array], Linearization],
    start: Array,
    box: tuple[Array, Array],
    equality: Array,
    hard: Array,
    margins: Array | float = 0.0,
    accuracy: float = ACCURACY,
) -> Solution:
    """Minimise f + price s subject to g + margins <= s (|g| <= s for an equality), s >= 0, within `box`.

    Rows marked `hard` get no slack s. f and each row are divided by their slopes at the start.
    A variable whose bounds are equal stays fixed. The search aims `accuracy` inside every inequality.
    """
    lower, upper = box
    start = np.clip(start, lower, upper)
    free = upper > lower
    reach = float((upper - lower).max()) or 1.0
    f0, g0, df0, dg0 = first = _defined(linearize(start))
    f_scale = reach * float(np.linalg.norm(df0[free])) or 1.0
    g_scale = np.maximum(reach * np.linalg.norm(dg0, axis=1), 1e-2 * np.abs(g0))
    g_scale[g_scale == 0] = 1.0
    offset = np.where(equality, 0.0, margins / g_scale + accuracy / reach)
    exact = equality & hard
    # A soft equality is two inequalities.
    rows = np.r_[np.flatnonzero(~exact), np.flatnonzero(equality & ~hard)]
    signs = np.where(np.arange(len(rows)) < (~exact).sum(), 1.0, -1.0)
    slack = ~hard[rows] / SLACK_PRICE  # the last unknown is the slack times its price
    latest = {(start[free] / reach).tobytes(): first}

    evaluations = 1

    def place(v: Array) -> Array:
        u = start.copy()
        u[free] = v[:-1] * reach
        return np.minimum(np.maximum(u, lower), upper)

    def at(v: Array) -> Linearization:
        nonlocal evaluations
        key = v[:-1].tobytes()
        if key not in latest:
            evaluations += 1
            latest.clear()
            latest[key] = _defined(linearize(place(v)), f0 + _UNDEFINED * f_scale, _UNDEFINED * g_scale)
        return latest[key]

    def objective(v: Array, most: float) -> float:
        if evaluations > most:
            raise _OutOfEvaluations
        return float((at(v)[0] - f0) / f_scale + v[-1])

    def constraint(kind: str, which: Array, sign: Array | float, share: Array) -> dict[str, object]:
        factor, shift = -sign / g_scale[which], offset[which]
        slopes = np.column_stack([np.zeros((len(which), free.sum())), share])

        def jacobian(v: Array) -> Array:
            slopes[:, :-1] = at(v)[3][which][:, free] * (reach * factor)[:, None]
            return slopes

        return {
            "type": kind,
            "fun": lambda v: at(v)[1][which] * factor - shift + share * v[-1],
            "jac": jacobian,
        }

    constraints = [constraint("eq", np.flatnonzero(exact), 1.0, np.zeros(exact.sum()))] if exact.any() else []
    constraints += [constraint("ineq", rows, signs, slack)] if len(rows) else []
    excess = np.max((signs * g0[rows] / g_scale[rows] + offset[rows])[slack > 0], initial=0.0)
    v = np.append(start[free] / reach, excess * SLACK_PRICE)
    multipliers = np.zeros(len(g0))
    iterates = [v]

    def solve(iterations: int, most: float) -> Any:
        return minimize(
            partial(objective, most=most),
            iterates[-1],
            jac=lambda v: np.append(at(v)[2][free] * (reach / f_scale), 1.0),
            method="SLSQP",
            bounds=[*zip(lower[free] / reach, upper[free] / reach, strict=True), (0.0, None)],
            constraints=constraints,
            callback=lambda v: iterates.append(v.copy()),
            options={"maxiter": iterations, "ftol": accuracy},
        )

    if free.any():
        try:
            found = solve(ITERATIONS, MOST_EVALUATIONS)
        except _OutOfEvaluations:
            found = solve(1, np.inf)  # for the multipliers
        if np.isfinite(found.x).all():
            v, order = found.x, np.r_[np.flatnonzero(exact), rows]
            np.add.at(multipliers, order, found.multipliers * np.r_[np.ones(exact.sum()), signs])
    f, g, _, _ = at(v)
    shortfall = reach * np.max(np.where(equality, np.abs(g), g + margins) / g_scale, initial=0.0)
    shortfall = 0.0 if shortfall <= KEPT * accuracy else float(shortfall)
    return Solution(place(v), f, g, shortfall, multipliers * f_scale / g_scale, evaluations)


def _defined(values: Linearization, worst_f: float = 1e30, worst_g: Array | float = 1e30) -> Linearization:
    """Make a place where a formula is undefined look bad, so that the line search backs away."""
    f, g, df, dg = values
    if np.isfinite(f + g.sum() + df.sum() + dg.sum()):
        return values
    df, dg = (np.where(np.isfinite(slope), slope, 0.0) for slope in (df, dg))
    return f if np.isfinite(f) else worst_f, np.where(np.isfinite(g), g, worst_g), df, dg
