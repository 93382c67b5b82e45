"""The responses' model, as the adaptive methods use it, and the default one."""

from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from optimizers.modelling.couplings import coupled_inputs
from optimizers.modelling.plateaus import find_caps, fit_through_cap
from optimizers.modelling.samples import Samples
from problems.arrays import Array
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import MOST_REFINED, FocusedModel, Table


class ResponseModel(Protocol):
    """Responses in their own units, as functions of `DesignSpace.inputs`."""

    def predict(self, inputs: Array) -> Array:
        """(B, R) for (B, n)."""

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        """(R,) and (R, n) at one point."""

    def draw(self, inputs: Array, deviates: Array) -> Array:
        """What the responses (S, B, R) may be, at `deviates` (S, R) standard errors from the estimate."""


def fit_blend(
    samples: Samples, focus: int, rows: Array, gradients: bool = True, prior: Prior = PRIOR
) -> FocusedModel:
    """The Voronoi blend of `rows` about one of them, with most care for responses near their limits."""
    formulation, space = samples.formulation, samples.space
    direct = formulation.column >= 0
    limited = formulation.column[direct]
    limits = np.full(formulation.size, np.nan)
    limits[limited] = -formulation.offset[direct] / formulation.slope[direct]
    urgency = np.where(np.isnan(limits), np.inf, -np.inf)
    np.maximum.at(urgency, limited, (samples.g[focus] / samples.g_scale)[direct])
    gradients &= bool(samples.analyses[focus].gradients)
    x, y, box = space.inputs(samples.x[rows]), samples.y[rows], space.input_box
    distances = np.linalg.norm(box.unit(x) - box.unit(space.inputs(samples.x[focus])), axis=1)

    pairs = _coupled(samples) if space.is_wide else None
    prior = prior if space.is_wide else replace(prior, most_narrow=x.shape[1])

    def fit(columns: Array, kept: Array) -> FocusedModel:
        slopes = (lambda k: samples.gradients(int(rows[kept[k]]))[columns]) if gradients else None
        table = Table(x[kept], y[kept][:, columns], slopes, pairs)
        return FocusedModel.fit(
            table, box, int(distances[kept].argmin()), limits[columns], urgency[columns], prior
        )

    caps = find_caps(x[:, : space.dimension - space.named.sum()], y)
    capped = np.flatnonzero(np.isfinite(caps).any(axis=0))
    capped = capped[np.argsort(-urgency[capped], kind="stable")[: MOST_REFINED * (not gradients)]]
    others = np.setdiff1d(np.arange(formulation.size), capped)
    models = [(others, fit(others, np.arange(len(rows))))]
    for column in capped[:, None]:
        models.append((column, fit_through_cap(x, y[:, column[0]], caps[:, column[0]], partial(fit, column))))
    parts = [
        part._replace(outputs=columns[part.outputs]) for columns, model in models for part in model.parts
    ]
    return FocusedModel(tuple(parts), caps if len(capped) else None)


def _coupled(samples: Samples) -> Array | None:
    probes = np.array(["axis" in analysis.notes for analysis in samples.analyses]) & ~samples.penalised
    probes &= np.cumsum(probes) <= samples.space.dimension
    u = samples.space.input_box.unit(samples.space.inputs(samples.x))
    return coupled_inputs(u, samples.y, probes) if probes.any() else None
