"""How well the data of a least-squares fit determine its parameters.

With r the m residuals and J their slopes by the n free parameters, the parameters' covariance is
s^2 (J'J)^-1, where s^2 = r.r / (m - n). J comes from the surrogate, so it is refitted without every fifth
analysis in turn. A direction along which J is not clearly larger than those refits' differences counts as
undetermined, however small the residuals are. Neighbouring residuals with a correlation rho widen the
variance by (1 + rho) / (1 - rho).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from optimizers.errors import NoFigureError
from optimizers.findings import Finding
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.fitted import FittedProblem
from problems.arrays import Array
from problems.expressions import Expression
from problems.expressions.squares import squared_terms

CLEAR = 3.0  # times the slopes' error, as the refits share most of their samples and so understate it
FAINTEST = 1e-4  # of the strongest direction: no surrogate's slopes are truer than this
VAGUE = 0.03  # likewise: with a larger error it is the analyses that fall short, not the data
INVOLVED = 0.1  # a parameter's part in a direction, as the root of its share
ON_BOUND = 1e-6  # of the box, since SQP ends a little inside
SYSTEMATIC = 0.5  # the correlation of neighbouring residuals
MOST_CORRELATION = 0.95  # which widens an interval sixfold; at 1 it would be endless
SETTLED = 0.1  # of the parameters' own uncertainty, or
NEGLIGIBLE = 1e-3  # of the local length: the step that may be left to the least-squares optimum


@dataclass(frozen=True)
class Parameter:
    """`error` is half the width of the 95 % interval, and NaN unless the `state` is "determined".

    The other states are "undetermined", and "bound" for one that rests on a bound or is not continuous.
    `partners` are those that it trades off with.
    """

    name: str
    value: float
    error: float
    state: str
    partners: tuple[str, ...] = ()


@dataclass(frozen=True)
class Identification:
    """`systematic` if neighbouring residuals are so alike that the model, not noise, is the likely cause."""

    parameters: list[Parameter]
    points: int
    systematic: bool


def identify(fitted: FittedProblem) -> Identification:
    """Raises NoFigureError unless the objective is a sum of squares whose optimum has been reached."""
    space, terms = fitted.space, squared_terms(fitted.problem.objective) if fitted.problem.sign > 0 else []
    if not terms:
        raise NoFigureError("The objective is no sum of squares.")
    if any(check.active or not check.satisfied for check in fitted.best.checks):
        raise NoFigureError("A constraint holds the fit back, so the data alone do not set the parameters.")
    free = ~space.discrete & (fitted.u > ON_BOUND) & (fitted.u < 1 - ON_BOUND)
    residuals, slopes, correlation = _linearized(fitted, fitted.approximate, terms)
    doubts = [
        (_linearized(fitted, refit, terms)[1] - slopes)[:, free] for refit in fitted.approximate.refits()
    ]

    scale = _own_sizes(fitted)[free]
    spare = len(residuals) - int(free.sum())
    padded = np.vstack([slopes[:, free] * scale, np.zeros((max(-spare, 0), free.sum()))])
    left, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    errors = np.max([np.linalg.norm(doubt * scale @ directions.T, axis=0) for doubt in doubts], axis=0)
    seen = strengths > np.maximum(CLEAR * errors, FAINTEST * strengths.max(initial=0.0))
    if (errors[~seen] > VAGUE * strengths.max(initial=0.0)).any():
        raise NoFigureError(Finding("parameters-unseen"))
    pulls = (residuals @ left[: len(residuals)])[seen]
    variance = residuals @ residuals / max(spare, 1)
    step = np.abs(pulls / strengths[seen] @ directions[seen]).max(initial=0.0)
    if pulls @ pulls > SETTLED * variance and step > NEGLIGIBLE:
        raise NoFigureError(Finding("fit-unsettled"))
    widening = (1 + correlation) / (1 - correlation)
    spread = directions[seen].T / strengths[seen]
    covariance = variance * widening * spread @ spread.T
    reach = (
        stdtrit(spare, 0.975) * np.sqrt(covariance.diagonal()) + step
        if spare > 0
        else np.full(len(scale), np.nan)
    )
    # Either kind of freedom: one that the slopes cannot see, or one that the noise leaves open.
    open_ = directions[~seen].T @ directions[~seen] + covariance * np.outer(reach > 1, reach > 1)
    loose = (directions[~seen] ** 2).sum(axis=0) > INVOLVED**2
    loose |= reach > 1
    together = np.abs(open_) > 0.5 * np.sqrt(np.outer(open_.diagonal(), open_.diagonal()))

    names = np.array(list(fitted.problem.variables), object)[space.free]
    values, stretch = fitted.x[space.free], space.box.slope(fitted.x[space.free])
    parameters = [Parameter(name, value, np.nan, "bound") for name, value in zip(names, values, strict=True)]
    for k, axis in enumerate(np.flatnonzero(free)):
        partners = tuple(name for name in names[free][together[k] & loose] if name != names[axis])
        parameters[axis] = (
            Parameter(names[axis], values[axis], np.nan, "undetermined", partners)
            if loose[k]
            else Parameter(names[axis], values[axis], reach[k] * scale[k] * stretch[axis], "determined")
        )
    return Identification(
        parameters, len(residuals), correlation > SYSTEMATIC and step <= reach.max(initial=0.0) / 2
    )


def _own_sizes(fitted: FittedProblem) -> Array:
    """In the unit box: a positive parameter's own value, and at most half its range."""
    positive = fitted.space.box.lower >= 0
    return np.where(positive, np.minimum(fitted.space.magnitudes(fitted.u), 0.5), 0.5)


def _linearized(
    fitted: FittedProblem, approximate: ApproximateProblem, terms: list[Expression]
) -> tuple[Array, Array, float]:
    """The analysed residuals (m,), their modelled slopes in the unit box (m, n), and their correlation."""
    space, samples = fitted.space, fitted.approximate.samples
    y = samples.y[fitted.row]
    dy = space.slopes_by_code(approximate.posterior.linearize(space.inputs(fitted.x))[1])
    parts = [samples.formulation.linearize_formula(term, fitted.x, y, dy) for term in terms]
    parts = [(values, np.broadcast_to(rows, (len(values), len(fitted.x)))) for values, rows in parts]
    # A point of weight 0 has neither a residual nor a slope, and says nothing of the noise.
    parts = [
        (values[used], rows[used]) for values, rows in parts for used in [rows.any(axis=1) | (values != 0)]
    ]
    residuals, slopes = (np.concatenate(side) for side in zip(*parts, strict=True))
    alike = sum(values[1:] @ values[:-1] for values, _ in parts) / max(residuals @ residuals, 1e-300)
    return residuals, space.slopes_by_unit(slopes, fitted.x), float(np.clip(alike, 0.0, MOST_CORRELATION))
