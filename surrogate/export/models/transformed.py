"""The graphs of kriging, radial basis functions and polynomials, which all are y = T^-1(f(u(x)))."""

from functools import reduce
from operator import add, mul

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.calibration import NORMAL_95
from surrogate.export.functions import exp, hypot, log, maximum, minimum, monomials, sqrt, square, total
from surrogate.export.graph import Node, distances, product
from surrogate.export.models.prediction import Prediction, side_by_side
from surrogate.export.models.transforms import intervening, untransformed
from surrogate.gaussian_process.algebra import inverse_factor
from surrogate.gaussian_process.kernels import FAR
from surrogate.models.kriging.process import RIVAL_WEIGHT, CalibratedProcess, Process
from surrogate.models.polynomial.terms import Polynomial
from surrogate.models.rbf import RadialSum
from surrogate.models.transformed import OutputFit, TransformedSurrogate

_FACTORS_AT_ONCE = 64  # each polynomial is below 3,500, so a product of this many cannot overflow


def of_transformed(model: TransformedSurrogate, x: Node) -> Prediction:
    return side_by_side([(j, _output(fit, x)) for j, fit in enumerate(model.fits_)])


def _output(fit: OutputFit, x: Node) -> Prediction:
    u, function = intervening(fit.variables, x), fit.function

    def raw(z: Node) -> Node:
        return untransformed(fit.transform, z)[0]

    if not isinstance(function, CalibratedProcess):
        return Prediction(raw((_radial_sum if isinstance(function, RadialSum) else _polynomial)(function, u)))
    z = kriged(function.process, u)

    def std() -> Node:
        disagreement = RIVAL_WEIGHT * (z - kriged(function.rival, u))
        reach = NORMAL_95 * function.widening * hypot(kriging_error(function.process, u), disagreement)
        return (raw(z + reach) - raw(z - reach)) / (2 * NORMAL_95)

    return Prediction(raw(z), std)


def _polynomial(polynomial: Polynomial, u: Node) -> Node:
    return total(monomials(2 * u - 1, polynomial.exponents) * polynomial.coefficients)


def _radial_sum(function: RadialSum, u: Node) -> Node:
    s = distances(function.centres, u)
    basis = {
        "cubic": s * sqrt(s),
        "quintic": -(s * s * sqrt(s)),
        "thin_plate_spline": s * log(maximum(s, 1e-300)) / 2,
    }[function.kernel]
    return total(basis * function.weights) + _polynomial(function.tail, u)


def kriged(process: Process, u: Node) -> Node:
    return total(_correlations(process, u) * process.weights) + process.mean


def kriging_error(process: Process, u: Node) -> Node:
    factor, ones = process._whitening
    whitened = product(np.tril(inverse_factor(factor)), _correlations(process, u))
    unexplained = 1 - total(square(whitened)) + square(1 - total(whitened * ones)) / (ones @ ones)
    return sqrt(process.variance * (maximum(unexplained, 0) + process.noise))


def _correlations(process: Process, u: Node) -> Node:
    return correlations(process.kernel, process.centres, process.lengths, u)


def correlations(kernel: str, centres: Array, lengths: Array, u: Node) -> Node:
    """As KERNELS. Those stop at exp(-FAR), which is 0 beside the round-off of any sum."""
    centres, u = centres / lengths, u / lengths
    if kernel == "product_matern52":
        u, centres = u * 5**0.5, centres * 5**0.5
        r = [minimum(abs(u[i] - column), FAR) for i, column in enumerate(centres.T)]
        groups = (r[start : start + _FACTORS_AT_ONCE] for start in range(0, len(r), _FACTORS_AT_ONCE))
        return reduce(mul, (reduce(mul, map(_matern_factor, own)) * exp(-reduce(add, own)) for own in groups))
    squared = distances(centres, u)
    if kernel == "gaussian":
        return exp(squared * -0.5)
    order, factor = {"matern52": (5, _matern_factor), "matern32": (3, lambda r: 1 + r)}[kernel]
    radius = sqrt(squared * order)
    return factor(radius) * exp(-radius)


def _matern_factor(r: Node) -> Node:
    return 1 + r * (1 + r * (1 / 3))
