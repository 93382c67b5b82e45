"""Choosing the settings of a `SharedFit` in many variables, where a variable's own settings cannot be learnt.

Restricted likelihood chooses in two stages: a common power and a transform, under a linear and a curved
prior; then how strong the curvature is, and how much of it couples the variables.
"""

import numpy as np

from surrogate.core.box import Box
from surrogate.voronoi.focused.evidence import Choice, Neighbourhood
from surrogate.voronoi.focused.hyperparameters import Prior
from surrogate.voronoi.focused.shared import Curvature, Variables
from surrogate.voronoi.focused.warps import natural_only

# The variance of the curvature's part over the slope's, at a typical sample; the share of the curvature that
# couples variables; and the noise. Each row costs a factorisation, so they lie about a power of ten apart.
PRIORS = [(0.1, 0.1, 1e-13), (1e-9, 1.0, 1e-15)]
PRIORS += [(bend, coupled, 1e-13) for bend in (3e-3, 0.03, 0.3, 10.0) for coupled in (0.01, 0.5)]
PRIORS += [(0.1, 0.1, 1e-8), (0.1, 0.1, 1e-5)]
SCREENING = 2  # the first of these, a curved and a linear one, choose the power and the transform
COMMON, PAIRED = 1.0, 3.0  # see `Curvature`; a pair that is known to act together outweighs an axis


def choose_wide(
    x: np.ndarray, y: np.ndarray, box: Box, levels: np.ndarray, prior: Prior, curvature: Curvature
) -> Choice:
    """As `choose`, for y (N, R) at samples x (N, n) nearest the focus first."""
    samples, y, n = Neighbourhood(x, box), np.ascontiguousarray(y.T), x.shape[1]
    # As `Kernel` takes them, with no remainder. A variable's z^2 is typically 1 / n.
    grid = np.array(
        [[n * b, c * b, (n * b) ** 2 / 10, 1e-30, 1e-30, noise / n, 2.0] for b, c, noise in PRIORS]
    )
    powers, power_costs = prior.powers_for(samples)
    variables = [Variables(samples, power, curvature) for power in powers]
    candidates = natural_only(prior.warps, y, levels)
    rises, warp_costs = candidates.applied(y)
    usable = np.isfinite(candidates.cost)

    costs = np.full((len(powers), SCREENING, *usable.shape), np.inf)
    costs[..., usable] = [[own.cost(row, rises[usable]) for row in grid[:SCREENING]] for own in variables]
    costs += warp_costs
    totals = costs.min(axis=1) + power_costs[:, None, None]
    power, warp = np.divmod(totals.swapaxes(0, 1).reshape(len(y), -1).argmin(axis=1), usable.shape[1])
    warp[np.ptp(y, axis=1) == 0] = 0
    row = costs[power, :, np.arange(len(y)), warp].argmin(axis=1)
    if len(x) <= n + 1:  # no curvature has been seen, so limited responses start in logarithms, as in sizing
        power[:], warp[:], row[:] = np.isfinite(levels) & (len(powers) > 1), 0, 0
    else:
        for k, own in enumerate(variables):
            if len(curved := np.flatnonzero((power == k) & (row == 0))):
                own_rises = rises[curved, warp[curved]]
                row[curved] = np.argmin([own.cost(settings, own_rises) for settings in grid], axis=0)
    return Choice.on_grid(np.log(grid)[row], powers[power], n, *candidates.chosen(warp))
