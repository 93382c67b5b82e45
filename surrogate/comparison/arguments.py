"""The forms in which `compare` takes its data and its models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone

from surrogate.comparison.dataset import Dataset, from_frame
from surrogate.comparison.errors import ComparisonError
from surrogate.core.arrays import unmasked
from surrogate.core.catalogue import MODEL_NAMES, make_model, model_name, seeded

if TYPE_CHECKING:
    import pandas as pd

BASELINE = "mean"  # always compared: a model is of use only if it beats this one
CLASSIFIER = "classifier"  # compared on the outputs that are pass or fail
# "auto" is itself a contest among the others, and takes several times as long as all of them together.
DEFAULT_MODELS = tuple(name for name in MODEL_NAMES if name != "auto")
_GROUP = "group of the row"  # the column that holds labels which were given row by row


def as_dataset(
    X: Any, y: Any, outputs: Any, inputs: Any, groups: Any, categories: Any, fidelity: Any
) -> Dataset:
    """The table that `compare`'s arguments of these names describe."""
    import pandas as pd

    if isinstance(X, Dataset):
        return X
    if isinstance(y, str) or isinstance(y, list | tuple) and y and all(isinstance(name, str) for name in y):
        y, outputs = None, y
    if (y is None) == (outputs is None):
        raise ComparisonError("Give either compare(X, y), or a DataFrame and outputs=[names of its columns].")
    named = isinstance(X, pd.DataFrame | Mapping)
    frame = _as_frame(X, "x")
    if y is not None:
        Y = _as_frame(y, "y")
        if len(Y) != len(frame):
            raise ComparisonError(
                f"X has {len(frame)} rows and y has {len(Y)}. Give one row for each sample."
            )
        if both := [name for name in Y.columns if name in frame.columns]:
            if isinstance(y, pd.DataFrame) or getattr(y, "name", None) is not None:
                raise ComparisonError(f"{both[0]!r} is in both X and y. Drop it from X, or rename it.")
            Y = Y.add_prefix("output ")
        if inputs is None and not named:
            inputs = list(frame.columns)
        outputs = list(Y.columns)
        frame = pd.concat([frame, Y.set_axis(frame.index)], axis=1)
    if groups is not None and not _is_names(groups, frame):
        if np.shape(groups) != (len(frame),):
            raise ComparisonError(
                f"groups must name columns, or give a label for each of the {len(frame)} rows."
            )
        labels = pd.Series(np.asarray(_unmasked(groups, "groups")), dtype=object).astype(str)
        frame, groups = frame.assign(**{_GROUP: labels.array}), [_GROUP]
    inputs = None if inputs is None else _names(inputs)
    data = from_frame(frame, _names(outputs), inputs, _names(groups), _names(categories), (), fidelity)
    return replace(data, named=named, notes=[note for note in data.notes if repr(_GROUP) + ":" not in note])


def _as_frame(values: Any, stem: str) -> pd.DataFrame:
    """Columns that have no name are called after `stem`, as x1, x2 and so on."""
    import pandas as pd

    if isinstance(values, pd.DataFrame | Mapping):
        return pd.DataFrame(values).rename(columns=str)
    if isinstance(values, pd.Series):
        return values.to_frame(stem if values.name is None else str(values.name))
    name = "X" if stem == "x" else "y"
    values = _unmasked(values, name)
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim not in (1, 2):
        raise ComparisonError(
            f"{name} must be a DataFrame, or an array of numbers with a row for each "
            "sample. To read a file, use pandas or the command `voropt compare`."
        )
    names = [stem] if array.ndim == 1 else [f"{stem}{j + 1}" for j in range(array.shape[1])]
    return pd.DataFrame(array.reshape(len(array), len(names)), columns=names)


def _unmasked(values: Any, name: str) -> Any:
    try:
        return unmasked(values, name, gaps=True)
    except ValueError as error:
        raise ComparisonError(str(error)) from None


def _is_names(groups: Any, frame: pd.DataFrame) -> bool:
    """Whether `groups` names columns, as against giving a label for each row."""
    if isinstance(groups, list | tuple) and all(isinstance(name, str) for name in groups):
        return len(groups) != len(frame) or all(name in frame.columns for name in groups)
    return isinstance(groups, str)


def _names(names: Any) -> list[str]:
    if names is None:
        return []
    return list(dict.fromkeys(map(str, [names] if np.isscalar(names) else names)))


def as_models(models: Any, extra_models: Any, seed: int) -> dict[str, Any]:
    """Unfitted estimators by name, the baseline among them."""
    chosen: dict[str, Any] = {BASELINE: make_model(BASELINE)}
    for name, model in [*_pairs(DEFAULT_MODELS if models is None else models), *_pairs(extra_models)]:
        if name in chosen and model != name:
            raise ComparisonError(f"The name {name!r} belongs to another model. Choose a new one.")
        if isinstance(model, str):
            chosen[name or model_name(model)] = make_model(model, seed)
            continue
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise ComparisonError(
                f"{model!r:.80} is not a regressor. Give a model's name, or an object with fit and predict, "
                "such as SVR()."
            )
        stem = name = name or type(model).__name__
        copies = 1
        while name in chosen:
            copies += 1
            name = f"{stem} {copies}"
        chosen[name] = seeded(clone(model, safe=False), seed)
    return chosen


def _pairs(models: Any) -> list[tuple[str, Any]]:
    """Each model with the name that the user gave it, or ""."""
    if isinstance(models, Mapping):
        return [(str(name), model) for name, model in models.items()]
    listed = models if isinstance(models, list | tuple) else [] if models is None else [models]
    return [("", model) for entry in listed for model in (MODEL_NAMES if entry == "all" else [entry])]
