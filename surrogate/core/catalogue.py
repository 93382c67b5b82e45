"""The short names of the models, as the command line, study files and `compare` use them."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import surrogate

# Simplest first: `compare` ranks equal errors in this order.
_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "mean": ("PolynomialRegressor", {"degree": 0}),
    "polynomial": ("PolynomialRegressor", {}),
    "linear": ("LinearApproximation", {}),
    "reciprocal": ("ReciprocalApproximation", {}),
    "convex": ("ConvexApproximation", {}),
    "rbf": ("RBFRegressor", {}),
    "kriging": ("KrigingRegressor", {}),
    "voronoi": ("VoronoiRegressor", {}),
    "trees": ("TreesRegressor", {}),
    "auto": ("AutoRegressor", {}),
}
MODEL_NAMES = tuple(_MODELS)


class UnknownModelError(ValueError):
    """No model has this name."""


def model_name(text: str) -> str:
    """The name that `text` spells, in any letter case."""
    name = text.strip().casefold()
    if name not in _MODELS:
        hint = suggestion(text, MODEL_NAMES)
        raise UnknownModelError(
            f"There is no model {text!r:.60}.{hint} Choose from {', '.join(MODEL_NAMES)}."
        )
    return name


def make_model(name: str, seed: int | None = 0) -> Any:
    """A new, unfitted regressor with its default settings."""
    kind, settings = _MODELS[model_name(name)]
    model = getattr(surrogate, kind)(**settings)
    return model.set_params(random_state=seed) if "random_state" in model.get_params() else model


def seeded(model: Any, seed: int) -> Any:
    """Fill in each unset random_state, a pipeline's included, so that the global state is left alone."""
    settings = model.get_params() if hasattr(model, "get_params") else {}
    unset = {key: seed for key, value in settings.items() if key.endswith("random_state") and value is None}
    return model.set_params(**unset) if unset else model


def suggestion(word: object, known: Iterable[str]) -> str:
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""
