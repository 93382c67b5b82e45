"""The graph of the Voronoi blend about a focus, which is the model that the default method searches."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from surrogate.core.arrays import Array
from surrogate.export.functions import (
    cell_weights,
    clip,
    expm1,
    hypot,
    least,
    log,
    maximum,
    minimum,
    placed,
    quadratics,
    sinh,
    sqrt,
    square,
    total,
)
from surrogate.export.graph import Node, as_node, average, distances, join, product
from surrogate.export.models.prediction import Prediction
from surrogate.export.models.transforms import in_unit_box
from surrogate.gaussian_process.algebra import inverse_factor
from surrogate.voronoi.focused.aligned import AlignedBlend
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.gradient_enhanced import GradientEnhancedBlend
from surrogate.voronoi.focused.kernel import QUARTIC
from surrogate.voronoi.focused.model import FocusedModel
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.shared import NEGLIGIBLE, SharedFit, _Family
from surrogate.voronoi.focused.warps import Warp


class Warped(NamedTuple):
    """Transformed outputs: their `value`, and the `mean` and `error` that a blend's `belief` gives."""

    value: Node
    mean: Node
    error: Node


def of_focused(model: FocusedModel, x: Node) -> Prediction:
    warp, warped = _warped(model, x)
    value = _unwarped(warp, warped.value)
    return Prediction(value, lambda: warped.error * hypot(value - warp.pole, warp.width))


def quantiles_of_focused(model: FocusedModel, x: Node) -> Callable[[Array], Node]:
    """As `model.draw`: the outputs at so many standard errors (R,) from the estimate."""
    warp, warped = _warped(model, x)
    return lambda deviates: _unwarped(warp, warped.mean + warped.error * deviates)


def _unwarped(warp: Warp, w: Node) -> Node:
    return sinh(clip(w, -warp.reach, warp.reach)) * warp.width + warp.pole


def _warped(model: FocusedModel, x: Node) -> tuple[Warp, Warped]:
    warp, parts = Warp(np.empty(model.size), np.empty(model.size)), []
    for outputs, _, blend in model.parts:
        warp.pole[outputs], warp.width[outputs] = blend.warp
        parts += [(outputs[places], part) for places, part in _KINDS[type(blend)](blend, x)]
    return warp, Warped(*(placed((places, part[k]) for places, part in parts) for k in range(3)))


def _powers(powers: Powers, exponents: Array, x: Node) -> Node:
    """As `powers.at`, for one row (n,) of exponents."""
    positive, others = np.flatnonzero(powers.positive), np.flatnonzero(~powers.positive)
    parts = [(others, x[others] - powers.origin[others])] if others.size else []
    if positive.size:
        offsets, own = log(maximum(x[positive] / powers.origin[positive], 1e-30)), exponents[positive]
        parts.append((positive, expm1(minimum(offsets * own, 60.0)) / own))
    return placed(parts)


def _blend(blend: FocusedBlend, x: Node) -> Iterator[tuple[Any, Warped]]:
    """As `FocusedBlend.predict` and `belief`, with the kernel of `Kernel.terms`."""
    weights, n = cell_weights(blend.cells.points, in_unit_box(blend.box, x)), x.size
    covariance, kernel = blend._fit.covariance, blend._fit.covariance.kernel
    features = kernel.axial_features(covariance.z)
    for r, samples in enumerate(covariance.z):
        z, local = _powers(blend._powers, covariance.exponents[r, 0], x), blend._coefficients[:, r]
        z = z * covariance.scale[r]
        hessians = local[:, n + 1 :].reshape(-1, n, n)
        value = average(weights, quadratics(local[:, 0], local[:, 1 : n + 1], hessians, z))

        cubes, dot, size = z * z * z * np.sqrt(kernel.steep[r]), product(samples, z), total(z * z)
        own = join([z * z * np.sqrt(kernel.axial[r]), cubes, cubes * z * QUARTIC**0.5])
        decay, noise = 1 / (1 + distances(samples, z) / kernel.length[r]), kernel.noise[r].item()
        cross = product(features[r], own) + (dot * kernel.curved[r] + 1) * dot
        cross = cross + (decay - 1) * kernel.remainder[r]
        mean = total(cross * blend._fit.alpha[r]) + blend._base[r]
        prior = (size * kernel.curved[r] + 1) * size + total(own * own) - 2 * cross[0] + noise
        from_focus = cross - covariance.terms.total[r, 0] - noise * (np.arange(len(samples)) == 0)
        left = maximum(prior - total(square(product(covariance.whiten[r], from_focus))), 0)
        yield r, Warped(value, mean, sqrt((left + noise) * blend._fit.variance[r]))


