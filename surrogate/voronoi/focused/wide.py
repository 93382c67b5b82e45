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


class Screening:
    """The first stage, for y (N, R) at samples x (N, n) nearest the focus first.

    `costs` (powers, priors, R, transforms) are minus the log likelihoods. `totals` take the better prior.
    """

    def __init__(
        self, x: np.ndarray, y: np.ndarray, box: Box, levels: np.ndarray, prior: Prior, curvature: Curvature
    ) -> None:
        samples, y, n = Neighbourhood(x, box), np.ascontiguousarray(y.T), x.shape[1]
        # As `Kernel` takes them, with no remainder. A variable's z^2 is typically 1 / n.
        self.grid = grid = np.array(
            [[n * b, c * b, (n * b) ** 2 / 10, 1e-30, 1e-30, noise / n, 2.0] for b, c, noise in PRIORS]
        )
        self.powers, power_costs = prior.powers_for(samples)
        self.variables = [Variables(samples, power, curvature) for power in self.powers]
        self.candidates = natural_only(prior.warps, y, levels)
        self.rises, warp_costs = self.candidates.applied(y)
        usable = np.isfinite(self.candidates.cost)
        self.costs = np.full((len(self.powers), SCREENING, *usable.shape), np.inf)
        self.costs[..., usable] = [
            [own.cost(row, self.rises[usable]) for row in grid[:SCREENING]] for own in self.variables
        ]
        self.costs += warp_costs
        self.totals = self.costs.min(axis=1) + power_costs[:, None, None]


def choose_wide(
    x: np.ndarray, y: np.ndarray, box: Box, levels: np.ndarray, prior: Prior, curvature: Curvature
) -> Choice:
    """As `choose`, for y (N, R) at samples x (N, n) nearest the focus first."""
    first, n, count = Screening(x, y, box, levels, prior, curvature), x.shape[1], y.shape[1]
    grid, powers, totals = first.grid, first.powers, first.totals
    power, warp = np.divmod(totals.swapaxes(0, 1).reshape(count, -1).argmin(axis=1), totals.shape[2])
    warp[np.ptp(y, axis=0) == 0] = 0
    row = first.costs[power, :, np.arange(count), warp].argmin(axis=1)
    if len(x) <= n + 1:  # no curvature has been seen, so limited responses start in logarithms, as in sizing
        power[:], warp[:], row[:] = np.isfinite(levels) & (len(powers) > 1), 0, 0
    else:
        for k, own in enumerate(first.variables):
            if len(curved := np.flatnonzero((power == k) & (row == 0))):
                own_rises = first.rises[curved, warp[curved]]
                row[curved] = np.argmin([own.cost(settings, own_rises) for settings in grid], axis=0)
    return Choice.on_grid(np.log(grid)[row], powers[power], n, *first.candidates.chosen(warp))
