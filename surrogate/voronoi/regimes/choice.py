"""Whether a response gets regimes: the search proposes, and cross-validation against one blend decides."""

from dataclasses import replace

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.calibration import calibration, optimism, relative_error
from surrogate.core.progress import in_stages
from surrogate.voronoi.regimes.blend import RegimeBlend
from surrogate.voronoi.regimes.boundary import choose_form
from surrogate.voronoi.regimes.completion import Completion
from surrogate.voronoi.regimes.joins import BOUNDARY, SIDES, Join, Plan, plan_joins
from surrogate.voronoi.regimes.regime import Regime
from surrogate.voronoi.regimes.scouting import Scales
from surrogate.voronoi.regimes.screening import MOST_ROWS, scales_for, shows_regimes
from surrogate.voronoi.regimes.search import Split, find_regimes
from surrogate.voronoi.regimes.settings import RegimeSettings
from surrogate.voronoi.regimes.sorting import STRAY, Votes
from surrogate.voronoi.regimes.summary import deciding_inputs
from surrogate.voronoi.table.cross_validation import cross_validate, folds_of
from surrogate.voronoi.table.quadratics import JITTER
from surrogate.voronoi.table.settings import Metric, OutputSettings, Settings
from surrogate.voronoi.table.tuning import Request, assembled, shared_geometry, shuffled_rows

_MATERN_RATES = {"matern52": np.sqrt(5), "gaussian": 1.0}  # a blend's rates for a regime's length scale of 1
_STEADYING = 0.01  # of a regime's nugget: its values reach the blend with their noise already taken out
_NOISY = 0.25  # a regime smooths if its fit misses its sites by this share of its left-out errors,
_AUDIBLE = 1e-3  # and of the response's spread
# Of one blend's held-out loss: 0.7 of its errors. The regimes were found on all rows, which flatters them.
_CLEAR_GAIN = 0.5
# Of its median error. Below this any gain will do, as rows on the wrong side of a jump hide most of it.
_SHARPER = 0.1


def choose_regimes(
    X: Array, Y: Array, whole: Settings, request: Request, most: int
) -> dict[int, RegimeSettings]:
    """For each output of Y (N, outputs) that up to `most` regimes fit better than the blend `whole`."""
    if most == 1:
        return {}
    order, alone = shuffled_rows(X), [replace(whole, outputs=(output,)) for output in whole.outputs]
    found = in_stages(lambda j: _choose(X, Y[:, j], order, alone[j], request, most), range(len(alone)))
    return {j: settings for j, settings in enumerate(found) if settings}


def _choose(
    X: Array, y: Array, order: Indices, whole: Settings, request: Request, most: int
) -> RegimeSettings | None:
    rows, scales, (output,) = order[:MOST_ROWS], scales_for(X, y, request), whole.outputs
    sites, values, rates = X[rows], y[rows], output.metric.rates / _MATERN_RATES["matern52"]
    single = Regime(replace(output.metric, rates=rates), output.transform, "matern52", output.nugget + JITTER)
    if not shows_regimes(sites, values, single, scales):
        return None
    if not (split := find_regimes(sites, values, scales, rates, request.bendable(X), most)):
        return None
    opinions = [one.opinion(sites, values, split.labels == k) for k, one in enumerate(split.regimes)]
    votes = Votes(scales[0].variables.forward(sites) * np.sqrt(rates))
    plans = [plan_joins(split.labels, opinions, votes, kinds) for kinds in ([*SIDES], [*SIDES, BOUNDARY])]
    trials = []
    for plan in {plan[:2]: plan for plan in plans}.values():
        settings = _planned(plan, split, X, y, rows, request)
        labels = settings.sort(X, y)
        trials.append(_validated(_with_forms(settings, X, y, labels, scales), X, y, labels, order))
    settings, errors = min(trials, key=lambda trial: _loss(trial[1], y))
    rival = cross_validate(whole, X, y[:, None], order)[output.mode].errors
    sharper = np.median(abs(errors)) < _SHARPER * np.median(abs(rival))
    if _loss(errors, y) >= (1.0 if sharper else _CLEAR_GAIN) * _loss(rival, y):
        return None
    model = RegimeBlend.fit(settings, sites, values, settings.labels)
    return replace(settings, deciding=deciding_inputs(model, sites))


