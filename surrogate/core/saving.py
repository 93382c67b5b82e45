"""Saved models: one versioned JSON document of plain data. Loading runs no code from the file.

format, version: "voropt-model" and VERSION. Versions 1 and 2 have no regimes.
inputs: each column's `name` (null if fitted to an array), `low` and `high`. outputs: their names, or nulls.
metadata: the caller's own plain data. `voropt fit` keeps the table's `inputs`, their `categories`, `held_out`
    and any `failed_parts` here. Fitting a loaded model again drops the last two.
model:
    kind, settings, notes: the class, its constructor's arguments, and `notes_`.
    columns, flat_output: the indices of the inputs in use, and whether y was one-dimensional.
    output_means, output_stds: the prediction if no input varies.
    input_moments: the samples' number of `rows`, and the `mean` and `covariance` of their inputs, each scaled
        to its range. It is null or absent in older files, and above 100 inputs.
    blind_spots: the `spots` and the `scatter` that widen the standard errors. Older files have none.
    state: the fitted numbers, from the class's `_get_state`. Null if no input varies, or with components.
    components: with principal components, their `basis`, the `leading` and `minor` models of their scores,
        each a whole document, and the `minor_errors`.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from surrogate.core.base import Surrogate
from surrogate.core.blind_spots import BlindSpots
from surrogate.core.catalogue import MODEL_KINDS, PART_KINDS, is_ours, model_class
from surrogate.core.components import Basis, ComponentModel
from surrogate.core.moments import InputMoments
from surrogate.core.parts import Parts
from surrogate.core.plain_data import ModelFileError, written

FORMAT = "voropt-model"
VERSION = 3  # every earlier version still loads
MAX_FILE_BYTES = 2**30  # parsing takes several times a file's size in memory


def save_model(model: Any, path: str | os.PathLike[str], metadata: Mapping[str, Any] | None = None) -> None:
    """Write a fitted model to `path`. An existing file is replaced only once the new one is complete.

    `metadata` is any plain data to keep beside it; `load_model` returns it as the model's `metadata_`.
    """
    text = json.dumps(to_data(model, metadata), allow_nan=False)
    write_whole(path, (text + "\n").encode(), ModelFileError)


def write_whole(path: str | os.PathLike[str], data: bytes, refusal: type[Exception]) -> None:
    """Replace the file only once all the data are written. Raises `refusal` if they cannot be."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    except OSError as error:
        raise refusal(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    finally:
        if partial.exists():
            partial.unlink()


def load_model(path: str | os.PathLike[str]) -> Any:
    """Read a model written by `save_model` or `voropt fit`."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise ModelFileError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
        try:
            data = json.loads(Path(path).read_bytes())
        except (ValueError, RecursionError):
            raise ModelFileError(
                "it is not a saved model, or it was cut short. Write one with `voropt fit` or save_model."
            ) from None
        return from_data(data)
    except OSError as error:
        raise ModelFileError(f"Cannot load {path}: {error.strerror}. Check the path.") from error
    except ModelFileError as error:
        raise ModelFileError(f"Cannot load {path}: {error}") from error


def to_data(model: Any, metadata: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The saved form of a fitted model, ready for `json.dumps`."""
    kind = type(model).__name__
    if not is_ours(model):
        raise ModelFileError(f"A {kind} has no plain-data form. Save one of {', '.join(MODEL_KINDS)}.")
    check_is_fitted(model)
    names = getattr(model, "feature_names_in_", [None] * model.n_features_in_)
    components, parts = model._components, model._parts
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "inputs": [
            {"name": name, "low": low, "high": high}
            for name, low, high in zip(names, *model.input_ranges_, strict=True)
        ],
        "outputs": model.output_names_ or [None] * model.n_outputs_,
        "metadata": getattr(model, "metadata_", {}) if metadata is None else metadata,
        "model": {
            "kind": kind,
            "settings": model.get_params(deep=False),
            "notes": model.notes_,
            "columns": model.columns_,
            "flat_output": model.flat_output_,
            "output_means": model.output_means_,
            "output_stds": model.output_stds_,
            "input_moments": model.input_moments_,
            "blind_spots": model._surveyed(),
            "state": model._get_state() if model.columns_.size and not (components or parts) else None,
        },
    }
    if components:
        inner = {
            "leading": to_data(components.leading),
            "minor": components.minor and to_data(components.minor),
        }
        document["model"]["components"] = vars(components) | inner
    if parts:
        document["model"]["parts"] = {"outputs": parts.outputs, "models": list(map(to_data, parts.models))}
    return written(document)


