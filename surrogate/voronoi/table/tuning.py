"""Choosing a blend's settings: likelihood proposes, and cross-validation over the table decides."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.core.arrays import Array, Mask, to_unit
from surrogate.core.calibration import optimism, power_calibration, relative_error
from surrogate.core.progress import in_stages
from surrogate.core.transforms import InterveningVariables
from surrogate.voronoi.geometry.neighbours import even_spacing, representatives
from surrogate.voronoi.table.candidates import propose, subsample, transforms_for
from surrogate.voronoi.table.cross_validation import HeldOut, cross_validate
from surrogate.voronoi.table.settings import Metric, OutputSettings, Settings

_FEWEST_TO_VALIDATE = 5  # rows; with fewer, the likeliest settings are taken untested
_FEWEST_TO_SMOOTH = 15  # rows; with fewer, noise cannot be told from detail
_ENOUGH_TO_TRUST_SCORES = 50  # rows, from which a model must beat the mean to be used
_LARGE_TABLE = 2000  # rows, above which each quadratic gets half the neighbours, to save time
_COARSEST_THINNING = 0.1  # of the unit box
_NEGLIGIBLE_ERROR = 3e-4  # of an output's range
# Held-out scores are a little flattering, so beating the mean takes this share of its squared error or less.
_USEFUL_LOSS = 0.9
# An input that hardly matters keeps this share of the top rate, so that samples never coincide.
_LEAST_GEOMETRY_RATE = 0.02
# Shares of the even spacing within which samples count as one: for choosing settings, and as neighbours.
_CHOICE_RESOLUTION, _NEIGHBOUR_RESOLUTION = 0.02, 0.25


@dataclass(frozen=True, eq=False)
class Request:
    """The regressor's checked arguments. `box` is (2, n); None leaves a choice to the data."""

    local: str
    degree: int
    box: np.ndarray
    variables: str
    transform: str
    nugget: float | None
    neighbours: int | None

    def bendable(self, X: Array) -> Mask:
        """The inputs (n,) whose powers are to be fitted."""
        return (self.box[0] > 0) & (X.min(axis=0) > 0) & (self.variables == "auto")


def choose_settings(X: np.ndarray, Y: np.ndarray, request: Request) -> Settings:
    """Settings for the distinct rows X (N, n), Y (N, outputs). The order of the rows plays no part."""
    kind = "linear" if request.variables == "auto" else request.variables
    variables = InterveningVariables.from_samples(request.box, kind)

    if request.local == "published":
        metric = Metric(variables, np.ones(X.shape[1]))
        outputs = tuple(OutputSettings(metric, transforms_for(y, request.transform)[0]) for y in Y.T)
        return assembled(metric, outputs, X, request)

    order = shuffled_rows(X)
    thinned = order[_thinned_sweeps(variables.forward(X[order]))]
    if _FEWEST_TO_SMOOTH <= len(thinned) <= len(order) / 4:
        # Held-out rows lie on the sweeps, so they can show that detail was lost, but not what was gained.
        settings, error = _tuned(X, Y, request, variables, thinned, order)
        if error < _NEGLIGIBLE_ERROR:
            return settings
    return _tuned(X, Y, request, variables, order, order)[0]


def _tuned(
    X: Array, Y: Array, request: Request, variables: InterveningVariables, rows: np.ndarray, order: np.ndarray
) -> tuple[Settings, float]:
    """Settings proposed on `rows` and validated on `order`, and the worst held-out RMSE over its range."""
    rows = rows[subsample(variables.forward(X[rows]))]
    bend = request.bendable(X)
    proposals = in_stages(
        lambda y: propose(
            X[rows], y[rows], variables, bend, transforms_for(y, request.transform), request.nugget
        ),
        list(Y.T),
    )
    leaders = tuple(options[0] for options in proposals)
    settings = assembled(shared_geometry(leaders), leaders, X, request)
    if len(X) < _FEWEST_TO_VALIDATE:
        mode = "smooth" if request.nugget else "interpolate"
        return replace(settings, outputs=tuple(replace(leader, mode=mode) for leader in leaders)), np.inf

    # The proposals are validated side by side, as if they were outputs, to share each fold's geometry.
    owner = np.repeat(np.arange(len(proposals)), [len(options) for options in proposals])
    every = tuple(option for options in proposals for option in options)
    held = cross_validate(replace(settings, outputs=every), X, Y[:, owner], order)
    outputs, worst = [], 0.0
    for i, options in enumerate(proposals):
        own = {mode: HeldOut(*(part[:, owner == i] for part in result)) for mode, result in held.items()}
        mode, j = _winner(own, request.nugget, [option.transform.kind for option in options])
        if mode == "mean":
            chosen = replace(options[0], transform=transforms_for(Y[:, i], "none")[0])
        else:
            transform, actual = options[j].transform, Y[order[: len(own[mode].errors)], i]
            misses = transform.forward(actual + own[mode].errors[:, j]) - transform.forward(actual)
            chosen = replace(options[j], transform=transform.restrained(Y[:, i], misses))
        scale, power = power_calibration(own[mode].errors[:, j], own[mode].stds[:, j])
        scale *= optimism(X.shape[1], len(X))
        outputs.append(replace(chosen, mode=mode, std_scale=scale, std_power=power))
        worst = max(worst, float(relative_error(own[mode].errors[:, j], Y[:, i])))
    return replace(settings, outputs=tuple(outputs)), worst


