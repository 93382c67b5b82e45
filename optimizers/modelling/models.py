"""The responses' model, as the adaptive methods use it, and the default one."""

from typing import Protocol

import numpy as np

from optimizers.modelling.samples import Samples
from problems.arrays import Array
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.gradient_enhanced import GradientEnhancedBlend
from surrogate.voronoi.focused.nearby import working_set

MOST_REFINED = 24
GRADIENT_SITES = 8
GRADIENT_ENTRIES = 1_000_000  # of the sites' gradients together


class ResponseModel(Protocol):
    """Responses in their own units, as functions of `DesignSpace.inputs`."""

    def predict(self, inputs: Array) -> Array:
        """(B, R) for (B, n)."""

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        """(R,) and (R, n) at one point."""

    def draw(self, inputs: Array, deviates: Array) -> Array:
        """What the responses (S, B, R) may be, at `deviates` (S, R) standard errors from the estimate."""


class Blends:
    """Blends that each model some of `size` responses. A problem that is all formulas has none."""

    def __init__(
        self, size: int = 0, parts: tuple[tuple[Array, FocusedBlend | GradientEnhancedBlend], ...] = ()
    ) -> None:
        self.size = size
        self.parts = parts

    def predict(self, inputs: Array) -> Array:
        y = np.empty((len(inputs), self.size))
        for columns, blend in self.parts:
            y[:, columns] = blend.predict(inputs)
        return y

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        y, slopes = np.empty(self.size), np.empty((self.size, len(inputs)))
        for columns, blend in self.parts:
            y[columns], slopes[columns] = blend.linearize(inputs)
        return y, slopes

    def sharpened(self, inputs: Array) -> "Blends":
        """The same model with one more local quadratic, about the point `inputs`."""
        return Blends(self.size, tuple((columns, blend.with_site(inputs)) for columns, blend in self.parts))

    def draw(self, inputs: Array, deviates: Array) -> Array:
        y = np.empty((len(deviates), len(inputs), self.size))
        for columns, blend in self.parts:
            mean, error = blend.belief(inputs)
            y[..., columns] = blend.warp.inverse(mean + deviates[:, None, columns] * error)
        return y


def fit_blends(samples: Samples, focus: int, gradients: bool = True) -> Blends:
    """The Voronoi blend about one sample. Responses that came with gradients there use them."""
    has_gradient = samples.has_gradient(focus) & gradients
    parts: list[tuple[Array, FocusedBlend | GradientEnhancedBlend]] = []
    if has_gradient.any():
        parts.append((np.flatnonzero(has_gradient), _fit_gradients(samples, focus, has_gradient)))
    if not has_gradient.all():
        parts.append((np.flatnonzero(~has_gradient), _fit_focused(samples, focus, ~has_gradient)))
    return Blends(len(has_gradient), tuple(parts))


def _fit_focused(samples: Samples, focus: int, columns: Array) -> FocusedBlend:
    formulation, space = samples.formulation, samples.space
    direct = formulation.column >= 0
    limited = formulation.column[direct]
    levels = np.full(formulation.size, np.nan)
    levels[limited] = -formulation.offset[direct] / formulation.slope[direct]
    closeness = np.where(np.isnan(levels), np.inf, -np.inf)
    np.maximum.at(closeness, limited, (samples.g[focus] / samples.g_scale)[direct])
    refined = np.argsort(np.argsort(-closeness[columns], kind="stable")) < MOST_REFINED
    inputs = space.inputs(samples.x)
    rows = working_set(space.input_box.unit(inputs), focus)
    return FocusedBlend(inputs[rows], samples.y[rows][:, columns], space.input_box, levels[columns], refined)


def _fit_gradients(samples: Samples, focus: int, columns: Array) -> GradientEnhancedBlend:
    space = samples.space
    most = int(np.clip(GRADIENT_ENTRIES // (columns.sum() * space.dimension), 4, GRADIENT_SITES))
    rows = working_set(samples.u, focus, most, spread=0.0)
    rows = rows[[samples.has_gradient(row)[columns].all() for row in rows]]
    gradients = np.array([samples.gradients(row)[columns] for row in rows])
    return GradientEnhancedBlend(
        space.inputs(samples.x[rows]), samples.y[rows][:, columns], gradients, space.input_box
    )
