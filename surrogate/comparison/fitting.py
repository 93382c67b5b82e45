"""Fitting a model to a dataset, whose outputs may have gaps, be pass or fail, or have cheap rows too."""

from typing import Any

import numpy as np
from sklearn.base import clone

from surrogate.comparison.dataset import Dataset
from surrogate.core.arrays import Array, Indices, Mask, unmasked
from surrogate.core.base import Surrogate
from surrogate.core.parts import Parts, alike_in_gaps
from surrogate.core.progress import in_stages
from surrogate.models.classifier import Classifier
from surrogate.models.fidelities.regressor import Level, fit_levels


def suited_outputs(model: Any, data: Dataset) -> list[int]:
    """Those on which a comparison ranks the model. Our regressors leave pass or fail to the classifier."""
    binary = data.Y.columns.isin(list(data.pass_fail))
    if isinstance(model, Classifier) or hasattr(model, "predict_proba"):
        return np.flatnonzero(binary).tolist()
    return np.flatnonzero(~binary | _is_plain(model)).tolist()


def fit_dataset(model: Any, data: Dataset, outputs: list[int] | int) -> Any:
    """A fitted copy of `model`, of one output or a list of them. Another library's takes only one."""
    X, Y = data.X, data.Y.iloc[:, outputs]
    fitted, names = clone(model, safe=False), data.Y.columns[np.ravel(outputs)].tolist()
    if not isinstance(model, Surrogate):
        X, Y = X[Y.notna().to_numpy()], Y.dropna()
    table = (X, Y) if data.named else (np.array(X), np.array(Y))
    is_special = data.cheap is not None or Y.isna().to_numpy().any() or data.pass_fail.keys() & set(names)
    if not is_special or _is_plain(model):
        fitted.fit(*table)
        return fitted
    inputs, values = fitted._take_table(*table)
    groups = _groups(values, [name in data.pass_fail or data.cheap is not None for name in names])

    def fit(group: tuple[Indices, Mask]) -> Surrogate:
        places, rows = group
        own, known = [names[j] for j in places], (inputs[rows], values[np.ix_(rows, places)])
        if own[0] in data.pass_fail:
            return Classifier()._fit_part(*known, X.columns, own)
        if data.cheap is None:
            return clone(model)._fit_part(*known, X.columns, own)
        return fit_levels(model, _levels(data, own[0]), X.columns, own[0])

    parts = Parts(tuple(places for places, _ in groups), tuple(in_stages(fit, groups)))
    fitted._assemble(data.designs.to_numpy(), values, parts)
    fitted._held_out = parts.held_out([rows for _, rows in groups])
    return fitted


def predictions(fitted: Any, data: Dataset, X: Array, outputs: list[int]) -> Array:
    """(Q, outputs), from what `fit_dataset` returned. A pass or fail is a probability."""
    import pandas as pd

    queries = pd.DataFrame(X, columns=data.X.columns) if data.named else X
    if hasattr(fitted, "predict_proba"):
        return fitted.predict_proba(queries) @ np.asarray(fitted.classes_, dtype=float)[:, None]
    predicted = unmasked(fitted.predict(queries), "its prediction", gaps=True)
    values = np.asarray(predicted, dtype=float).reshape(len(X), len(outputs))
    return np.where(data.Y.columns[outputs].isin(list(data.pass_fail)), np.clip(values, 0, 1), values)


def _is_plain(model: Any) -> bool:
    """Whether it is fitted to the true rows as they are: another library's model, or the mean."""
    return not isinstance(model, Surrogate) or getattr(model, "degree", None) == 0


def _groups(Y: Array, alone: list[bool]) -> list[tuple[Indices, Mask]]:
    """As `alike_in_gaps`, but some outputs stand `alone`."""
    groups = []
    for places, rows in alike_in_gaps(Y):
        single = np.array(alone)[places]
        groups += [(own, rows) for own in [places[~single], *places[single, None]] if own.size]
    return groups


def _levels(data: Dataset, output: str) -> list[Level]:
    assert data.cheap is not None
    cheap, j = data.cheap, data.Y.columns.get_loc(output)
    tables = [(cheap.X[cheap.levels == k], cheap.Y[cheap.levels == k, j]) for k in range(len(cheap.names))]
    tables.append((data.X.to_numpy(), data.Y[output].to_numpy()))
    return [
        Level(f"{cheap.column}={name}", X[~np.isnan(y)], y[~np.isnan(y)])
        for name, (X, y) in zip([*cheap.names, cheap.true], tables, strict=True)
    ]