def _aligned(blend: AlignedBlend, x: Node) -> Iterator[tuple[Any, Warped]]:
    return _blend(blend, product(blend.axes.T, x - blend._origin))


def _enhanced(blend: GradientEnhancedBlend, x: Node) -> Iterator[tuple[Any, Warped]]:
    """As `GradientEnhancedBlend._evaluate`, with a row of `along` and `pulled` for each site and sample."""
    u = in_unit_box(blend.box, x)
    weights, nearest = cell_weights(blend.cells.points, u), least(distances(blend._sites, u))
    for r, power in enumerate(blend._power):
        z = _powers(blend._powers, blend._exponents[power, 0], x) * blend._scale
        sites, values, slopes, levels, squares, crosses = (
            np.array([part[r] for part in parts]) for parts in zip(*blend._local, strict=True)
        )
        apart, pulls = sites[:, None] - blend._z[r], blend._b[r]
        site, sample = np.indices(apart.shape[:2]).reshape(2, -1)
        along = product(apart.reshape(len(site), -1), z) - (apart * sites[:, None]).sum(axis=2)
        pulled = product(pulls, z)[sample] - sites @ pulls.T
        local = product(slopes, z) + (values - (slopes * sites).sum(axis=1)) + distances(sites, z) * levels
        value = average(weights, local) + average(weights[site], along * (along * squares + pulled * crosses))
        yield r, Warped(value, value, nearest * (blend._bending[r] / 4))


def _shared(fit: SharedFit, x: Node) -> Iterator[tuple[Any, Warped]]:
    for members, family in fit._families:
        variables = family.variables
        z = _powers(variables._powers, variables._exponents[0], x) * variables._scale
        mean, error = _family(family, z)
        yield members, Warped(mean + fit._base[members], mean + fit._base[members], error)


def _family(family: _Family, z: Node) -> tuple[Node, Node]:
    """As `_Family.mean` and `error`."""
    variables, curvature = family.variables, family.variables.curvature
    dot, size = product(variables.z, z), total(z * z)
    pairs = z[variables.pairs[0]] * z[variables.pairs[1]] if variables.pairs.size else as_node([])
    between = 1 / (1 + distances(variables.z, z) / family._length)
    from_focus = 1 / (1 + size / family._length)
    terms = join([z, z * z, z * z * z, square(z * z), pairs, dot * dot])
    mean = (
        product(np.hstack([*family._coefficients, family._paired, family._curved]), terms) + family._constant
    )
    if family._remainder is not None:
        mean = mean + product(family._remainder, between - from_focus)

    axes = join([z * z, size * curvature.common**0.5, pairs * curvature.paired**0.5 if pairs.size else []])
    steeper, errors = join([z * z * z, square(z * z) * QUARTIC**0.5]), []
    for (axial, curved, steep, remainder, _, noise, length), factor, members in family._groups:
        cross = (curved * dot + 1) * dot + noise + axial * product(variables._raised[0], axes)
        cross = cross + steep * product(variables._raised[1], steeper)
        prior = (
            (curved * size + 1) * size + noise + axial * total(square(axes)) + steep * total(square(steeper))
        )
        if remainder > NEGLIGIBLE:
            cross = cross + remainder * (between + 1 - from_focus - 1 / (1 + variables.squares / length))
            prior = prior + remainder * (2 - 2 * from_focus)
        left = maximum(prior - total(square(product(np.tril(inverse_factor(factor)), cross))), 0)
        errors.append((np.flatnonzero(members), sqrt((left + noise) * family._variance[members])))
    return mean, placed(errors)


_KINDS: dict[type, Callable[[Any, Node], Iterator[tuple[Any, Warped]]]] = {
    FocusedBlend: _blend,
    AlignedBlend: _aligned,
    GradientEnhancedBlend: _enhanced,
    SharedFit: _shared,
}
