"""Choosing each response's variables, transform and prior: a coarse grid, then Fisher scoring."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from surrogate.core.box import Box
from surrogate.gaussian_process.algebra import profiled_cost
from surrogate.voronoi.focused.evidence import Choice, Covariance, Evidence, Neighbourhood
from surrogate.voronoi.focused.kernel import SETTINGS
from surrogate.voronoi.focused.scoring import gradient_and_curvature
from surrogate.voronoi.focused.warps import Candidates, candidate_warps, natural_only

# Columns as in kernel.py: axial, curved, steep, remainder, far, noise, length.
GRID = np.log(
    [
        [1e-7, 1e-7, 1e-9, 1e-8, 1e-9, 1e-14, 2.0],  # linear
        [1e-2, 1e-2, 1e-5, 1e-3, 1e-6, 1e-12, 2.0],  # gently curved
        [1.0, 1e-6, 1e-7, 1e-7, 1e-9, 1e-14, 2.0],  # a sum of parabolas
        [0.5, 0.5, 1e-7, 1e-7, 1e-9, 1e-14, 2.0],  # quadratic
        [0.3, 0.1, 1e-2, 0.3, 1e-4, 1e-12, 2.0],  # smooth
        [0.1, 0.1, 1e-3, 30.0, 1e-4, 1e-10, 0.7],  # wavy
        [1e-5, 1e-5, 1e-7, 1e-5, 1e-7, 1e-6, 2.0],  # linear, with ripple
        [0.03, 0.03, 1e-4, 0.03, 1e-4, 3e-6, 2.0],  # smooth, with ripple
        [0.03, 0.03, 1e-4, 0.03, 1e-3, 1e-3, 2.0],  # noisy
    ]
)
# What each row must gain in log likelihood. Ripple and noise can explain anything, so they pay the most.
GRID_COST = np.array([1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 3.0, 3.0, 4.0])
# Standard deviations of a normal prior about the grid's choice, in logarithms. The amplitudes' are wide,
# since the grid's rows lie many powers of ten apart.
SPREAD = np.array([5.0, 5.0, 6.0, 6.0, 7.0, 8.0, 0.8])
WEIGHT_SPREAD = 1.8  # of a log weight: a variable may well count a few times more or less than the others
GAP_SPREAD = 1.0  # about the step between the gaps that the grid tries

# In each kind of entry: far from the optimum, the curvature is a poor guide.
LONGEST_STEP = {"setting": 4.0, "weight": 2.0, "power": 0.7, "gap": 1.0}
MAX_POWER = 4.0  # that of a second moment of area; higher ones only chase the farthest sample
SETTLED = 0.15  # a gain in log likelihood too small to be worth another factorisation
MOST_SHIFTED = 200  # responses; of more, only those that are refined may get a fitted pole


@dataclass(frozen=True)
class Prior:
    """What a choice is sought among, and how hard.

    powers : those that all variables may share on the grid, each with what it must gain in log likelihood.
    power_spread : the prior's standard deviations of the powers, together and each on its own.
    warps : proposes the responses' transforms.
    steps : of Fisher scoring.
    aligned : how many of the most urgent responses may be fitted in their own principal axes.
    shares : whether many responses, or responses of many variables, get a `SharedFit`.
    most_narrow : the most variables that are not many.
    """

    powers: tuple[tuple[float, float], ...] = ((1.0, 0.3), (0.0, 0.0), (-1.0, 1.3))
    power_spread: tuple[float, float] = (0.5, 0.3)
    warps: Callable[[np.ndarray, np.ndarray], Candidates] = candidate_warps
    steps: int = 4
    aligned: int = 1
    shares: bool = True
    most_narrow: int = 30

    def powers_for(self, samples: Neighbourhood) -> np.ndarray:
        """The powers to try and their costs, (2, P). Only a positive variable can take one."""
        return np.transpose(self.powers if samples.powers.positive.any() else ((1.0, 0.0),))


PRIOR = Prior()
# Files of format 1 hold no choice, so it is made again on loading, and must come out as it did then.
FORMAT_1_PRIOR = Prior(((1.0, 0.3), (0.0, 0.0), (-1.0, 1.3)), (0.5, 0.3), candidate_warps, 4, 0, False)


def choose(
    x: np.ndarray, y: np.ndarray, box: Box, levels: np.ndarray, refined: np.ndarray, prior: Prior = PRIOR
) -> Choice:
    """The most probable choice for each column of y (N, R), at samples x (N, n) nearest the focus first.

    `levels` (R,) holds the value that matters most for each response, such as its limit, or NaN.
    Only the responses marked in `refined` (R,) go beyond the grid.
    """
    samples, y = Neighbourhood(x, box), np.ascontiguousarray(y.T)
    if prior.shares and len(y) > MOST_SHIFTED and refined.any():
        choice = _screen(samples, y, levels, replace(prior, warps=partial(natural_only, prior.warps)))
        careful = _screen(samples, y[refined], levels[refined], prior)
        for name, part in vars(careful).items():
            getattr(choice, name)[refined] = part
    else:
        choice = _screen(samples, y, levels, prior)
    rows = np.flatnonzero(refined & (np.ptp(y, axis=1) > 0))
    if len(rows):
        choice.vector[rows] = refine(samples, choice[rows], y[rows], prior)
    return choice


def _screen(samples: Neighbourhood, y: np.ndarray, levels: np.ndarray, prior: Prior) -> Choice:
    """Every prior of the grid against every transform. One factorisation serves all responses."""
    n, m = samples.offsets.shape[1], y.shape[1] - 1
    powers, power_costs = prior.powers_for(samples)
    settings, shared = np.tile(GRID, (len(powers), 1)), np.repeat(powers, len(GRID))
    covariance = Covariance(samples, Choice.on_grid(settings, shared, n, *np.zeros((3, len(shared)))))
    fixed_costs = covariance.half_log_det + np.add.outer(power_costs, GRID_COST).ravel()

    candidates = prior.warps(y, levels)
    rises, warp_costs = candidates.applied(y)
    squares = [((rises.reshape(-1, m) @ each.T) ** 2) @ np.ones(m) for each in covariance.whiten[:, :, 1:]]
    costs = profiled_cost(np.reshape(squares, (-1, *warp_costs.shape)), m, fixed_costs[:, None, None])
    costs += warp_costs
    warp = np.where(np.ptp(y, axis=1) > 0, costs.min(axis=0).argmin(axis=1), 0)
    best = costs[:, np.arange(len(y)), warp].argmin(axis=0)
    return Choice.on_grid(settings[best], shared[best], n, *candidates.chosen(warp))


def refine(samples: Neighbourhood, choice: Choice, y: np.ndarray, prior: Prior) -> np.ndarray:
    """Damped Fisher scoring on all responses at once. A response leaves when it stops gaining."""
    n = samples.offsets.shape[1]
    precision = _prior_precision(n, *prior.power_spread)
    longest = np.repeat(list(LONGEST_STEP.values()), [SETTINGS, n, n, 1])
    usual = choice.vector.copy()
    best, best_cost = choice.vector.copy(), np.full(len(y), np.inf)
    steps = np.zeros_like(best)
    rows = np.arange(len(y))
    for attempt in range(prior.steps + 1):
        trial = choice[rows]
        trial.vector[:] = best[rows] + steps[rows]
        np.clip(trial.powers, -MAX_POWER, MAX_POWER, out=trial.powers)
        evidence = Evidence(samples, trial, y[rows])
        pull = (trial.vector - usual[rows]) @ precision
        cost = evidence.cost + (pull * (trial.vector - usual[rows])).sum(axis=1) / 2
        gain = best_cost[rows] - cost
        better = gain > 0
        best[rows[better]], best_cost[rows[better]] = trial.vector[better], cost[better]
        going = ~better | (gain > SETTLED)
        if attempt == prior.steps or not going.any():
            break
        gradient, curvature = gradient_and_curvature(evidence)
        gradient += pull
        curvature += precision
        diagonal = np.einsum("rii->ri", curvature)
        diagonal += np.abs(gradient) / longest + 1e-12 * diagonal  # damping, as in Levenberg's method
        newton = -np.linalg.solve(curvature, gradient[..., None])[..., 0]
        newton /= np.maximum(np.abs(newton / longest).max(axis=1, keepdims=True), 1.0)
        steps[rows] = np.where(better[:, None], newton, 0.3 * steps[rows])  # a failed step is shortened
        rows = rows[going]
    return best


def _prior_precision(n: int, common_spread: float, own_spread: float) -> np.ndarray:
    """The powers are expected to be alike; all else is independent."""
    covariance = np.diag(np.r_[SPREAD, [WEIGHT_SPREAD] * n, [own_spread] * n, GAP_SPREAD] ** 2)
    covariance[SETTINGS + n : -1, SETTINGS + n : -1] += common_spread**2
    return np.linalg.inv(covariance)
