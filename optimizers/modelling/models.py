"""Fitting a posterior to the samples: the default blend, or a user's regressor."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from optimizers.modelling.couplings import first_sweep
from optimizers.modelling.kinks import Kinks, fit_regimes
from optimizers.modelling.samples import Samples
from optimizers.modelling.sparse import fit_sparse
from optimizers.modelling.staged import StageModels, columns_of
from optimizers.posterior.base import Joined, Posterior
from optimizers.posterior.blend import Blend
from optimizers.posterior.capped import Capped, find_caps
from optimizers.posterior.interpolating import Interpolating
from optimizers.posterior.restricted import ByStage
from problems.arrays import Array
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import MOST_REFINED, FocusedModel, Table
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.focused.warps import Candidates, candidate_warps

NEAREST_POLE = 1e-2  # of the distance from the extreme value to the median
MOST_REGRESSED = 300  # samples, so that a regressor of cubic cost still takes under a second a step


def fit_blend(
    samples: Samples,
    focus: int,
    rows: Array,
    gradients: bool = True,
    prior: Prior = PRIOR,
    kinks: Kinks | None = None,
    left_out: Array | None = None,
) -> Posterior:
    """The Voronoi blend of `rows` about one of them, with most care for responses near their limits.

    A response among the `kinks` gets a blend for each of its regimes. Those hold only near their seeds,
    which count even if they are not among the `rows`, unless they are `left_out`.
    """
    formulation, space = samples.formulation, samples.space
    direct = formulation.column >= 0
    limited, limits = formulation.column[direct], formulation.limits
    urgency = np.where(np.isnan(limits), np.inf, -np.inf)
    np.maximum.at(urgency, limited, (samples.g[focus] / samples.g_scale)[direct])
    gradients &= bool(samples.analyses[focus].gradients)
    x, y, box = space.inputs(samples.x[rows]), samples.y[rows], space.input_box
    distances = np.linalg.norm(box.unit(x) - box.unit(space.inputs(samples.x[focus])), axis=1)

    sweep = first_sweep(samples, left_out) if space.is_wide else None
    pairs = sweep.pairs() if sweep else None
    prior = prior if space.is_wide else replace(prior, most_narrow=x.shape[1])

    measured = samples.measured

    def fit(columns: Array, kept: Array) -> Posterior:
        if space.problem.stages and len(columns) and not (gradients or space.is_wide):
            return _fit_stages(samples, focus, rows[kept], columns, urgency, prior, left_out)
        slopes = (lambda k: samples.gradients(int(rows[kept[k]]))[columns]) if gradients else None
        table, nearest = Table(x[kept], y[kept][:, columns], slopes, pairs), int(distances[kept].argmin())
        return Blend(FocusedModel.fit(table, box, nearest, limits[columns], urgency[columns], prior))

    kinked = fit_regimes(samples, focus, rows, kinks or {}, left_out)
    caps = find_caps(x[:, : space.dimension - space.named.sum()], y)
    capped = np.setdiff1d(
        np.flatnonzero(np.isfinite(caps).any(axis=0) & measured[rows].all(axis=0)), list(kinked)
    )
    capped = capped[np.argsort(-urgency[capped], kind="stable")[: MOST_REFINED * (not gradients)]]
    others = np.setdiff1d(np.arange(formulation.size), [*capped, *kinked])
    sparse = None
    if sweep and sweep.is_sparse and not gradients and prior.shares:
        sparse = fit_sparse(samples, sweep, int(rows[distances.argmin()]), rows, others, prior)
    parts: list[tuple[Array, Posterior]] = [(others, sparse or fit(others, np.arange(len(rows))))]
    parts += [(k, Capped.fit(x, y[:, k[0]], caps[:, k[0]], partial(fit, k))) for k in capped[:, None]]
    parts += [(np.array([k]), own) for k, own in kinked.items()]
    return Joined(parts) if len(parts) > 1 else parts[0][1]


def _fit_stages(
    samples: Samples,
    focus: int,
    rows: Array,
    columns: Array,
    urgency: Array,
    prior: Prior,
    left_out: Array | None,
) -> Posterior:
    """These `columns` of y, each from the real runs of its stage. One that is seldom run reaches farther."""
    space, formulation, measured = samples.space, samples.formulation, samples.measured
    inputs, parts = space.inputs(samples.x), []
    earlier = np.setdiff1d(
        np.flatnonzero(samples.good[: rows.max() + 1]), () if left_out is None else left_out
    )
    models = StageModels(samples.record, space, samples.analyses, inputs, inputs[focus], rows, earlier, prior)
    for stage, link in space.problem.stages.items():
        places = np.flatnonzero(np.isin(columns, columns_of(formulation, link.responses)))
        if len(own := columns[places]):
            y, real = samples.y[:, own], measured[:, own[0]] & samples.good
            parts.append((places, models.fit(stage, y, real, formulation.limits[own], urgency[own])))
    return ByStage(parts)


def fit_for_front(samples: Samples, focus: int, rows: Array, gradients: bool = True) -> Posterior:
    """The blend, made to pass through the samples. No one objective's valley shapes it."""
    smooth = fit_blend(samples, focus, rows, gradients, Prior(warps=_cautious_warps, aligned=0))
    return Interpolating(
        smooth, samples.space.inputs(samples.x[rows]), samples.y[rows], samples.space.input_box
    )


def _cautious_warps(y: Array, levels: Array) -> Candidates:
    """The usual transforms of y (R, N), without the logarithms whose pole all but touches the data.

    The ends of a front gather samples at an objective's least value. A pole just beyond it wins the
    likelihood by those alone, and the model then predicts that value nearly everywhere.
    """
    found = candidate_warps(y, levels)
    typical = np.abs(np.median(y, axis=1, keepdims=True) - found.edge)
    touching = np.abs(found.gap) < NEAREST_POLE * typical
    touching[:, 0] = False  # the identity
    return found._replace(cost=np.where(touching, np.inf, found.cost))


def fit_regressor(
    estimator: Any, raw: bool, samples: Samples, focus: int, rows: Array, gradients: bool = True
) -> Posterior:
    """A user's regressor about the sample `focus`. It gets the focus's gradients whenever it takes them."""
    from optimizers.posterior.regressor import Regressed  # these load scikit-learn
    from surrogate.models.first_order import FirstOrderApproximation

    if isinstance(estimator, FirstOrderApproximation):  # it weighs by distance, and needs the whole range
        rows = np.flatnonzero(samples.good)
    x, box = samples.space.inputs(samples.x), samples.space.input_box
    rows = rows[working_set(box.unit(x[rows]), int(np.searchsorted(rows, focus)), MOST_REGRESSED)]
    slopes = (
        (lambda: np.array([*map(samples.gradients, rows)])) if samples.analyses[focus].gradients else None
    )
    return Regressed(estimator, x[rows], samples.y[rows], box, slopes, raw)
