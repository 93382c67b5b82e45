"""Whether the analyses have tested a statistic, and which analysis would test it best.

The claim is that no hiding place holds something that would change the figure. For an event of chance p that
means places out to z = -Phi^-1(p), since a second way to fail there would double it. An analysis *clears*
the places that hold it, if it was no surprise and the event did not happen in it. A surprise makes the places
that hold it `SUSPICION` times likelier. So the odds on a hidden cause, over what they were before, are

    the sum over the places not cleared of their share times SUSPICION ^ (the surprises that they hold),

and the claim is tested once that is small. This rests on where the analyses lie, and not on the rule that
chose them, so it serves for any formula and any record.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from optimizers.estimation.figures import Figure
from optimizers.estimation.hiding import (
    BEYOND,
    FARTHEST_LEVEL,
    PLACES,
    Places,
    corners,
    places,
    trials_needed,
)
from optimizers.estimation.surprises import Surprise, find_surprises
from optimizers.estimation.trials import Evidence
from optimizers.findings import Finding
from optimizers.posterior.failing import FAILURE_MARGIN
from problems.arrays import Array

# Trials go on to the first odds. The second is accepted, as the figure and its design still move a little.
AIMED_ODDS, ACCEPTED_ODDS = 0.04, 0.08
SUSPICION = 8.0  # about one trial in so many surprises a model from which nothing is hidden
OWN_SHARE = 0.1  # of the place from which the model itself says that the figure comes: it must be visited
# In standard deviations: a mean is tested out to 3 parts in 1,000; a standard deviation, to which a rare part
# adds its square, to 5 in 10,000; and an event as far as its own chance, but between 16 % and 3 in a million.
BULK_REACH, STD_REACH, LEAST_REACH, MOST_REACH = 2.75, 3.3, 1.0, 4.5
FARTHEST_TAIL = 6.3  # a long tail is followed no further, since few solvers would bear it
NEAR_EVENT, SLACK = 1.0, 0.6  # where the event is known to begin so soon after a place, that starts earlier
PEAK_CHANCE = 0.01  # a likelier peak would have met several analyses, and would show in the model
FEET = 150  # of the open places, as candidates
THRIFT = 0.02  # of a candidate's worth, for each standard deviation out: nearer ones teach the model more


class Scrutiny:
    """Of one `figure`. `side` is +1 or -1 for each entry, toward its event, or None if it has none."""

    def __init__(self, figure: Figure) -> None:
        self.figure, self._beliefs, self._inputs = figure, figure.beliefs, figure.beliefs.inputs
        self._rows, self.z = self._beliefs.nearby(figure.x, self._beliefs.X)
        statistic, self._level, self.side, self.reach = figure.statistic, np.zeros(1), None, BULK_REACH
        if statistic.kind == "chance":
            rare = np.minimum(figure.value, 1 - figure.value).max()
            self.side, self.reach = np.where(figure.value > 0.5, -1.0, 1.0), -ndtri(max(rare, 1e-300))
        elif statistic.kind == "quantile" and abs(z := ndtri(statistic.level)) > BULK_REACH:
            self._level, self.side, self.reach = figure.value, np.sign([z]), abs(z)
        elif statistic.kind == "std":
            self.reach = STD_REACH
        self.reach = float(np.clip(self.reach, LEAST_REACH, MOST_REACH))

    @cached_property
    def places(self) -> Places:
        """The last is the model's own."""
        found = places(self._inputs.dimension, self.reach)
        near = (self._excess(self.figure.at(found.feet(NEAR_EVENT))) > 0) & ~found.is_band
        slack = SLACK * near / np.sqrt(np.isfinite(found.starts).sum(axis=1))
        return found.grown(slack).with_half_space(*self._own_place())

    @cached_property
    def odds(self) -> Array:
        """(K,) for each place. None stand against one that the model has already given up as lost."""
        held, feet = self.places.hold(self.z), self.places.feet()
        surprising = np.isin(np.arange(len(held)), [surprise.row for surprise in self.surprises])
        clearing = np.isfinite(self._analysed).all(axis=1) & ~surprising
        cleared = self._clears(held, self._excess(self._analysed) <= 0)[clearing].any(axis=0)
        reachable = np.r_[self._excess(self.figure.at(feet[:-1])) <= 0, True] & self._succeed(feet)
        shares = np.r_[np.full(PLACES, 1 / PLACES), OWN_SHARE]
        return shares * SUSPICION ** np.minimum(held[surprising].sum(axis=0), 3) * (reachable & ~cleared)

    @cached_property
    def surprises(self) -> list[Surprise]:
        return list(find_surprises(self.figure, self._rows, self.z, self.side))

    @cached_property
    def unfollowed(self) -> list[Surprise]:
        """Those that could be a peak that matters, and still need an analysis farther out."""
        within = (one for one in self._possible_peaks if np.abs(one.z).max() < FARTHEST_LEVEL + BEYOND)
        open_ = [one for one in within if not one.followers(self.z).any()]
        return [] if self.peak else [one for one in open_ if self._succeed(one.outward[None])[0]]

    @cached_property
    def peak(self) -> Surprise | None:
        """One that has proved to be a narrow peak. No number of trials would show how likely that is."""
        return next((one for one in self._possible_peaks if one.is_peak(self.z, self._analysed)), None)

    @property
    def is_tested(self) -> bool:
        return bool(self.odds.sum() <= ACCEPTED_ODDS and not self.unfollowed)

    @property
    def is_well_tested(self) -> bool:
        """With enough to spare that the result's more careful figure will count as tested too."""
        return bool(self.odds.sum() <= AIMED_ODDS and not self.unfollowed and not self.peak)

    @cached_property
    def unexplained(self) -> tuple[Surprise, float] | None:
        """A surprise that keeps the claim from being tested, and how likely its cause could be."""
        if self.peak or self.unfollowed:
            return self.peak or self.unfollowed[0], PEAK_CHANCE
        held = self.places.hold(self.z[[surprise.row for surprise in self.surprises]])
        if self.is_tested or not len(held) or (odds := held @ self.odds).max() < self.odds.sum() / 2:
            return None
        # Each place that holds it is grown until it meets an analysis in which nothing happened.
        usual = self._excess(self._analysed) <= 0
        usual[[surprise.row for surprise in self.surprises]] = False
        suspects = self.places.part(held[odds.argmax()] & (self.odds > 0))
        chances = suspects.grown(-suspects.depths(self.z[usual]).max(axis=0, initial=-MOST_REACH)).chances()
        return self.surprises[int(odds.argmax())], float(min(np.quantile(chances, 0.95), ndtr(-LEAST_REACH)))

    @cached_property
    def evidence(self) -> Evidence:
        """What is owed is counted by choosing trials, and supposing that each goes as forecast."""
        if self.peak:
            return Evidence(0, Finding("narrow-peak", **self.peak.finding.figures))
        if self.is_tested:
            return Evidence()
        owed = len(self.unfollowed)
        if self.odds.sum() > AIMED_ODDS:
            z = self.candidates(np.random.default_rng(0))
            owed += trials_needed(
                self._clears(self.places.hold(z), self._safety(z) > 0.5), self.odds, AIMED_ODDS
            )
        return Evidence(max(owed, 1), self.unexplained[0].finding if self.unexplained else None)

    def left_by(self, pending: Array) -> Array:
        """The `odds`, if the analyses at z (P, d) go as forecast."""
        safe = self._safety(pending) > 0.5 if len(pending) else np.empty(0, bool)
        return self.odds * ~self._clears(self.places.hold(pending), safe).any(axis=0)

    def candidates(self, rng: np.random.Generator) -> Array:
        feet = self.places.feet()[rng.choice(len(self.odds), FEET, p=self.odds / self.odds.sum())]
        z = np.vstack([corners(self.z, self.reach, rng), feet + rng.normal(0, BEYOND / 5, feet.shape)])
        return z[self._succeed(z)]

    def gains(self, z: Array, odds: Array) -> Array:
        """(P,): the part of these `odds` that an analysis at each of z is expected to clear."""
        is_open = odds > 0
        held, visited = self.places.part(is_open).hold(z), (odds * self._need_only_visit)[is_open]
        return np.asarray(held @ visited + self._safety(z) * (held @ (odds[is_open] - visited)))

    def _clears(self, held: Array, safe: Array) -> Array:
        return np.asarray(held & (self._need_only_visit | safe[:, None]))

    @property
    def _need_only_visit(self) -> Array:
        """The bands, and the model's own place. In any other, an event would mask a second cause of it."""
        return np.append(self.places.is_band[:-1], True)

    @property
    def _possible_peaks(self) -> list[Surprise]:
        """The surprises that would about double the figure, if they befell `PEAK_CHANCE` of the parts."""
        if self.side is not None:
            return self.surprises if ndtr(-self.reach) < PEAK_CHANCE / 2 else []
        return [one for one in self.surprises if PEAK_CHANCE * one.miss**2 > one.spread**2]

    @cached_property
    def _analysed(self) -> Array:
        """The formula at the nearby analyses, with the model's mean in place of a noisy response."""
        beliefs, codes = self._beliefs, self._beliefs.X[self._rows]
        names = beliefs.modelled(self.figure.formula)
        given = {name: beliefs.analysed(name)[self._rows] for name in names}
        if not len(codes):
            return np.empty((0, 1))
        given |= beliefs.means(list(filter(beliefs.problem.is_noisy, names)), codes)
        return beliefs.evaluate(self.figure.formula, codes, given)

    def _own_place(self) -> tuple[Array, float]:
        """An event's likeliest point, or where it comes nearest to happening; or the heart of a long tail."""
        figure, centres = self.figure, self.figure.centres
        if self.side is not None and figure.statistic.kind == "chance":
            assert centres is not None
            centres = centres[np.linalg.norm(centres, axis=1) < FARTHEST_LEVEL]
            centres = centres if len(centres) else figure.extremes(FARTHEST_LEVEL * self.side.min())
        if centres is None or not len(centres) or not (distance := float(np.linalg.norm(centres[0]))) > 0:
            return np.eye(self._inputs.dimension)[0], -FARTHEST_LEVEL
        if figure.statistic.kind in ("expected", "std"):  # a model is trusted little beyond its samples
            return centres[0] / distance, min(distance + 1, FARTHEST_TAIL)
        return centres[0] / distance, min(distance, FARTHEST_LEVEL) - SLACK

    def _excess(self, values: Array) -> Array:
        """(P,): positive where the event happens."""
        if self.side is None:
            return np.full(len(values), -1.0)
        return np.nan_to_num(self.side * (values - self._level), nan=1.0).max(axis=1)

    def _safety(self, z: Array) -> Array:
        """(P,): the chance that the event does not happen."""
        if self.side is None or not len(z):
            return np.ones(len(z))
        errors = self._beliefs.error(self.figure.formula, self._inputs.actual(self.figure.x, z)) + 1e-100
        return np.nan_to_num(ndtr(self.side * (self._level - self.figure.at(z)) / errors)).min(axis=1)

    def _succeed(self, z: Array) -> Array:
        """(P,): whether the analysis should succeed, and the formula have a value."""
        succeed = np.isfinite(self.figure.at(z)).all(axis=1)
        if self._beliefs.has_failures:
            succeed &= self.figure.at(z, FAILURE_MARGIN)[:, 0] < 0
        return np.asarray(succeed)


def trial_points(
    scrutinies: Sequence[Scrutiny], pending: Array, aim: float, rng: np.random.Generator
) -> Array:
    """Points z (P, d), if any: those that follow surprises, and then by how much they would clear."""
    unfollowed = (surprise for one in scrutinies for surprise in one.unfollowed)
    first = np.vstack([pending[:0], *(one.outward for one in unfollowed if not one.followers(pending).any())])
    owing = [(one, odds) for one in scrutinies if (odds := one.left_by(pending)).sum() > aim]
    if not owing:
        return first
    neediest = sorted(owing, key=lambda pair: -pair[1].sum())[:3]
    z = np.vstack([one.candidates(rng) for one, _ in neediest])
    gains = sum(one.gains(z, odds) for one, odds in owing) / (1 + THRIFT * np.linalg.norm(z, axis=1))
    return np.vstack([first, z[np.argsort(-gains)[: np.count_nonzero(gains > 1 / PLACES / 10)]]])
