"""What each active limit costs: the Lagrange multipliers of the surrogate's optimum near the best design."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog, lsq_linear

from optimizers.errors import NoFigureError
from optimizers.findings import Finding
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.epigraph import Epigraph
from optimizers.modelling.fitted import FittedProblem
from optimizers.record.pass_fail import pass_fail_limits
from optimizers.search.sqp import polish
from problems.arrays import Array
from problems.constraints import ACTIVE_MARGIN
from problems.stages import closes_loop

REACH = 0.1  # how far from the best design the surrogate's optimum may lie, in the unit box
ACTIVE = 1e-5  # a limit this near in the unit box is active
UNBALANCED = 0.02  # the share of the objective's slope that the limits may leave unexplained
UNFINISHED = 0.005  # the share of the objective that the surrogate may still promise
REGIME = ("regime", 0)  # the key of a row that belongs to no limit
AGREEMENT = 0.05  # the refits share most of their samples, so the real error may be several times this
FEWEST_REFITS = 3  # that find an optimum: fewer say too little of a rate's spread
STUDENT = 2.35  # t for 90 % with 3 degrees of freedom, as one of the five refits often finds no optimum


@dataclass(frozen=True)
class Cost:
    """The change in the objective for each unit by which `limit`, now at `value`, is raised.

    `loosens` is +1 if raising it relaxes it, -1 if lowering does, and 0 for an equality. `low` and `high`
    span the refitted surrogates' rates if those agree, and else are a 90 % interval from their spread.
    Where limits are `shared`, the rate is that of relaxing this one.
    """

    limit: str
    value: float
    loosens: int
    rate: float
    low: float
    high: float
    shared: bool
    unit: str = ""  # of `value`

    @property
    def trusted(self) -> bool:
        return max(self.high - self.rate, self.rate - self.low) <= AGREEMENT * abs(self.rate)

    @property
    def known(self) -> bool:
        """Whether the rate is worth giving, if only roughly: its interval is clear of 0."""
        return self.trusted or self.low * self.high > 0


def find_costs(fitted: FittedProblem) -> list[Cost]:
    """A cost for each active constraint and bound, dearest first. Raises NoFigureError if none can be given.

    Integers and choices stay as they are. The surrogate is refitted without every fifth analysis in turn,
    and a rate is trusted only if every refit agrees with it.
    """
    best, fit = fitted.best, fitted.approximate
    if not best.feasible:
        raise NoFigureError("No design is feasible yet, so no limit has a cost.")
    if fitted.space.discrete.all():
        raise NoFigureError("No variable is continuous, so the objective changes in steps, not at a rate.")
    record = fit.samples.record
    for flag in pass_fail_limits(record):
        if not all(flag.check(analysis.responses).satisfied for analysis in record.observations.good):
            raise NoFigureError(f"The limit {flag.text} is only pass or fail, so no cost can be measured.")
    active = [name for check in best.checks if check.active for name in check.constraint.names]
    for name in (name for name in (*fitted.problem.objective_names, *active) if name in fitted.scarce):
        stage = fitted.problem.stage_giving(name)
        raise NoFigureError(f"Stage {stage} has had too few runs to show how {name} changes.")
    rates = {key: found for key, found in _rates(fitted, fit).items() if _holds_back(fitted, *key, *found)}
    refits: list[dict[tuple[str, int], tuple[float, bool]] | None] = []
    for refit in fit.refits() if rates and fit.formulation.size else ():
        try:
            refits.append(_rates(fitted, refit, converged=False))
        except NoFigureError:
            refits.append(None)
    costs = []
    for key, (rate, shared) in rates.items():
        others = [refit.get(key, (0.0, False))[0] for refit in refits if refit is not None]
        limit, value, loosens, unit = _describe(fitted, *key)
        cost = Cost(limit, value, loosens, rate, min([rate, *others]), max([rate, *others]), shared, unit)
        if not cost.trusted or len(others) < len(refits):
            cost = _widened(cost, others, len(refits), -fitted.problem.sign * loosens)
        costs.append(cost)
    return sorted(costs, key=lambda cost: (not cost.known, -abs(cost.rate * (cost.value or 1.0))))


def _holds_back(fitted: FittedProblem, kind: str, index: int, rate: float, shared: bool) -> bool:
    """The surrogate's optimum may lie on a bound that the best design is well clear of."""
    if kind == "constraint":  # a loop's two sides agree by nature, and nobody can relax that
        return not closes_loop(fitted.problem.stages, fitted.best.checks[index].constraint)
    return abs(fitted.u[index] - (kind == "upper")) <= ACTIVE_MARGIN and (rate != 0 or shared)


def _widened(cost: Cost, others: list[float], refits: int, side: float) -> Cost:
    """With the jackknife's interval. Relaxing a limit never does harm, so it keeps to the `side` of 0."""
    reach = np.inf
    if len(others) >= FEWEST_REFITS:
        reach = STUDENT * float(np.sqrt((refits - 1) * np.mean((np.array(others) - cost.rate) ** 2)))
    reach = max(reach, 2 * AGREEMENT * abs(cost.rate))  # a refit that found no optimum has not agreed
    low, high = cost.rate - reach, cost.rate + reach
    return replace(cost, low=max(low, 0.0) if side > 0 else low, high=min(high, 0.0) if side < 0 else high)


