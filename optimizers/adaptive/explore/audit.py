"""Whether trials have borne out the accuracy that the models claim, and which trial comes next.

Trials in the region's corners come first: on the top and the flank of any steep one that a model only
guesses, and until few hiding places are left without an analysis. What they find there shows in the models'
own errors. Random trials then measure the error without trusting those.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optimizers.estimation.hiding import Places, trials_needed
from optimizers.estimation.trials import upper_bound
from problems.arrays import Array

if TYPE_CHECKING:
    from optimizers.adaptive.explore.survey import Survey

RANDOM_TRIALS = 6  # which bound a smooth error at about 1.6 times itself
UNVISITED = 0.1  # of the hiding places: the last of them cost a trial each
# A model this exact has found the formula of one regime, and all that can be wrong with it is a second.
EXACT, UNVISITED_IF_EXACT = 1e-3, 0.02
FADING = 6  # a smooth model's squared error falls about as this power of its analyses


class Outcome(NamedTuple):
    """A random trial's weighted squared `misses`, over each response's variance.

    `age` is the number of analyses that the rules have chosen by now, over that when it was forecast.
    """

    misses: Mapping[str, float]
    age: float


class Audit:
    """Of a `survey`, by the `outcomes` and by where the `sites` lie. `corners` are candidates for a trial.

    A trial speaks of the model that forecast it. So it fades, whether it spoke for or against the accuracy,
    as further analyses change that model.
    """

    def __init__(
        self, survey: "Survey", outcomes: Sequence[Outcome], places: Places, sites: Array, corners: Array
    ) -> None:
        self._survey, self._places, self._sites, self._corners = survey, places, sites, corners
        weights = np.array([outcome.age**-FADING for outcome in outcomes])
        self._count = float(weights.sum())
        # A response that had not varied then was forecast with no skill at all.
        self._terms = {
            name: weights * [one.misses.get(name, 1.0) for one in outcomes] / max(self._count, RANDOM_TRIALS)
            for name in survey.errors
        }

    @property
    def errors(self) -> dict[str, float]:
        """The models' own, or what the random trials show if that is more."""
        return {n: max(own, float(self._terms[n].sum()) ** 0.5) for n, own in self._survey.errors.items()}

    @property
    def bound(self) -> float:
        """The most that any error may be, if the trials that are still owed go well."""
        return max([*self._survey.errors.values(), *(upper_bound(t) ** 0.5 for t in self._terms.values())])

    @property
    def owed(self) -> int:
        return len(self._novel) + self._corners_owed + max(round(RANDOM_TRIALS - self._count), 0)

    def best_corners(self) -> Array:
        """Where a model only guesses, and then by how many hiding places each would be the first to visit."""
        gains = self._visits.sum(axis=1) * bool(self._corners_owed)
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)]
        return np.vstack([self._novel, self._corners[order]])

    @cached_property
    def _novel(self) -> Array:
        return self._survey.most_novel(self._corners)

    @cached_property
    def _visits(self) -> Array:
        return np.asarray(self._places.hold(self._corners) & ~self._places.hold(self._sites).any(axis=0))

    @cached_property
    def _corners_owed(self) -> int:
        aim = UNVISITED_IF_EXACT if max(self._survey.errors.values(), default=1.0) < EXACT else UNVISITED
        odds = np.asarray(self._visits.any(axis=0) / len(self._places))
        return trials_needed(self._visits, odds, aim)
