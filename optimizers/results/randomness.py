"""Noticing that an analysis is random, where the problem does not say so.

Between close designs a repeatable response changes little, and along a plane. A random one changes as much
as between distant ones, and follows no plane.
"""

from collections.abc import Iterator

import numpy as np

from optimizers.findings import Finding
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.arrays import Array

LEAST_ANALYSES, MOST_ANALYSES = 12, 400  # fewer have no near and far; only the latest are used, for speed
MOST_ENTRIES = 20  # of an array: noise in it shows in any entry, so the first will do
NOTABLE = 2e-3  # of the response's range over the other designs
NEAR = 0.02  # of the box; between designs further apart, a jump may be a real feature
# Any pair marks noise: how many times the usual slope between distant designs the jumps are, and the share
# of the standard deviation among the best design's neighbours that neither a plane nor a cone explains.
SIGNS = ((100.0, 0.2), (15.0, 0.35), (1.5, 0.55))


def noise_remarks(record: Record, best: Analysis) -> Iterator[Finding]:
    problem, analyses = record.problem, record.observations.good[-MOST_ANALYSES:]
    if len(analyses) < LEAST_ANALYSES or hasattr(problem.analysis, "predicted"):
        return
    spans = problem.upper - problem.lower
    codes = np.array([problem.encode(a.x) for a in analyses]) - problem.encode(best.x)
    nominal = (codes[:, spans == 0] == 0).all(axis=1)
    offsets, analyses = codes[nominal][:, spans > 0] / spans[spans > 0], list(np.array(analyses)[nominal])
    for name in problem.responses if len(analyses) >= LEAST_ANALYSES and offsets.size else ():
        values = np.array([np.atleast_1d(a.responses[name])[:MOST_ENTRIES] for a in analyses])
        with np.errstate(all="ignore"):
            size = max(_noise(offsets, column) for column in values.T)
        if size:
            yield Finding("looks-random", response=name, jump=size)
            return


def undeclared_noise(record: Record) -> Iterator[Finding]:
    """Where some responses are noisy, designs are repeated, and that shows whether the others are exact."""
    problem, observations = record.problem, record.observations
    designs = np.unique(np.nan_to_num(observations.x), axis=0, return_inverse=True)[1].ravel()
    for name in (name for name in problem.responses if not problem.is_noisy(name)):
        y = observations.values(name)
        ranges = [_range(y[designs == design]) for design in np.flatnonzero(np.bincount(designs) > 1)]
        jumps = np.fmax.reduce([np.zeros(y.shape[1]), *ranges], axis=0)
        if (jumps > NOTABLE * _range(y)).any():
            yield Finding("noise-undeclared", response=name, jump=float(jumps.max()))


def _range(y: Array) -> Array:
    return np.asarray(np.fmax.reduce(y, axis=0) - np.fmin.reduce(y, axis=0))


def _noise(offsets: Array, y: Array) -> float:
    """The standard deviation of the noise near the best design, at offset 0, or 0 if none shows."""
    n, half = offsets.shape[1], len(y) // 2
    few, many = (max(min(count, half), n + 7) for count in (2 * n + 10, 4 * n + 16))
    return _noise_among(offsets, y, few) or _noise_among(offsets, y, many)


def _noise_among(offsets: Array, y: Array, count: int) -> float:
    distances = np.linalg.norm(offsets, axis=1)
    order = np.argsort(distances)
    near, far = order[:count], order[-len(y) // 3 :]
    if len(y) < count + 4 or len(np.unique(y[near])) < 0.75 * count:  # steps, not noise
        return 0.0
    scale = np.ptp(y[near])
    terms = np.column_stack([np.ones(count), offsets[near] / distances[near].max(), distances[near]])
    if count >= 3 * offsets.shape[1] + 12:  # enough to allow for a cusp in each variable
        terms = np.column_stack([terms, np.sqrt(np.abs(offsets[near]))])
    solution, _, rank, _ = np.linalg.lstsq(np.nan_to_num(terms), (y[near] - y[order[0]]) / scale, rcond=1e-9)
    misses = np.abs(y[near] - y[order[0]] - scale * terms @ solution) * np.sqrt(count / (count - rank))
    noise = 1.48 * float(np.median(misses))
    gaps = np.linalg.norm(offsets[near, None] - offsets[near], axis=2) + np.diag(np.full(count, np.inf))
    jumps = np.abs(y[near] - y[near][gaps.argmin(axis=1)])
    usual = np.quantile(np.abs(y[far] - np.median(y[near])) / distances[far], 0.75)
    steepness, share = np.median(jumps / gaps.min(axis=1)) / usual, noise / y[near].std()
    is_notable = np.median(jumps) > NOTABLE * np.subtract(*np.quantile(y[order[count:]], [0.9, 0.1]))
    is_erratic = any(steepness > steep and share > unexplained for steep, unexplained in SIGNS)
    return noise if is_erratic and is_notable and np.median(gaps.min(axis=1)) < NEAR else 0.0
