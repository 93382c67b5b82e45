"""The one list of the models: their classes, and their short names in commands, study files and `compare`.

A class is imported only when it is asked for, so that this module loads neither NumPy nor scikit-learn.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """A model's class, its module within the package, and any settings that its name implies."""

    kind: str
    module: str
    settings: dict[str, Any] = {}


# Simplest first: `compare` ranks equal errors in this order.
MODELS = {
    "mean": Entry("PolynomialRegressor", "models.polynomial.regressor", settings={"degree": 0}),
    "polynomial": Entry("PolynomialRegressor", "models.polynomial.regressor"),
    "linear": Entry("LinearApproximation", "models.first_order"),
    "reciprocal": Entry("ReciprocalApproximation", "models.first_order"),
    "convex": Entry("ConvexApproximation", "models.first_order"),
    "rbf": Entry("RBFRegressor", "models.rbf"),
    "kriging": Entry("KrigingRegressor", "models.kriging.regressor"),
    "voronoi": Entry("VoronoiRegressor", "voronoi.regressor"),
    "trees": Entry("TreesRegressor", "models.trees"),
    "auto": Entry("AutoRegressor", "models.auto.regressor"),
}
MODEL_NAMES = tuple(MODELS)
MODEL_KINDS = dict(sorted((entry.kind, entry.module) for entry in MODELS.values()))
# Those that the kind of an output or of a table calls for, so that nobody chooses them by name.
PART_KINDS = {"Classifier": "models.classifier", "Corrected": "models.fidelities.regressor"}


class UnknownModelError(ValueError):
    """No model has this name."""


def model_name(text: str) -> str:
    """The name that `text` spells, in any letter case."""
    name = text.strip().casefold()
    if name not in MODELS:
        hint = suggestion(text, MODEL_NAMES)
        raise UnknownModelError(
            f"There is no model {text!r:.60}.{hint} Choose from {', '.join(MODEL_NAMES)}."
        )
    return name


def model_class(kind: str) -> Any:
    """The class of this name, imported now."""
    return getattr(import_module(f"surrogate.{(MODEL_KINDS | PART_KINDS)[kind]}"), kind)


def is_ours(model: Any) -> bool:
    """Whether it is of one of these classes itself. A subclass may predict in any other way."""
    kind = type(model).__name__
    return kind in MODEL_KINDS | PART_KINDS and type(model) is model_class(kind)


def make_model(name: str, seed: int | None = 0) -> Any:
    """A new, unfitted regressor with its default settings."""
    entry = MODELS[model_name(name)]
    model = model_class(entry.kind)(**entry.settings)
    return model.set_params(random_state=seed) if "random_state" in model.get_params() else model


def seeded(model: Any, seed: int) -> Any:
    """Fill in each unset random_state, a pipeline's included, so that the global state is left alone."""
    settings = model.get_params() if hasattr(model, "get_params") else {}
    unset = {key: seed for key, value in settings.items() if key.endswith("random_state") and value is None}
    return model.set_params(**unset) if unset else model


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that proposes the one of `known` nearest a misspelt `word`, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """``a, b and c``, or ``a, b, c and 4 more``."""
    words = [str(item)[:60] for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