def _loss(errors: Array, y: Array) -> float:
    """The RMSE times the mean absolute error. At a jump, the former alone is decided by a row or two."""
    return float(relative_error(errors.ravel(), y) * np.mean(abs(errors)) / np.ptp(y))


def _planned(plan: Plan, split: Split, X: Array, y: Array, rows: Indices, request: Request) -> RegimeSettings:
    """Settings with the regimes in the plan's order. Its boundaries have no forms yet."""
    outputs = tuple(
        _output(split.regimes[k], X[rows], y[rows], split.labels == k, request) for k in plan.order
    )
    blend = assembled(shared_geometry(outputs), outputs, X, request)
    joins = tuple(Join(kind, blend.geometry.variables) for kind in plan.kinds)
    regimes = tuple(split.regimes[k] for k in plan.order)
    labels = np.where(split.labels == STRAY, STRAY, np.argsort(plan.order)[split.labels])
    return RegimeSettings(regimes, joins, blend, X[rows], y[rows], labels)


def _output(regime: Regime, X: Array, y: Array, own: Mask, request: Request) -> OutputSettings:
    """How the blend takes up a regime's values."""
    left_out, _, fitted, _ = regime.continued(X, regime.transform.forward(y), own, y)
    noise, misses = (
        np.sqrt(np.mean((regime.transform.inverse(z) - y)[own] ** 2)) for z in (fitted, left_out)
    )
    noisy = noise > max(_NOISY * misses, _AUDIBLE * y.std()) if request.nugget is None else request.nugget
    metric = Metric(regime.metric.variables, regime.metric.rates * _MATERN_RATES[regime.kernel])
    return OutputSettings(
        metric, regime.transform, _STEADYING * regime.nugget, "smooth" if noisy else "interpolate"
    )


def _with_forms(
    settings: RegimeSettings, X: Array, y: Array, labels: Indices, scales: list[Scales]
) -> RegimeSettings:
    """Each boundary gets the likeliest form: in the inputs on one of the `scales`, or in regimes' values."""
    joins, n = list(settings.joins), X.shape[1]
    if all(join.kind != BOUNDARY for join in joins):
        return settings
    table = Completion(settings, X, y, labels)
    inputs, values = tuple(range(n)), tuple(range(n, n + len(settings.regimes)))
    pools = {one.variables.power.tobytes(): (one.variables, inputs) for one in scales}.values()
    for k in (k for k, join in enumerate(joins) if join.kind == BOUNDARY):
        (concerned, first), found = table.sides(k), []
        for variables, pool in [*pools, (scales[0].variables, values[k:])]:
            join = Join(BOUNDARY, variables)
            form, cost = choose_form(join.features(X, table.Z)[concerned], first, pool)
            found.append((cost, replace(join, form=form)))
        joins[k] = min(found, key=lambda pair: pair[0])[1]
    return replace(settings, joins=tuple(joins))


def _validated(
    settings: RegimeSettings, X: Array, y: Array, labels: Indices, order: Indices
) -> tuple[RegimeSettings, Array]:
    """The settings with calibrated standard errors, and the errors on held-out rows.

    The regimes' errors are calibrated at their own sites. The doubt at a boundary is added to them as it is.
    """
    folds = folds_of(order, len(X))
    held = np.concatenate(folds)
    held = held[np.argsort(labels[held], kind="stable")]  # so that no fold takes most of a thin regime
    errors, own_errors, own_stds = [], [], []
    for rows in (held[start :: len(folds)] for start in range(len(folds))):
        kept = np.delete(np.arange(len(X)), rows)
        model = RegimeBlend.fit(settings, X[kept], y[kept], labels[kept], X[rows])
        values, stds = (
            part[np.arange(len(rows)), labels[rows]] for part in model.blend.predict_with_std(X[rows])
        )
        errors += [model.joined(X[rows]).value - y[rows]]
        own_errors += [(values - y[rows])[labels[rows] != STRAY]]
        own_stds += [stds[labels[rows] != STRAY]]
    scale = calibration(np.concatenate(own_errors), np.concatenate(own_stds))
    scale *= optimism(len(settings.regimes) * X.shape[1], len(X))
    outputs = tuple(replace(output, std_scale=scale) for output in settings.blend.outputs)
    return replace(settings, blend=replace(settings.blend, outputs=outputs)), np.concatenate(errors)
