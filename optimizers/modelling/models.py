"""The responses' model, as the adaptive methods use it, and the default one."""

from typing import Protocol

import numpy as np

from optimizers.modelling.samples import Samples
from problems.arrays import Array
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import FocusedModel, Table


class ResponseModel(Protocol):
    """Responses in their own units, as functions of `DesignSpace.inputs`."""

    def predict(self, inputs: Array) -> Array:
        """(B, R) for (B, n)."""

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        """(R,) and (R, n) at one point."""

    def draw(self, inputs: Array, deviates: Array) -> Array:
        """What the responses (S, B, R) may be, at `deviates` (S, R) standard errors from the estimate."""


def fit_blend(samples: Samples, focus: int, gradients: bool = True, prior: Prior = PRIOR) -> FocusedModel:
    """The Voronoi blend about one sample, with most care for the responses that are nearest their limits."""
    formulation, space = samples.formulation, samples.space
    direct = formulation.column >= 0
    limited = formulation.column[direct]
    limits = np.full(formulation.size, np.nan)
    limits[limited] = -formulation.offset[direct] / formulation.slope[direct]
    urgency = np.where(np.isnan(limits), np.inf, -np.inf)
    np.maximum.at(urgency, limited, (samples.g[focus] / samples.g_scale)[direct])
    gradients &= bool(samples.analyses[focus].gradients)
    table = Table(space.inputs(samples.x), samples.y, samples.gradients if gradients else None)
    return FocusedModel.fit(table, space.input_box, focus, limits, urgency, prior)
