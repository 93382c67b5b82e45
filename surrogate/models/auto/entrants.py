"""The models that AutoRegressor tries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.catalogue import make_model
from surrogate.core.transforms import VARIABLE_POWERS
from surrogate.models.auto.caps import Limits, fit_beyond_caps


class Entrant(NamedTuple):
    """A model of the catalogue, and the settings that it enters with."""

    family: str
    settings: dict[str, Any] = {}


DEFAULT, CAPPED, VORONOI = "kriging", "capped kriging", "voronoi"
ENTRANTS = {
    DEFAULT: Entrant("kriging"),
    # Kriging's choices of kernel, powers and transform can follow a short or rough table too closely.
    "plain kriging": Entrant(
        "kriging", {"kernel": "matern52", "variables": "linear", "response_transform": "none"}
    ),
    CAPPED: Entrant("kriging"),
    "polynomial": Entrant("polynomial"),
    "extra trees": Entrant("trees", {"ensemble": "extra"}),
    "boosted trees": Entrant("trees", {"ensemble": "boosted"}),
    VORONOI: Entrant("voronoi"),
    "rbf": Entrant("rbf"),  # only in older files
    "trees": Entrant("trees"),  # only in files of version 1
}
SMOOTH, TREES = (DEFAULT, "plain kriging", "polynomial"), ("extra trees", "boosted trees")
CHOOSY = (DEFAULT, CAPPED, "polynomial", VORONOI)  # most of whose cost is in `choices_of`


def choices_of(model: Any, X: Array) -> dict[str, Any]:
    """The settings that spare a fit to some rows X the search that `model` made on all of them.

    Kriging and the polynomial keep only a pick among a few forms, which tells next to nothing of any one row.
    They fit their lengths, powers and terms anew. The blend keeps all its settings, unless it has regimes.
    Those would tell where the held-out rows lie, and can make an error seem a quarter of its size.
    """
    if not hasattr(model, "fits_"):
        if model.regimes_:
            return {"max_regimes": len(model.regimes_[0].rows)}
        same_inputs = np.array_equal(model._informative_columns(X)[0], model.columns_)
        return {"settings": model.settings_} if same_inputs else {}
    (fit,) = model.fits_
    if hasattr(model, "kernel"):
        return {"kernel": fit.function.process.kernel, "response_transform": fit.transform.kind}
    variables = next(kind for kind, power in VARIABLE_POWERS.items() if power == fit.variables.power.min())
    return {"variables": variables, "response_transform": fit.transform.kind}


def fit_entrant(
    name: str,
    X: Array,
    y: Array,
    seed: int | None,
    limits: Limits,
    choices: Mapping[str, Any] = {},
    **hints: Any,
) -> Any:
    model = make_model(ENTRANTS[name].family, seed).set_params(**ENTRANTS[name].settings, **choices)
    fitted = fit_beyond_caps(model, X, y, limits) if name == CAPPED else model.fit(X, y, **hints)
    return fitted._without_survey()
