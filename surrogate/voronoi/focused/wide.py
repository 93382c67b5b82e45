"""Choosing the settings of a `SharedFit` in many variables, where a variable's own settings cannot be learnt.

Restricted likelihood chooses in two stages: a common power and a transform, under a linear and a curved
prior; then how strong the curvature is, and how much of it couples the variables.
"""

import numpy as np
from scipy.linalg import solve_triangular

from surrogate.core.box import Box
from surrogate.voronoi.focused.evidence import Choice, Neighbourhood
from surrogate.voronoi.focused.hyperparameters import Prior
from surrogate.voronoi.focused.kernel import SETTINGS
from surrogate.voronoi.focused.shared import Curvature, Variables
from surrogate.voronoi.focused.warps import Warp, natural_only

# The variance of the curvature's part over the slope's, at a typical sample; the share of the curvature that
# couples variables; and the noise.
PRIORS = [(0.1, 0.1, 1e-13), (1e-9, 1.0, 1e-15)]
PRIORS += [(bend, coupled, 1e-13) for bend in (3e-3, 0.03, 0.3, 10.0) for coupled in (0.01, 0.5)]
PRIORS += [(0.1, 0.1, 1e-8), (0.1, 0.1, 1e-5)]
SCREENING = 2  # the first of these
COMMON, PAIRED = 1.0, 3.0  # see `Curvature`


def choose_wide(
    x: np.ndarray, y: np.ndarray, box: Box, levels: np.ndarray, prior: Prior, curvature: Curvature
) -> Choice:
    """As `choose`, for y (N, R) at samples x (N, n) nearest the focus first."""
    samples, y, n = Neighbourhood(x, box), np.ascontiguousarray(y.T), x.shape[1]
    grid = np.array([_settings(n, *row) for row in PRIORS])
    powers = dict(prior.powers) if samples.powers.positive.any() else {1.0: 0.0}
    variables = [Variables(samples, power, curvature) for power in powers]
    candidates = natural_only(prior.warps, y, levels)
    warps = Warp((candidates.edge + candidates.gap)[..., None], candidates.width[..., None])
    warped = warps.forward(y[:, None])
    rises = warped[..., 1:] - warped[..., :1]  # (R, W, m)
    outputs, usable = np.arange(len(y)), np.isfinite(candidates.cost)

    costs = np.full((len(powers), SCREENING, *usable.shape), np.inf)
    for k, own in enumerate(variables):
        for row in range(SCREENING):
            costs[k, row, usable] = _cost(own.factor(grid[row]), rises[usable])
    costs += np.log(warps.stretch(y[:, None, 1:])).sum(axis=2) + candidates.cost
    totals = costs.min(axis=1) + np.array(list(powers.values()))[:, None, None]
    power, warp = np.divmod(totals.swapaxes(0, 1).reshape(len(y), -1).argmin(axis=1), usable.shape[1])
    warp[np.ptp(y, axis=1) == 0] = 0
    row = costs[power, :, outputs, warp].argmin(axis=1)
    if len(x) <= n + 1:  # no curvature has been seen, so limited responses start in logarithms, as in sizing
        power[:], warp[:], row[:] = 0, 0, 0
        if len(powers) > 1:
            power[np.isfinite(levels)] = 1
    else:
        for k, own in enumerate(variables):
            if len(curved := np.flatnonzero((power == k) & (row == 0))):
                own_rises = rises[curved, warp[curved]]
                row[curved] = np.argmin([_cost(own.factor(settings), own_rises) for settings in grid], axis=0)
    vectors = np.zeros((len(y), SETTINGS + 2 * n + 1))
    vectors[:, :SETTINGS] = np.log(grid)[row]
    vectors[:, SETTINGS + n : -1] = np.array(list(powers))[power, None]
    return Choice(vectors, *(part[outputs, warp] for part in candidates[:3]))


def _settings(n: int, bend: float, coupled: float, noise: float) -> list[float]:
    """As `Kernel` takes them. A variable's z^2 is typically 1 / n."""
    return [n * bend, coupled * bend, (n * bend) ** 2 / 10, 1e-30, 1e-30, noise / n, 2.0]


def _cost(factor: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """The negative restricted log likelihood of each row of `rises`, as in evidence.py."""
    white = solve_triangular(factor, rises.T, lower=True, check_finite=False)
    return (
        len(factor) / 2 * np.log(np.maximum((white**2).sum(axis=0), 1e-200)) + np.log(factor.diagonal()).sum()
    )