def assembled(geometry: Metric, outputs: tuple[OutputSettings, ...], X: Array, request: Request) -> Settings:
    count = request.neighbours or _neighbour_count(len(X), X.shape[1], request)
    resolution = _NEIGHBOUR_RESOLUTION * even_spacing(geometry.rates, len(X))
    return Settings(geometry, outputs, request.local, int(request.degree), int(count), resolution)


def _thinned_sweeps(unit: Array) -> np.ndarray:
    """Rows half as far apart along dense sweeps as the sweeps are; nearly all rows of any other table.

    Along a dense sweep the kernel's jitter passes for misfit. The likelihood then shortens the length
    scales until they no longer bridge the gaps. An input with one gap only is a switch, and does not count.
    """
    gaps = np.sort(np.diff(np.sort(unit, axis=0), axis=0), axis=0)
    second_widest = gaps[-2:-1].max(initial=0)
    return representatives(unit, np.clip(second_widest / 2, 1e-9, _COARSEST_THINNING))


def shuffled_rows(X: np.ndarray) -> np.ndarray:
    """The rows to judge settings on. A tight cluster counts once, or it would outvote the rest of the box."""
    unit = to_unit(X)
    rows = representatives(unit, _CHOICE_RESOLUTION * even_spacing(np.ones(X.shape[1]), len(X)))
    if len(rows) < _FEWEST_TO_SMOOTH:
        rows = np.arange(len(X))
    return rows[np.lexsort(X[rows].T)][np.random.default_rng(0).permutation(len(rows))]


def _neighbour_count(samples: int, dimension: int, request: Request) -> int:
    """The paper takes twice the number of unknowns. A kernel fit gains from more, if affordable."""
    twice_quadratic = dimension * (dimension + 3)
    if request.local == "published":
        return twice_quadratic if request.degree == 2 else 2 * dimension
    return int(np.clip(twice_quadratic * (1 if samples > _LARGE_TABLE else 2), 40, 100))


def shared_geometry(outputs: tuple[OutputSettings, ...]) -> Metric:
    """A compromise between the outputs' own metrics, in which an input counts if it matters to any."""
    rates = np.array([output.metric.rates / np.linalg.norm(output.metric.rates) for output in outputs])
    pooled = np.sqrt((rates**2).mean(axis=0))
    power = np.mean([output.metric.variables.power for output in outputs], axis=0)
    variables = replace(outputs[0].metric.variables, power=power)
    return Metric(variables, np.maximum(pooled / pooled.max(), _LEAST_GEOMETRY_RATE))


def _winner(held: dict[str, HeldOut], nugget: float | None, transforms: list[str]) -> tuple[str, int]:
    """The mode and the proposal to use. Interpolation, and the most probable proposal, win close calls."""
    size = np.abs(held["mean"].errors).max() or 1.0
    losses = {mode: (result.errors.T / size) ** 2 for mode, result in held.items()}
    exact, smooth = (_best_proposal(losses[mode], transforms) for mode in ("interpolate", "smooth"))
    if nugget is not None:
        return ("smooth", smooth) if nugget else ("interpolate", exact)
    interpolating, smoothing, mean = losses["interpolate"][exact], losses["smooth"][smooth], losses["mean"][0]
    if len(mean) < _FEWEST_TO_SMOOTH:
        return "interpolate", exact
    useless = len(mean) >= _ENOUGH_TO_TRUST_SCORES and interpolating.mean() > _USEFUL_LOSS * mean.mean()
    # One extreme row, which nothing can predict, must not hide a good fit to all the others.
    useless &= bool(np.median(interpolating) > np.median(mean) / 4)
    if useless or _clearly_less(mean, interpolating, 2.0):
        return ("smooth", smooth) if _clearly_less(smoothing, mean, 1.0) else ("mean", 0)
    if _clearly_less(smoothing, interpolating, 1.5):
        return "smooth", smooth
    return "interpolate", exact


def _best_proposal(losses: np.ndarray, transforms: list[str]) -> int:
    best = int(losses.mean(axis=1).argmin())
    # A transform's harm lies in a few large errors, which no test of significance would confirm.
    standard_errors = 1.0 if transforms[best] == transforms[0] else 0.0
    return best if _clearly_less(losses[best], losses[0], standard_errors) else 0


def _clearly_less(loss: np.ndarray, rival: np.ndarray, standard_errors: float) -> bool:
    """Whether the mean loss is lower by 2 % and by so many standard errors of the paired differences."""
    gain = rival - loss
    return bool(gain.mean() > max(0.02 * rival.mean(), standard_errors * gain.std() / np.sqrt(len(gain) - 1)))
