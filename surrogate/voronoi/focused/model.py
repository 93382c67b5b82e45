"""The model about a focus, for methods and the regressor alike: blends that each serve some outputs."""

from collections.abc import Callable
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from surrogate.core.arrays import Indices, blocks
from surrogate.core.box import Box
from surrogate.voronoi.focused.aligned import AlignedBlend, fit_aligned
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.evidence import Choice
from surrogate.voronoi.focused.gradient_enhanced import GradientEnhancedBlend, Shapes
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior, choose
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.focused.shared import Curvature, SharedFit
from surrogate.voronoi.focused.wide import COMMON, PAIRED, choose_wide

MOST_REFINED = 24  # outputs whose settings are refined beyond a grid, at a factorisation each for every step
MOST_BLENDED = 32  # outputs; of more, those that are not refined get a `SharedFit`
WIDE_SAMPLES = 3  # for each input, where there are so many that every output does
GRADIENT_SITES = (4, 8)  # the fewest and the most; their joint system has up to the square of this many rows
GRADIENT_ENTRIES = 1_000_000  # of the sites' gradients together, to bound memory and time
MOST_ALIGNED_INPUTS = 12  # with more, a quadratic has more terms than the working set has rows
ROTATION_COST = 1.5  # what each angle of a rotation must gain in log likelihood
BATCH = 256  # queries at a time: each needs an n x n matrix for every output


class Table(NamedTuple):
    """Distinct samples x (N, n) and y (N, R). `gradients(row)` is (R, n), with NaN where unknown.

    `pairs` (2, P) are inputs that are known to act together.
    """

    x: np.ndarray
    y: np.ndarray
    gradients: Callable[[int], np.ndarray] | None = None
    pairs: np.ndarray | None = None


class Part(NamedTuple):
    """A blend, the outputs that it models, and the samples that it was fitted to."""

    outputs: np.ndarray
    rows: np.ndarray
    blend: FocusedBlend | GradientEnhancedBlend | SharedFit