def _describe(fitted: FittedProblem, kind: str, index: int) -> tuple[str, float, int, str]:
    units = fitted.problem.units
    if kind == "constraint":
        check = fitted.best.checks[index]
        return (
            check.constraint.text,
            check.limit,
            0 if check.constraint.equality else int(check.constraint.sign),
            units.of(check.constraint.quantity),
        )
    name, variable = list(fitted.problem.variables.items())[fitted.space.free[index]]
    return (
        f"{kind} bound of {name}",
        float(getattr(variable, kind)),
        1 if kind == "upper" else -1,
        units.of(name),
    )


def _rates(
    fitted: FittedProblem, approximate: ApproximateProblem, converged: bool = True
) -> dict[tuple[str, int], tuple[float, bool]]:
    """Solve df + A' m = 0 over the active rows A. Raising a limit by 1 changes f by `worth` . m.

    With kinks the rows are those of the epigraph, so that each regime that meets the others has its own.
    """
    space, formulation = fitted.space, approximate.formulation
    reach = REACH * ~space.discrete
    box = np.maximum(fitted.u - reach, 0.0), np.minimum(fitted.u + reach, 1.0)
    with np.errstate(all="ignore"):
        if kinks := len(approximate.branches(fitted.u)):
            optimum = Epigraph(approximate, fitted.u).polish(box, 0.0)
            f, g, df, dg = Epigraph(approximate, optimum.u).linearize(np.r_[optimum.u, np.zeros(kinks)])
        else:
            optimum = polish(approximate.linearize, fitted.u, box, approximate.equality, approximate.exact)
            f, g, df, dg = approximate.linearize(optimum.u)
    fun, f_scale = fitted.best.fun, approximate.samples.f_scale
    size = max(min(abs(fun), 10 * f_scale) if len(approximate.samples) > 1 else abs(fun), 0.05 * f_scale)
    if converged and (gain := fitted.problem.sign * fun - f) > UNFINISHED * size:
        raise _unsettled(f"expects the objective to improve by another {gain:.2g} near the best design")
    if not optimum.feasible or not np.isfinite(df.sum() + dg.sum()):
        raise _unsettled("finds no optimum near the best design")

    x, n, limits = space.codes(optimum.u), space.dimension, len(approximate.equality)
    real = np.r_[~space.discrete, np.ones(kinks, bool)]
    values, steepness = fitted.predict(x[None]), np.linalg.norm(dg[:, real], axis=1)
    active = (steepness > 0) & (
        np.pad(approximate.equality, (0, len(g) - limits)) | (g > -ACTIVE * steepness)
    )
    if active[len(formulation.owner) : limits].any():
        raise NoFigureError(
            "The best design is held back by analyses that fail beside it, which has no rate."
        )
    rows: list[tuple[tuple[str, int], Array, float, bool]] = [
        (REGIME, dg[j] / steepness[j], 0.0, False) for j in limits + np.flatnonzero(active[limits:])
    ]
    for j in np.flatnonzero(active[:limits]):
        index = int(formulation.owner[j])
        constraint, own = formulation.constraints[index], np.flatnonzero(formulation.owner == index)
        limit = np.broadcast_to(constraint.limit.evaluate(values)[0], len(own))[j - own[0]]
        worth = -constraint.sign / (abs(limit) or 1.0) / steepness[j]
        rows.append((("constraint", index), dg[j] / steepness[j], worth, constraint.equality))
    stretch = space.box.slope(x[space.free])
    for kind, wall, outward in (("lower", 0.0, -1.0), ("upper", 1.0, 1.0)):
        for i in np.flatnonzero(real[:n] & (np.abs(optimum.u - wall) < ACTIVE)):
            rows.append(
                ((kind, int(i)), outward * np.eye(1, len(df), int(i))[0], -outward / stretch[i], False)
            )
    if not rows:
        if (real[:n] & ((optimum.u <= box[0]) | (optimum.u >= box[1]))).any():
            raise _unsettled("finds no optimum near the best design")
        return {}

    keys, normals, worths, equalities = zip(*rows, strict=True)
    slope = float(np.linalg.norm(df[real])) or 1.0
    matrix, floor = np.array(normals)[:, real].T, np.where(equalities, -np.inf, 0.0)
    multipliers = lsq_linear(matrix, -df[real] / slope, bounds=(floor, np.inf), method="bvls").x
    if np.linalg.norm(matrix @ multipliers + df[real] / slope) > UNBALANCED:
        raise _unsettled("finds no optimum near the best design")
    rates = {}
    unique = np.linalg.matrix_rank(matrix, 1e-6) == len(rows)
    for key in dict.fromkeys(key for key in keys if key != REGIME):
        worth = np.where([other == key for other in keys], worths, 0.0)
        least, most = (multipliers, multipliers) if unique else _extremes(matrix, multipliers, floor, worth)
        shared = abs(worth @ (most - least)) > 1e-3 * abs(worth @ most)
        least = np.where(np.abs(least) < 1e-7, 0.0, least)
        rates[key] = float(fitted.problem.sign * slope * worth @ least) + 0.0, bool(shared)
    return rates


def _extremes(matrix: Array, multipliers: Array, floor: Array, worth: Array) -> tuple[Array, Array]:
    """Where the active limits are dependent: the multipliers that give one limit the least and the most."""
    weights = np.abs(worth) / np.abs(worth).max()
    bounds = [(None if low < 0 else 0.0, 1e3 * (1 + np.abs(multipliers).max())) for low in floor]
    found = (
        linprog(side * weights, A_eq=matrix, b_eq=matrix @ multipliers, bounds=bounds) for side in (1, -1)
    )
    least, most = (
        one.x if one.success and np.isfinite(floor[worth != 0]).all() else multipliers for one in found
    )
    return least, most


def _unsettled(reason: str) -> NoFigureError:
    return NoFigureError(Finding("costs-unsettled", reason=reason))
