"""The responses' model, as the adaptive methods use it, and the default one."""

from typing import Protocol

import numpy as np

from optimizers.adaptive.samples import Samples
from problems.expressions.operations import Array
from surrogate.voronoi.focused.blend import FocusedBlend

MOST_REFINED = 24
CAUTION = 1.0


class ResponseModel(Protocol):
    """Responses in their own units, as functions of `DesignSpace.inputs`."""

    def predict(self, inputs: Array) -> Array:
        """(B, R) for (B, n)."""

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        """(R,) and (R, n) at one point."""

    def draw(self, inputs: Array, deviates: Array) -> Array:
        """What the responses (S, B, R) may be, at `deviates` (S, R) standard errors from the estimate."""


class NoResponses:
    """The model of a problem that is all formulas."""

    def predict(self, inputs: Array) -> Array:
        return np.empty((len(inputs), 0))

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        return np.empty(0), np.empty((0, len(inputs)))

    def draw(self, inputs: Array, deviates: Array) -> Array:
        return np.empty((len(deviates), len(inputs), 0))


def fit_blend(samples: Samples, rows: Array) -> ResponseModel:
    """The Voronoi blend of the given samples, of which the first is the focus."""
    formulation, space = samples.formulation, samples.space
    plain = formulation.column >= 0
    levels = np.full(formulation.size, np.nan)
    levels[formulation.column[plain]] = -formulation.offset[plain] / formulation.slope[plain]
    closeness = np.full(formulation.size, -np.inf)
    np.maximum.at(closeness, formulation.column[plain], (samples.g[rows[0]] / samples.g_scale)[plain])
    closeness[np.isinf(closeness)] = np.inf
    refined = np.zeros(formulation.size, bool)
    refined[np.argsort(-closeness, kind="stable")[:MOST_REFINED]] = True
    return FocusedBlend(space.inputs(samples.x[rows]), samples.y[rows], space.input_box, levels, refined)
