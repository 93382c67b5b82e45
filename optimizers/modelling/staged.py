"""Each stage's responses, modelled in the variables that it depends on, from the analyses that ran it."""

from collections.abc import Collection

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.posterior.base import Posterior
from optimizers.posterior.blend import Blend
from optimizers.posterior.restricted import Constant, Restricted
from problems.arrays import Array
from problems.formulation import Formulation
from surrogate.voronoi.focused.hyperparameters import PRIOR, Prior
from surrogate.voronoi.focused.model import FocusedModel, Table


def columns_of(formulation: Formulation, responses: Collection[str]) -> Array:
    """Where those of the responses that the problem uses lie in y."""
    places = (place for name, place in formulation.columns.items() if name in responses)
    return np.array([k for place in places for k in range(place.start, place.stop)], int)


def fit_stage(
    space: DesignSpace,
    stage: str,
    table: Table,
    focus: Array,
    limits: Array | None = None,
    urgency: Array | None = None,
    prior: Prior = PRIOR,
) -> Posterior:
    """The blend of the `table`, whose rows hold all of a model's inputs, about the inputs `focus`."""
    used = space.inputs_of(space.problem.stages[stage].depends_on)
    if not (table.x[:, used] != table.x[0, used]).any():
        return Constant(table.y[0])
    box = space.input_box.part(used)
    rows = np.sort(np.unique(table.x[:, used], axis=0, return_index=True)[1])
    x = table.x[rows][:, used]
    nearest = int(np.linalg.norm(box.unit(x) - box.unit(focus[used]), axis=1).argmin())
    blend = Blend(FocusedModel.fit(Table(x, table.y[rows]), box, nearest, limits, urgency, prior))
    return blend if len(used) == len(focus) else Restricted(blend, used)


def own_rows(
    space: DesignSpace, stage: str, inputs: Array, focus: Array, near: Array, others: Array
) -> Array:
    """The rows `near`, with the `others` that are as near in the stage's own inputs, or that it lacks.

    `inputs` holds those of every sample. A quadratic without cross terms takes 2 k + 1 rows for k inputs.
    """
    used, box = space.inputs_of(space.problem.stages[stage].depends_on), space.input_box
    offsets = (box.unit(inputs) - box.unit(focus))[:, used]
    distances = np.abs(offsets).max(axis=1, initial=0.0)
    rows = np.union1d(near, others)
    apart = np.sort(distances[rows[np.unique(offsets[rows], axis=0, return_index=True)[1]]])
    enough = apart[min(2 * len(used) + 1, len(apart) - 1)]
    return np.union1d(near, others[distances[others] <= enough])
