"""The focused model of a regressor's table, and its saved form."""

from typing import Any

import numpy as np

from surrogate.core.box import Box
from surrogate.core.training_set import TrainingSet
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import FocusedModel, Table
from surrogate.voronoi.focused.nearby import COINCIDENT


def fit_about_focus(
    samples: TrainingSet, bounds: np.ndarray, prior: Prior = PRIOR
) -> tuple[FocusedModel, dict[str, Any]]:
    """The model within `bounds` (2, n), and the data from which `restore_about_focus` makes it again."""
    X, focus = samples.X, samples.focus
    assert focus is not None
    # An input that has not varied yet is kept for its derivative, and needs some scale.
    room = np.where(bounds[0] < bounds[1], 0.0, np.where(bounds[0] == 0, 1.0, np.abs(bounds[0])) / 2)
    box = Box.spanning(np.minimum(bounds[0] - room, X.min(axis=0)), bounds[1] + room)
    distances = np.linalg.norm(box.unit(X) - box.unit(focus), axis=1)
    model = FocusedModel.fit(_table(samples), box, int(distances.argmin()), prior=prior)
    inside = ((box.lower <= focus) & (focus <= box.upper)).all()
    own_cell = bool(inside and distances.min() > COINCIDENT)
    spacing = {"lower": box.lower, "upper": box.upper, "logarithmic": box.logarithmic, "shift": box.shift}
    fitted = {"box": spacing, "blends": model.to_data(), "own_cell": own_cell}
    return model.with_site(focus) if own_cell else model, fitted


def restore_about_focus(samples: TrainingSet, fitted: dict[str, Any]) -> FocusedModel:
    assert samples.focus is not None
    lower, upper, shift = (np.array(fitted["box"][name], float) for name in ("lower", "upper", "shift"))
    box = Box(lower, upper, np.array(fitted["box"]["logarithmic"], bool), shift)
    model = FocusedModel.from_data(fitted["blends"], _table(samples), box)
    return model.with_site(samples.focus) if fitted["own_cell"] else model


def _table(samples: TrainingSet) -> Table:
    gradients = samples.gradients
    if len(samples.X) == 1:  # no other sample can tell of the unknown ones
        shape = (*samples.Y.shape, samples.X.shape[1])
        gradients = np.zeros(shape) if gradients is None else np.nan_to_num(gradients)
    return Table(samples.X, samples.Y, None if gradients is None else gradients.__getitem__)
