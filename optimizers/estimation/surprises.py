"""Analyses that missed their forecasts by enough to matter, and whether each lies on a narrow peak.

What sets in at a threshold is still there farther out, and the hiding places say how near it may begin. A
resonance is gone again, and may be as narrow as it likes. One analysis a little farther out tells them apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimizers.estimation.clouds import bulk
from optimizers.estimation.figures import Figure
from optimizers.estimation.trials import FORECAST
from optimizers.findings import Finding
from problems.arrays import Array

LEAST_MISS = 0.25  # of the forecast's distance from the typical part; and at least a standard deviation
GLARING_MISS = 0.5  # standard deviations, which suffice anywhere if the miss is twice what the band allows
OUTWARD = 0.15  # of a surprise's distance, which takes a part off a peak at two standard deviations


class Surprise(NamedTuple):
    """At z, in one `row` of the nearby analyses, one `entry` of the formula had this signed `miss`.

    `lasting` is what that entry would be `outward` if the cause were still there.
    """

    row: int
    z: Array
    entry: int
    miss: float
    lasting: float
    spread: float  # the entry's standard deviation over the parts
    finding: Finding

    @property
    def outward(self) -> Array:
        return (1 + OUTWARD) * self.z

    def followers(self, z: Array) -> Array:
        """(P,): which of the points z are near enough to `outward` to stand for it."""
        return np.asarray(np.linalg.norm(z - self.outward, axis=1) < OUTWARD * np.linalg.norm(self.z) / 2)

    def is_peak(self, z: Array, values: Array) -> bool:
        """Whether the formula's `values` (P, entries) at z show half of the miss to be gone farther out."""
        return bool(((self.lasting - values[self.followers(z), self.entry]) / self.miss > 0.5).any())


def find_surprises(figure: Figure, rows: Array, z: Array, side: Array | None) -> Iterator[Surprise]:
    """Among these rows of the analyses, at z: misses outside the forecast's band that are large.

    If the figure is of an event, `side` is +1 or -1 toward it, and only misses that bring it nearer count.
    """
    beliefs, formula = figure.beliefs, figure.formula
    names, typical = beliefs.modelled(formula), figure.at(bulk(beliefs.inputs.dimension, 64).z)
    middle, spread = np.median(typical, axis=0), np.nan_to_num(typical).std(axis=0)
    for place, row in enumerate(rows.tolist()):
        analysis = beliefs.analyses[row]
        bands = {name: np.array(analysis.notes.get(FORECAST, {}).get(name, ()), float) for name in names}
        came = {name: np.atleast_1d(analysis.responses.get(name, ())) for name in names}
        if any(bands[name].shape != (3, len(came[name])) for name in names):
            continue
        outside = {name: np.fmax(bands[name][0] - came[name], came[name] - bands[name][2]) for name in names}
        if (name := next((name for name in names if outside[name].max() > 0), None)) is None:
            continue
        forecast, outcome = (
            beliefs.evaluate(formula, beliefs.X[[row]], {name: v[None] for name, v in values.items()})[0]
            for values in ({name: band[1] for name, band in bands.items()}, came)
        )
        misses = outcome - forecast
        sizes = np.abs(misses) if side is None else side * misses
        matters = sizes > np.maximum(spread, LEAST_MISS * np.abs(forecast - middle))
        if side is not None:
            matters &= side * (outcome - middle) > 0
        if (outside[name] > np.ptp(bands[name], axis=0) / 2).any():
            matters |= sizes > GLARING_MISS * spread
        if matters.any():
            k, worst = int(np.where(matters, sizes, 0).argmax()), outside[name].argmax()
            figures = {"response": name, "forecast": bands[name][1, worst], "value": came[name][worst]}
            said = Finding("surprised", analysis=analysis.number, **figures)
            lasting = outcome[k] + OUTWARD * (forecast[k] - middle[k])
            yield Surprise(place, z[place], k, float(misses[k]), float(lasting), float(spread[k]), said)
