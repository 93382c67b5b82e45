"""The models that AutoRegressor tries."""

from typing import Any, NamedTuple

from surrogate.core.arrays import Array
from surrogate.core.catalogue import make_model
from surrogate.models.auto.caps import UNLIMITED, Limits, fit_beyond_caps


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
ON_ANY_TABLE = (DEFAULT, "plain kriging", "polynomial", "extra trees", "boosted trees")
LONG_TABLE = 300  # on a shorter one, a single blend nearly repeats kriging, and extrapolates less well


def entrants_for(rows: int, limits: Limits, has_regimes: bool) -> list[str]:
    """The names of those that are worth trying on a table of so many rows."""
    return [*ON_ANY_TABLE, *[CAPPED] * (limits != UNLIMITED), *[VORONOI] * (has_regimes or rows > LONG_TABLE)]


def fit_entrant(name: str, X: Array, y: Array, seed: int | None, limits: Limits, **hints: Any) -> Any:
    model = make_model(ENTRANTS[name].family, seed).set_params(**ENTRANTS[name].settings)
    fitted = fit_beyond_caps(model, X, y, limits) if name == CAPPED else model.fit(X, y, **hints)
    return fitted._without_survey()
