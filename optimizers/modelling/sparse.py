"""The posterior of a problem in many variables, most of whose responses depend on few of them."""

import numpy as np

from optimizers.modelling.baseline import Baseline
from optimizers.modelling.couplings import Sweep
from optimizers.modelling.samples import Samples
from optimizers.posterior.blend import Blend
from optimizers.posterior.scaled import Scaled
from optimizers.record.analysis import AXIS
from problems.arrays import Array
from surrogate.voronoi.focused.hyperparameters import Prior
from surrogate.voronoi.focused.model import WIDE_SAMPLES, FocusedModel, Table
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.focused.shared import Curvature
from surrogate.voronoi.focused.wide import COMMON, PAIRED, Screening


def fit_sparse(
    samples: Samples, sweep: Sweep, focus: int, rows: Array, columns: Array, prior: Prior
) -> Scaled | None:
    """These `columns` of y at the `rows`, each as a ratio to its baseline where that is likelier than itself.

    None until there is a step to fit the baseline to, or if no response is the better for it.
    """
    probed = np.array([AXIS in a.notes or "probe" in a.notes for a in samples.analyses])
    steps = rows[~probed[rows] & (rows != sweep.base)]
    if not len(steps) or not len(columns):
        return None
    box, pairs, limits = samples.space.input_box, sweep.pairs(), samples.formulation.limits[columns]
    x, y = samples.space.inputs(samples.x), samples.y[:, columns]
    baseline = Baseline(x, y, box, sweep._replace(shares=sweep.shares[columns]), steps, focus)

    size, nearest = WIDE_SAMPLES * x.shape[1], int(np.flatnonzero(rows == focus)[0])
    rows = rows[working_set(box.unit(x[rows]), nearest, size, 0.0)]
    x, y, scales = x[rows], y[rows], baseline(x[rows])
    varies = sweep.shares[columns].any(axis=1) & (np.ptp(y, axis=0) > 0)
    ratios = np.where(varies, (y - baseline.poles) / scales, y)
    levels, curvature = np.r_[limits, np.nan * limits], Curvature(COMMON, PAIRED, *map(tuple, pairs.tolist()))
    screening = Screening(x, np.hstack([y, ratios]), box, levels, prior, curvature)
    plain, scaled = np.split(screening.totals.min(axis=(0, 2)), 2)
    used = varies & (scaled + np.log(np.abs(scales[1:])).sum(axis=0) < plain)  # the sum is a change of units
    if not used.any():
        return None
    table, levels = Table(x, np.where(used, ratios, y), None, pairs), np.where(used, np.nan, limits)
    return Scaled(baseline, used, Blend(FocusedModel.fit(table, box, 0, levels, None, prior)))
