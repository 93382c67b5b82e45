"""The default model, as the search for a front fits it."""

from functools import partial

import numpy as np

from optimizers.modelling.models import fit_blend
from problems.arrays import Array
from surrogate.voronoi.focused.hyperparameters import Prior
from surrogate.voronoi.focused.warps import Candidates, candidate_warps

NEAREST_POLE = 1e-2  # of the distance from the extreme value to the median


def cautious_warps(y: Array, levels: Array) -> Candidates:
    """The usual transforms of y (R, N), without the logarithms whose pole all but touches the data.

    The ends of a front gather samples at an objective's least value. A pole just beyond it wins the
    likelihood by those alone, and the model then predicts that value nearly everywhere.
    """
    found = candidate_warps(y, levels)
    typical = np.abs(np.median(y, axis=1, keepdims=True) - found.edge)
    touching = np.abs(found.gap) < NEAREST_POLE * typical
    touching[:, 0] = False  # the identity
    return found._replace(cost=np.where(touching, np.inf, found.cost))


fit_for_front = partial(fit_blend, prior=Prior(warps=cautious_warps, aligned=0))
