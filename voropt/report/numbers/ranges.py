"""The box that a table's rows were drawn from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import kstest

from problems.arrays import Array
from problems.variables import Choice, Integer, Real, Variable
from surrogate.comparison.dataset import Dataset

FEW_LEVELS = 3  # between so few values, no held-out row has tested the model
DECADES = 100.0  # the ratio of an input's ends above which it may have been spread in its logarithm
SEARCHED_GAPS = 1.25  # beyond a column's end, within which a round bound is sought
ROUNDNESS = 4.0  # times that distance is the finest step that counts as round
MOST_GAP = 0.05  # of the range, so that a short table does not stretch the box far past its rows


def table_variables(data: Dataset) -> dict[str, Variable]:
    X = data.designs
    return {
        name: Choice(data.categories[name]) if name in data.categories else _variable(X[name].to_numpy())
        for name in data.inputs
    }


def describe_kinds(data: Dataset, declared: Mapping[str, Variable]) -> dict[str, Any]:
    """For a saved model: the inputs that are no plain real numbers, as a study declares them or they look."""
    kinds: dict[str, Any] = {}
    for name, guessed in table_variables(data).items():
        variable = declared.get(name, guessed)
        if isinstance(variable, Choice) and name not in data.categories:
            kinds[name] = np.unique(data.designs[name]).tolist()
        elif isinstance(variable, Integer) or getattr(variable, "log", False):
            kinds[name] = "integer" if isinstance(variable, Integer) else "log"
    return {"kinds": kinds}


def of_kind(kind: Any, low: float, high: float) -> Variable:
    """The variable that `describe_kinds` described, between its least and its greatest sample."""
    if isinstance(kind, list):
        return Choice(kind)
    if kind == "integer" and low % 1 == high % 1 == 0:
        return Integer(int(low), int(high))
    return Real(low, high, log=kind == "log" and low > 0)


def _variable(column: Array) -> Variable:
    """The even spread that the column most resembles."""
    levels, counts = np.unique(column, return_counts=True)
    low, high = levels[[0, -1]].tolist()
    if len(levels) <= FEW_LEVELS:
        return Choice(levels.tolist())
    if low % 1 == 0 and (np.diff(levels) == 1).all():
        return Integer(low, high)
    if low > 0 and high > DECADES * low and _unevenness(np.log(levels)) < _unevenness(levels):
        return Real(low, high, log=True)
    gap = (high - low) * min(1 / (len(column) - 1), MOST_GAP)
    return Real(low if counts[0] > 1 else -_bound(-low, gap), high if counts[-1] > 1 else _bound(high, gap))


def _unevenness(values: Array) -> float:
    return float(kstest(values, "uniform", (values[0], np.ptp(values))).statistic)


def _bound(largest: float, gap: float) -> float:
    """The upper bound that scattered samples, a mean `gap` apart, fall short of.

    It is a round number if one is close, and else half a gap further, as in a Latin hypercube. It keeps well
    clear of 0, where a response is often singular.
    """
    step = 10.0 ** np.ceil(np.log10(ROUNDNESS * SEARCHED_GAPS * gap))
    bound = float(f"{np.ceil(largest / step - 1e-9) * step:.12g}")
    bound = bound if bound - largest <= SEARCHED_GAPS * gap else largest + gap / 2
    return largest if largest < 0 and bound > largest / 2 else bound
