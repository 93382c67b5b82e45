"""The graph of the model about a study's best design, which is the one that its report shows."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.fitted import FittedProblem
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.validation import DEVIATE, Validation
from optimizers.posterior.base import Joined, Posterior
from optimizers.posterior.blend import Blend
from optimizers.posterior.capped import Capped
from optimizers.posterior.composed import Composed
from optimizers.posterior.regimes import Regimes
from optimizers.posterior.restricted import Constant, Restricted
from problems.arrays import Array
from surrogate.export.checking import PROBES, STD_SLACK, check
from surrogate.export.functions import clip, equals, hypot, least, maximum, minimum, most, sqrt, square
from surrogate.export.graph import Node, as_node, design, join
from surrogate.export.models.focused import of_focused, quantiles_of_focused
from voropt.report.errors import ReportError
from voropt.whatif.subject import Band, Response


def about_the_best(fitted: FittedProblem) -> tuple[list[Response], Band]:
    """As in the report, the band is widened until it holds nine in ten analyses that were left out."""
    tested: dict[str, Validation] = {}
    with suppress(ReportError):
        tested = {one.name: one for one in fitted.validations}
    responses, bands, start = [], [], 0
    for fit in fitted.fits:
        deviates = np.full(fit.formulation.size, DEVIATE)
        for name, place in fit.formulation.columns.items():
            own = tested.get(name)
            deviates[place] *= own.widening if own else 1.0
            remark = "Its errors were larger than its band." * bool(own and not own.covered)
            entries = range(start + place.start, start + place.stop)
            responses.append(Response(name, entries, own.grade if own else "untested", remark))
        bands.append(_band(fit, deviates))
        start += fit.formulation.size
    return responses, Band(*(join(band[k] for band in bands) for k in range(3)))


def model_inputs(space: DesignSpace) -> Node:
    """As `space.inputs`."""
    x = design(len(space.problem.variables))
    numbers = [x[space._numeric]] if len(space._numeric) else []
    return join([*numbers, *([equals(x[space._name_column], space._name_code)] if space.named.any() else [])])


def _band(fit: ApproximateProblem, deviates: Array) -> Band:
    """The band is that of the kernel fit behind the blend, so it is stretched to hold the blend's value."""
    value, quantiles = _described(fit.posterior, model_inputs(fit.space))
    low, high = quantiles(-deviates), quantiles(deviates)
    X = fit.space.codes(np.random.default_rng(0).random((PROBES, fit.space.dimension)))
    names = [fit.formulation.entry(j) for j in range(fit.formulation.size)]
    check(value, X, fit.responses(X), names)
    ends = fit.draw_responses(X, np.array([-deviates, deviates]))
    check(high, X, ends[1], names, STD_SLACK * (ends[1] - ends[0]))
    return Band(value, minimum(low, value), maximum(high, value))


def _described(posterior: Posterior, x: Node) -> tuple[Node, Callable[[Array], Node]]:
    """Its `mean`, and its `draw` as a function of the deviates (R,)."""
    if isinstance(posterior, Blend):
        return of_focused(posterior.model, x).value, quantiles_of_focused(posterior.model, x)
    if isinstance(posterior, Restricted):
        return _described(posterior._inner, x[posterior._used])
    if isinstance(posterior, Composed):
        return _composed(posterior, x)
    if isinstance(posterior, Constant):
        value = as_node(y := posterior._y)
        return value, lambda deviates: value + np.abs(y) * deviates
    if isinstance(posterior, Capped):
        (value, free), caps = _described(posterior._free, x), posterior._caps
        return clip(value, *caps), lambda deviates: clip(free(deviates), *caps)
    if isinstance(posterior, Regimes):
        pieces, winner = (
            [_described(one, x) for one in posterior.pieces],
            most if posterior.side > 0 else least,
        )
        value = winner(join(own for own, _ in pieces))
        return value, lambda deviates: winner(join(at(deviates) for _, at in pieces))
    assert isinstance(posterior, Joined), f"A {type(posterior).__name__} has no graph."
    parts, order = (
        [(own, *_described(part, x)) for own, part in posterior._parts if len(own)],
        posterior._order,
    )
    value = join(value for _, value, _ in parts)[order]
    return value, lambda deviates: join(at(deviates[own]) for own, _, at in parts)[order]


def _composed(posterior: Composed, x: Node) -> tuple[Node, Callable[[Array], Node]]:
    given = [x[posterior.used]] if len(posterior.used) else []
    floor = np.maximum(posterior.floor, np.finfo(float).min)  # a graph's numbers are finite

    def inner(fed: Node) -> tuple[Node, Callable[[Array], Node]]:
        return _described(posterior.inner, join([*given, maximum(fed, floor)]))

    mean, feed = _described(posterior.feed, x)
    low, fed, high = (feed(np.full(len(floor), deviate)) for deviate in (-1.0, 0.0, 1.0))
    value, own = inner(mean)[0], inner(fed)[1]
    middle = own(zeros := np.zeros(value.size))
    ends = (inner(fed + (high - low) / 2 * axis)[1](zeros) for axis in np.eye(len(floor)))
    carried = sqrt(sum((square(end - middle) for end in ends), as_node(0.0)))
    return (
        value,
        lambda deviates: middle + np.sign(deviates) * hypot(own(deviates) - middle, carried * deviates),
    )
