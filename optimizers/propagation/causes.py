"""Which inputs cause a response's spread, and which cause a limit to be broken."""

import numpy as np
from scipy.special import ndtri

from optimizers.estimation.clouds import Cloud
from optimizers.estimation.estimates import Estimate
from optimizers.estimation.figures import Figure
from optimizers.modelling.whole_box.sobol import first_and_total
from problems.arrays import Array

EVALUATIONS = 2**15  # of the model for each set of Sobol indices: sampling error against time


def causes_of_spread(figure: Figure) -> dict[str, Estimate]:
    """Each input's total Sobol index, from the figure of a standard deviation."""
    beliefs, inputs, cloud = figure.beliefs, figure.beliefs.inputs, figure.cloud.part(slice(512))
    if not figure.value[0] > 1e-9 * np.abs(figure.sample[0]).max():
        return {}
    errors = beliefs.error(figure.formula, inputs.actual(figure.x, cloud.z))

    def predict(levels: Array) -> Array:
        z = ndtri(np.clip(levels, 1e-9, 1 - 1e-9))
        return beliefs.predict(figure.formula, inputs.actual(figure.x, z))

    relative = np.sqrt(cloud.weights @ errors**2) / figure.value
    total = first_and_total(predict, inputs.dimension, relative, len(beliefs.X), EVALUATIONS)[1]
    return _ranked(inputs.names, total.value[0], total.low[0], total.high[0])


def causes_of_event(figure: Figure) -> dict[str, Estimate]:
    """Each input's share of how far the parts on the event's rarer side lie from the typical part.

    With mean m and variance v of its normal coordinate there, that is m^2 + max(v - 1, 0). For a flat
    limit the shares are the importance factors alpha^2 of first-order reliability. The variance catches an
    input that does harm in both directions.
    """
    rare = bool(figure.value[0] < 0.5)

    def shares(values: Array, cloud: Cloud, lost: Array) -> Array:
        weights = ((values[..., 0] > 0) == rare) * ~lost * cloud.weights
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        mean = weights @ cloud.z
        distances = mean**2 + np.maximum(weights @ cloud.z**2 - mean**2 - 1, 0.0)
        return distances / np.maximum(distances.sum(axis=1, keepdims=True), 1e-300)

    value = figure.measured(shares)
    low, high = np.quantile(figure.draws_of(shares), [0.025, 0.975], axis=0).clip(0.0, 1.0)
    return _ranked(figure.beliefs.inputs.names, value, np.minimum(low, value), np.maximum(high, value))


def _ranked(names: list[str], value: Array, low: Array, high: Array) -> dict[str, Estimate]:
    order = np.argsort(-value, kind="stable")
    return {names[i]: Estimate(float(value[i]), float(low[i]), float(high[i])) for i in order}
