"""Gradient projection: steepest descent in a weighted norm, projected on the active constraints."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from optimizers.classical.cho_park import bounds_as_rows, change, magnitudes
from optimizers.classical.evaluator import BLOCKED, OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, Fraction, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import choose_factors, relative
from optimizers.search.projection import project
from problems.arrays import Array

NEARLY_ACTIVE = 0.01  # of its limit: the published method projects on the constraints that are this near
PUBLISHED_TOLERANCE = 1e-3  # Cho and Park's, of the change and of the violation
SMALLEST_SPREAD = 1e-3  # of f's change over the variables' sizes at the start, for an optimum of 0
SHRINK_LIMIT, GROWTH_LIMIT = 0.5, 1.0  # of a variable's size: a step at most halves or doubles it
LONGEST = 100.0  # sizes, of the step before its projection: a longer one projects to the same corner
POSTPONED = (0.0, 0.5, 0.75, 0.9, 0.99, 1.0)  # shares of the violations left for later, until a step exists
MEMORY = 5  # a step must beat the worst of this many earlier merits
GROWTH = 4.0  # of gamma in one step, since one step's curvature may be far too low
BACKTRACKS = 12  # halvings of a step whose analysis fails: down to a two-thousandth of it
PATIENCE = 3  # steps along a flat optimum that change neither the objective nor the violation


@dataclass(frozen=True)
class ProjectionOptions(GradientOptions):
    """`decrease` is the fraction of f that the first step aims to save. `published` keeps that step size."""

    published: bool = False
    decrease: Fraction = 0.1
    tolerance: Positive = 1e-5
    max_iterations: Count = 1000


def gradient_projection(evaluator: Evaluator, start: Point, options: ProjectionOptions) -> Ending:
    """Step by dx = -gamma D (df + G v), where the multipliers v make the linearised constraints hold.

    D is diag(x_i^2), or diag(1 / sx_i^2) with Sugimoto's factors. G holds the active gradients.
    """
    return (_published if options.published else _safeguarded)(evaluator, start, options)


def _safeguarded(evaluator: Evaluator, point: Point, options: ProjectionOptions) -> Ending:
    """The projection is on all linearised constraints, so no step runs through one that was inactive.

    gamma follows the Lagrangian's curvature along the last step (Barzilai and Borwein's rule), and a
    step is halved until it lowers f + sum(weights * violations) below its recent values.
    """
    violations, factors = evaluator.formulation.violations, choose_factors(evaluator, point, options)
    first_spread = 1 / relative(evaluator, point).objective
    gamma, idle, weights, recent = 0.0, 0, np.zeros(len(point.g)), deque([point], MEMORY)
    for iteration in range(1, options.max_iterations + 1):
        slopes, sizes = evaluator.slopes(point), evaluator.sizes(point.x)
        metric = sizes if options.normalize and not options.scaling else 1 / factors.variables
        gamma = gamma or options.decrease * first_spread / (float(np.sum((slopes.f * metric) ** 2)) or 1.0)
        step, multipliers = _projected_step(evaluator, point, metric, gamma)
        weights = np.maximum(2 * np.abs(multipliers), weights / 2 + np.abs(multipliers))
        to_beat = max(one.f + float(weights @ violations(one.g)) for one in recent)
        moved: Point | None = point
        while np.abs(step / sizes).max() > options.tolerance:
            moved = evaluator.point(point.x + step)
            if moved and moved.f + weights @ violations(moved.g) < to_beat:
                break
            step, gamma = step / 2, gamma / 2
        else:
            return Ending(point, iteration, None if moved else BLOCKED)

        spread = max(float(np.abs(slopes.f) @ sizes), SMALLEST_SPREAD * first_spread)
        gain = abs(moved.f - point.f) / spread + abs(moved.violation - point.violation)
        idle = idle + 1 if gain < options.tolerance / 10 else 0
        if idle >= PATIENCE:
            return Ending(moved, iteration)

        taken, new = moved.x - point.x, evaluator.slopes(moved)
        curvature = float(taken @ (new.f - slopes.f + multipliers @ (new.g - slopes.g)))
        along = float(np.sum((taken / metric) ** 2)) / curvature if curvature > 0 else np.inf
        longest = LONGEST / (float(np.abs(new.f * metric**2 / sizes).max()) or 1 / gamma)
        gamma, point = min(along, GROWTH * gamma, longest), moved
        recent.append(point)
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _projected_step(evaluator: Evaluator, point: Point, metric: Array, gamma: float) -> tuple[Array, Array]:
    """The step within the move limits, and its multipliers. `metric` is the square root of D."""
    slopes, sizes = evaluator.slopes(point), evaluator.sizes(point.x)
    equality = evaluator.formulation.equality
    lower = np.maximum(evaluator.lower - point.x, -SHRINK_LIMIT * sizes) / metric
    upper = np.minimum(evaluator.upper - point.x, GROWTH_LIMIT * sizes) / metric
    broken = np.where(equality, point.g, np.maximum(point.g, 0.0))
    for share in POSTPONED:
        g = point.g - share * broken
        if found := project(-gamma * slopes.f * metric, g, slopes.g * metric, equality, lower, upper):
            return found[0] * metric, found[1] / gamma
    return np.zeros(len(sizes)), np.zeros(len(broken))


def _published(evaluator: Evaluator, point: Point, options: ProjectionOptions) -> Ending:
    """Cho and Park's: gamma = rho |f| / (df' D Pr df) is fixed at the first step, and nothing is rejected."""
    fixed = choose_factors(evaluator, point, options).variables ** -2 if options.scaling else None
    equality = np.concatenate([evaluator.formulation.equality, np.zeros(2 * len(point.x), bool)])
    gamma = None
    for iteration in range(1, options.max_iterations + 1):
        slopes, (bounds, d_bounds) = evaluator.slopes(point), bounds_as_rows(evaluator, point.x)
        g, dg = np.concatenate([point.g, bounds]), np.vstack([slopes.g, d_bounds])
        metric = magnitudes(point.x) ** 2 if fixed is None else fixed
        active, wanted = equality | (g >= -NEARLY_ACTIVE), options.decrease * abs(point.f)
        free_slope = float(slopes.f @ (metric * slopes.f))
        if gamma is None:
            held = _multipliers(slopes.f, 0 * g, dg, metric, active, equality, 1.0)
            slope = float(slopes.f @ (metric * (slopes.f + held @ dg)))
            gamma = wanted / (slope if slope > 1e-10 * free_slope else free_slope or 1.0) or 1.0
        if active.any():
            held = _multipliers(slopes.f, g, dg, metric, active, equality, gamma)
            step = -gamma * metric * (slopes.f + held @ dg)
        else:
            step = -wanted * metric * slopes.f / (free_slope or 1.0)
        trials = (evaluator.point(point.x + step / 2**k) for k in range(BACKTRACKS))
        if (moved := next(filter(None, trials), None)) is None:
            return Ending(point, iteration, BLOCKED)
        point, moved_by = moved, change(moved.x - point.x, magnitudes(point.x))
        if max(moved_by, point.violation) <= PUBLISHED_TOLERANCE:
            return Ending(point, iteration)
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _multipliers(
    df: Array, g: Array, dg: Array, metric: Array, active: Array, equality: Array, gamma: float
) -> Array:
    """v = -M^-1 (G' D df - g / gamma), M = G' D G, dropping the most negative inequality until none is."""
    active = active.copy()
    while True:
        weighted, v = dg[active] * metric, np.zeros(len(g))
        v[active] = -np.linalg.pinv(weighted @ dg[active].T) @ (weighted @ df - g[active] / gamma)
        signed = np.where(equality, 0.0, v)
        if signed.min() >= 0:
            return v
        active[signed.argmin()] = False