def from_data(data: Any) -> Any:
    """The fitted model that `to_data` described, with the document's metadata as `metadata_`."""
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise ModelFileError("it is not a saved model. Write one with `voropt fit` or save_model.")
    if data.get("version") not in range(1, VERSION + 1):
        raise ModelFileError(
            f"its format version is {data.get('version')!r:.20}, and this voropt reads 1 to {VERSION}. "
            "Upgrade voropt, or fit the model again."
        )
    try:
        with np.errstate(all="ignore"):
            model = restore(written(data))
            _try_out(model)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ModelFileError(f"it is damaged ({cause:.200}). Fit the model again.") from error
    return model


def restore(data: dict[str, Any]) -> Surrogate:
    """`from_data` without its checks and messages, for a model that is saved inside another."""
    saved, inputs, outputs = data["model"], data["inputs"], data["outputs"]
    if saved["kind"] not in MODEL_KINDS | PART_KINDS:
        raise ValueError(f"unknown kind of model {saved['kind']!r}")
    model = model_class(saved["kind"])(**saved["settings"])
    model.metadata_ = dict(data["metadata"])
    model.n_features_in_, model.n_outputs_ = len(inputs), len(outputs)
    if (names := _names([column["name"] for column in inputs])) is not None:
        model.feature_names_in_ = np.array(names, dtype=object)
    model.output_names_ = _names(outputs)
    model.input_ranges_ = np.array([[float(column[end]) for column in inputs] for end in ("low", "high")])
    model.input_moments_ = InputMoments.restore(saved.get("input_moments"), len(inputs))
    if "blind_spots" in saved:
        model._blind_spots = BlindSpots.from_data(saved["blind_spots"])
    model.notes_ = [str(note) for note in saved["notes"]]
    model.flat_output_ = bool(saved["flat_output"]) and len(outputs) == 1
    model.output_means_ = np.array(saved["output_means"], dtype=float).reshape(len(outputs))
    model.output_stds_ = np.array(saved["output_stds"], dtype=float).reshape(len(outputs))
    model.columns_ = np.array(saved["columns"], dtype=np.intp)
    if model.columns_.tolist() != sorted(set(saved["columns"]) & set(range(len(inputs)))):
        raise ValueError("its columns do not match its inputs")
    if "parts" in saved:
        places = tuple(np.array(own, dtype=np.intp) for own in saved["parts"]["outputs"])
        model._set_parts(Parts(places, tuple(map(restore, saved["parts"]["models"]))))
    elif "components" in saved:
        parts = saved["components"]
        leading, minor = (
            restore(parts["leading"]),
            None if parts["minor"] is None else restore(parts["minor"]),
        )
        errors = np.array(parts["minor_errors"], dtype=float)
        model._set_components(ComponentModel(Basis.from_data(parts["basis"]), leading, minor, errors))
    elif model.columns_.size:
        model._set_state(saved["state"])
    return model


def _try_out(model: Any) -> None:
    """Predict once, so that inconsistent arrays fail now, with a message, and not in the user's hands."""
    if model._parts:
        shapes = {(part.n_features_in_, part.flat_output_) for part in model._parts.models}
        if shapes != {(model.n_features_in_, False)} or len(model._parts.by_output()) != model.n_outputs_:
            raise ValueError("its parts do not match its inputs and outputs")
        for part in model._parts.models:
            _try_out(part)
    if model._parts or not model.columns_.size:
        return
    middle = model.input_ranges_.mean(axis=0)[None]
    centre, usual = middle[:, model.columns_], np.ones((1, model.n_outputs_))
    fitted = model._components or model
    results = list(fitted._predict_with_std(centre)) if hasattr(model, "_predict_with_std") else []
    for values in (fitted._predict(centre), model._surveyed().widened(middle, usual, usual), *results):
        if values.shape != (1, model.n_outputs_) or not np.isfinite(values).all():
            raise ValueError("it does not predict a number for each output")
    if fitted._predict_gradient(centre).shape != (1, model.n_outputs_, len(model.columns_)):
        raise ValueError("its columns do not match its inputs")


def _names(names: Any) -> list[str] | None:
    """The columns' names, or None if the model was fitted to arrays."""
    if not isinstance(names, list) or not names:
        raise ValueError("it lists no inputs or no outputs")
    if all(name is None for name in names):
        return None
    if not all(isinstance(name, str) for name in names):
        raise ValueError("a column's name is not text")
    return names
