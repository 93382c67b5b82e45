"""Telling roughness from shape, by five designs at even steps along a short line (Moré and Wild, 2011).

Of a smooth response, the three second differences lie nearly on a straight line. A kink only adds to those on
one side. Jumps make them zigzag, and change their sign. But so does a kink between curved regimes, so two
more designs give a close-up of one end of the line. A kink lies elsewhere, and jumps are there too.
"""

import numpy as np

from optimizers.adaptive.rules import PROBE
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.method import Proposal
from optimizers.modelling.digits import last_digit
from problems.arrays import Array

NOTE = "transect"
SHORTEST = 0.04  # of the local length: designs that lie closer together than a quarter of it may share a mesh
GROWTH, LONGEST = 0.08, 0.3  # within narrow bounds, some size must still change by so much, up to so far
PLACES = np.linspace(0.0, 1.0, 5)
ZIGZAG = 0.25  # of the second differences' range: a smooth quartic term bends them less on so short a line
OTHER_SIGN = 0.1  # of the largest second difference: a kink's regimes may bend a little the other way
PERSISTS = 0.05  # of the scatter, in the close-up: jumps keep all of it, and a smooth piece a thousandth
ROUND_OFF = 1e-9  # of the change along the line
ROUNDED = 0.8  # of the last printed digit: rounding five values cannot scatter them more
OFF_LINE = 1e-3  # of the line: a number format that moves a design farther would itself look like roughness


class Transect:
    """From the sample `start` toward the sample `end`. Its probes are found again by their notes."""

    def __init__(self, decision: Decision, start: int, end: int) -> None:
        self._decision, samples = decision, decision.samples
        self._label, line = [decision.state.goal, start, end], samples.u[end] - samples.u[start]
        u, size = samples.u[start], np.abs(line).max()
        growth = (np.abs(line) / np.maximum(samples.space.magnitudes(u), 1e-300)).max()
        stretch = max(
            SHORTEST * samples.local_length(start) / size, min(GROWTH / growth, LONGEST / size), 1.0
        )
        if stretch > 1:
            line = np.where(np.abs(samples.u[start] + stretch * line - 0.5) > 0.5, -line, line) * stretch
        self._points = samples.u[start] + PLACES[:, None] * line
        self._probes = [entry for entry in decision.history if entry.notes.get(NOTE) == self._label]
        self.pending = any(isinstance(probe, Proposal) for probe in self._probes)
        self._slack = OFF_LINE * np.abs(line).max()

    def next_probe(self) -> Proposal | None:
        """None once it has them all, or if one of them cannot be analysed."""
        points = [*self._points, *self._close_up()[1:-1]]
        missing = [u for u in points if self._decision.clearance(u) > self._slack]
        landed = [*self._decision.landings(missing)]
        errors = [np.abs(u - aim).max() for (_, u), aim in zip(landed, missing, strict=False)]
        if not landed or len(landed) < len(missing) or max(errors) > self._slack:
            return None
        return Proposal(landed[0][0], PROBE, {NOTE: self._label})

    def read(self) -> tuple[Array, Array] | None:
        """For each entry of y (R,): the scatter about a parabola, and if it jumps. None if a probe failed."""
        if (y := self._responses(self._points)) is None:
            return None
        scatter, near = _scatter(y), self._responses(self._close_up())
        return scatter, self._jumps(y) & (near is not None and _scatter(near) > PERSISTS * scatter)

    def _close_up(self) -> Array:
        """Four designs across the end interval farther from the sharpest bend, if anything zigzags."""
        if (y := self._responses(self._points)) is None or not (suspect := self._jumps(y)).any():
            return self._points[:0]
        bends = np.abs(np.diff(y[:, suspect], 2, axis=0))
        first, _, last = (bends / bends.max(axis=0)).sum(axis=1)
        start, end = self._points[:2] if first < last else self._points[-2:]
        return np.linspace(start, end, 4)

    def _jumps(self, y: Array) -> Array:
        """Printed digits zigzag too. They need no margin, and one finer than a digit could never be shown."""
        samples = self._decision.samples
        digits = [
            last_digit(column, own)
            for column, own in zip(samples.y[samples.good].T, np.abs(y).max(axis=0), strict=True)
        ]
        return _zigzags(y - y[0]) & (_scatter(y) > ROUNDED * np.array(digits))

    def _responses(self, points: Array) -> Array | None:
        """(points, R); None unless every point has been analysed with success."""
        samples = self._decision.samples
        if not len(points):
            return None
        apart = np.array([samples.space.distances(samples.u, u) for u in points])
        rows = apart.argmin(axis=1)
        if apart.min(axis=1).max() > self._slack or not samples.good[rows].all():
            return None
        return samples.y[rows]


def _scatter(y: Array) -> Array:
    """(R,): the standard deviation of evenly spaced values (points, R) about a parabola."""
    terms = np.vander(np.linspace(0.0, 1.0, len(y)), 3)
    misses = y - y[0] - terms @ np.linalg.lstsq(terms, y - y[0], rcond=None)[0]
    return np.sqrt((misses**2).sum(axis=0) / (len(y) - 3))


def _zigzags(y: Array) -> Array:
    bends = np.diff(y, 2, axis=0)
    both_signs = np.minimum(bends.max(axis=0), -bends.min(axis=0)) > OTHER_SIGN * np.abs(bends).max(axis=0)
    is_real = np.ptp(bends, axis=0) > ROUND_OFF * np.abs(y).max(axis=0)
    return both_signs & is_real & (np.abs(np.diff(bends, 2, axis=0)[0]) > ZIGZAG * np.ptp(bends, axis=0))
