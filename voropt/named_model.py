"""A fitted model in its table's terms: inputs by name, and categories by label."""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from optimizers.posterior.whole_box import are_few
from problems.arrays import Array
from surrogate.comparison.categories import encode
from surrogate.core.failed_parts import saved_parts
from voropt.tables.accuracy import saved_errors
from voropt.tables.predictions import model_inputs, output_names


class NamedModel:
    """One of our models, fitted here or loaded.

    Attributes
    ----------
    inputs, categories, outputs : the table's names, and the labels of each input that is a category.
    sources : for each of the model's own columns, the input that it comes from.
    ranges : for each input that is no category, its least and greatest sample.
    errors : each output's held-out RMSE, or NaN if that is not known.
    empty_parts : where its table had no values, as in surrogate/core/failed_parts.py.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self.inputs, self.categories = model_inputs(model)
        self.outputs = output_names(model)
        self.sources = column_sources(self.inputs, self.categories)
        ends = zip(self.sources, *model.input_ranges_.tolist(), strict=True)
        self.ranges = {name: (low, high) for name, low, high in ends if name not in self.categories}
        self.errors = _held_out_errors(model, self.outputs)
        self.empty_parts = saved_parts(
            model, list(encode(pd.DataFrame(columns=self.inputs), self.categories))
        )
        self.has_std = "return_std" in signature(model.predict).parameters

    def predict(self, columns: Mapping[str, Any], **options: bool) -> Any:
        """What the model's `predict` gives for these columns of the inputs."""
        X = encode(pd.DataFrame({name: columns[name] for name in self.inputs}), self.categories)
        with np.errstate(all="ignore"):
            return self.model.predict(
                X if hasattr(self.model, "feature_names_in_") else X.to_numpy(), **options
            )


def column_sources(inputs: Sequence[str], categories: Mapping[str, Sequence[str]]) -> list[str]:
    return [name for name in inputs for _ in range(max(len(categories.get(name, ())) - 1, 1))]


def _held_out_errors(model: Any, outputs: list[str]) -> Array:
    """Those that `voropt fit` saved. A model from Python may have found its own while it was fitted."""
    if saved := saved_errors(model):
        return np.array([saved.get(name, {}).get("rmse") for name in outputs], float)
    if model._parts:
        each = model._parts.by_output()
        found = {id(part): _held_out_errors(part, output_names(part)) for part in model._parts.models}
        return np.array([found[id(part)][k] for part, k in each])
    if len(choices := getattr(model, "choices_", ())) == len(outputs) and model._components is None:
        return np.array(
            [
                errors[choice] if choice in errors else _held_out_errors(own, ["y"])[0]
                for choice, errors, own in zip(choices, model.errors_, model.models_, strict=True)
            ]
        )
    residuals = getattr(model, "loo_residuals_", np.empty((0, 0)))
    if residuals.shape[1] != len(outputs) or are_few(len(residuals), model.n_features_in_):
        return np.full(len(outputs), np.nan)
    return np.sqrt(np.mean(residuals**2, axis=0))