class FocusedModel:
    """Outputs whose gradient is known at the focus use it. The others get a `FocusedBlend` or `SharedFit`."""

    def __init__(self, parts: tuple[Part, ...] = ()) -> None:
        self.parts = parts
        self.size = sum(len(part.outputs) for part in parts)

    @classmethod
    def fit(
        cls,
        table: Table,
        box: Box,
        focus: int,
        limits: np.ndarray | None = None,
        urgency: np.ndarray | None = None,
        prior: Prior = PRIOR,
    ) -> "FocusedModel":
        """Fit about the sample `focus`.

        `limits` (R,) holds the value that matters most for each output, or NaN. The outputs of highest
        `urgency` (R,) get the most careful choice of settings.
        """
        x, y, gradients, _ = table
        points, count, parts = box.unit(x), y.shape[1], []
        known = np.isfinite(gradients(focus)).all(axis=1) if gradients else np.zeros(count, bool)
        if gradients and len(outputs := np.flatnonzero(known)):
            most = np.clip(GRADIENT_ENTRIES // (len(outputs) * x.shape[1]), *GRADIENT_SITES)
            nearest = working_set(points, focus, len(x))
            complete = (row for row in nearest if np.isfinite(gradients(row)[outputs]).all())
            rows = np.fromiter(islice(complete, most), int)
            parts.append(_with_gradients(table, box, outputs, rows, None))
        if len(outputs := np.flatnonzero(~known)):
            order = np.argsort(-(np.zeros(count) if urgency is None else urgency)[outputs], kind="stable")
            levels = np.full(count, np.nan) if limits is None else limits
            parts += _without_gradients(table, box, focus, outputs[order], levels, prior)
        return cls(tuple(parts))

    def to_data(self) -> list[dict[str, Any]]:
        """All that `fit` chose, so that the same table gives the same model however `fit` is tuned later."""
        return [{"outputs": outputs, "rows": rows} | blend.to_data() for outputs, rows, blend in self.parts]

    @classmethod
    def from_data(cls, data: list[dict[str, Any]], table: Table, box: Box) -> "FocusedModel":
        parts = [_restored(saved, table, box) for saved in data]
        if sorted(output for part in parts for output in part.outputs) != list(range(table.y.shape[1])):
            raise ValueError("its blends do not match its outputs")
        return cls(tuple(parts))

    def with_site(self, x: np.ndarray) -> "FocusedModel":
        """The same model with one more local quadratic, about the point x (n,)."""
        parts = tuple(part._replace(blend=part.blend.with_site(x)) for part in self.parts)
        return FocusedModel(parts)

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Outputs (B, R) at x (B, n)."""
        y = np.empty((len(x), self.size))
        for batch, (outputs, _, blend) in product(blocks(len(x), BATCH), self.parts):
            y[batch, outputs] = blend.predict(x[batch])
        return y

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Outputs (R,) and their gradients (R, n) at one point."""
        y, slopes = np.empty(self.size), np.empty((self.size, len(x)))
        for outputs, _, blend in self.parts:
            y[outputs], slopes[outputs] = blend.linearize(x)
        return y, slopes

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """(B, R, n)."""
        return np.array([self.linearize(point)[1] for point in x])

    def draw(self, x: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        """What the outputs (S, B, R) may be, at `deviates` standard errors from the estimate.

        The deviates are (S, B, R), or the same at every point: (S, 1, R) or (S, R).
        """
        deviates = deviates[:, None] if deviates.ndim == 2 else deviates
        y = np.empty((len(deviates), len(x), self.size))
        for outputs, _, blend in self.parts:
            mean, error = blend.belief(x)
            y[..., outputs] = blend.warp.inverse(mean + deviates[..., outputs] * error)
        return y

    def predict_with_std(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The error is that of the transformed output, times the transform's slope at the prediction."""
        y = self.predict(x)
        errors = np.empty_like(y)
        for batch, (outputs, _, blend) in product(blocks(len(x), BATCH), self.parts):
            errors[batch, outputs] = blend.belief(x[batch])[1] * blend.warp.stretch(y[batch, outputs])
        return y, errors


def _without_gradients(
    table: Table, box: Box, focus: int, by_urgency: np.ndarray, levels: np.ndarray, prior: Prior
) -> list[Part]:
    """The parts for the outputs `by_urgency`. The most urgent get the most careful and the dearest fits."""
    points, outputs, n = box.unit(table.x), np.sort(by_urgency), table.x.shape[1]
    wide = prior.shares and n > prior.most_narrow
    rows = working_set(points, focus, WIDE_SAMPLES * n, 0.0) if wide else working_set(points, focus)
    x, y = table.x[rows], table.y[rows][:, outputs]
    if wide:
        pairs = () if table.pairs is None else map(tuple, table.pairs.tolist())
        curvature = Curvature(COMMON, PAIRED, *pairs)
        choice = choose_wide(x, y, box, levels[outputs], prior, curvature)
        return [Part(outputs, rows, SharedFit(x, y, box, choice, curvature))]
    refined = np.isin(outputs, by_urgency[:MOST_REFINED])
    choice, parts = choose(x, y, box, levels[outputs], refined, prior), []
    if prior.shares and len(outputs) > MOST_BLENDED:
        shared = SharedFit(x, y[:, ~refined], box, choice[~refined], Curvature())
        parts.append(Part(outputs[~refined], rows, shared))
        outputs, y, choice = outputs[refined], y[:, refined], choice[refined]
    blend, kept = FocusedBlend(x, y, box, choice), np.ones(len(outputs), bool)
    # Axes can be found only from more samples than a quadratic has terms.
    if 2 <= n <= MOST_ALIGNED_INPUTS and len(rows) > (n + 1) * (n + 2) / 2 + 1:
        for k in np.searchsorted(outputs, by_urgency[: prior.aligned]):
            if np.ptp(y[:, k]) > 0:
                order, aligned = fit_aligned(x, y[:, [k]], box, levels[outputs[[k]]], prior)
                if aligned.cost[0] + ROTATION_COST * n * (n - 1) / 2 < blend.cost[k]:
                    parts.append(Part(outputs[[k]], rows[order], aligned))
                    kept[k] = False
    if kept.any():
        blend = blend if kept.all() else FocusedBlend(x, y[:, kept], box, choice[kept])
        parts.append(Part(outputs[kept], rows, blend))
    return parts


def _with_gradients(table: Table, box: Box, outputs: Indices, rows: Indices, shapes: Shapes | None) -> Part:
    if table.gradients is None:
        raise ValueError("it lacks the gradients that it was fitted to")
    x, y, slopes = table.x[rows], table.y[rows][:, outputs], [table.gradients(row)[outputs] for row in rows]
    return Part(outputs, rows, GradientEnhancedBlend(x, y, np.array(slopes), box, shapes))


def _restored(saved: dict[str, Any], table: Table, box: Box) -> Part:
    """One part of `FocusedModel.to_data`, whose keys tell its kind."""
    outputs, rows = np.array(saved["outputs"], int), np.array(saved["rows"], int)
    if "shapes" in saved:
        return _with_gradients(table, box, outputs, rows, Shapes.from_data(saved["shapes"]))
    x, y, choice = table.x[rows], table.y[rows][:, outputs], Choice.from_data(saved["choice"])
    if "shared" in saved:
        return Part(outputs, rows, SharedFit(x, y, box, choice, Curvature.from_data(saved["shared"])))
    if saved["axes"] is None:
        return Part(outputs, rows, FocusedBlend(x, y, box, choice))
    return Part(outputs, rows, AlignedBlend(x, y, np.array(saved["axes"], float), choice))
