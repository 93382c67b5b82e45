"""Trials: analyses whose outcome is forecast by a model that has not seen them, in order to test a claim.

A *claim* is a figure or a verdict that a result states. A model cannot report what it has never been shown,
so a claim counts as *tested* only once trials have failed to refute it. A *surprise* is a trial that misses
its forecast by enough to matter.
"""

from dataclasses import dataclass

from scipy.special import gammaincinv

from optimizers.findings import Finding
from problems.arrays import Array

TRIAL = "trial"  # the note that marks a trial, and the rule of one that is a design
FORECAST = "forecast"  # the note that fixes, before an analysis runs, what each response should be
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Evidence:
    """How a claim stands. `owed` is about how many more trials it needs, and a `surprise` is unexplained."""

    owed: int = 0
    surprise: Finding | None = None

    @property
    def doubt(self) -> Finding | None:
        """What must be said beside the claim, unless it is tested."""
        return self.surprise or (Finding("untested", trials=self.owed) if self.owed else None)


def effective_count(terms: Array) -> float:
    """How many equal terms would give the sum of these, which are not negative, the same scatter."""
    shares = terms / (terms.sum() or 1.0)
    return float(1 / (shares @ shares)) if shares.any() else float(max(len(terms), 1))


def upper_bound(terms: Array) -> float:
    """On what the sum of these squared misses is on average.

    A sum that rests on k terms is treated as a Poisson count of k. So if one miss makes all of it, the truth
    may be 4.7 times as large, and if ten do, 1.7 times.
    """
    count = effective_count(terms)
    return float(terms.sum() * gammaincinv(count + 1, CONFIDENCE) / count)
