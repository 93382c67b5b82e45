"""Steps across failures, in case they are isolated ones or a thin band and not an edge."""

import numpy as np

from optimizers.adaptive.rules import NEAR
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.method import Proposal
from optimizers.search.sqp import Solution

SHORTEST_LEAP = 0.03  # of the local length; it doubles with each leap, to clear a wider band
BEYOND = 2.5  # times the distance to the nearest failure, which lands well on its far side
MOST_LEAPS = 5  # after so many the failures are taken for a true edge


def leap_if_due(decision: Decision, centre: int) -> Proposal | None:
    """Counts the steps beside failures. Leaps grow rarer, so that a true edge wastes few of them."""
    samples, state = decision.samples, decision.state
    beside = decision.space.distances(samples.failed, samples.u[centre]) < 2 * state.radius
    if centre != decision.best or not beside.any():
        return None
    state.held_back += 1
    return _leap(decision) if state.held_back >= 3 ** (state.leaps + 1) else None


def leap_again(decision: Decision) -> Proposal | None:
    """Once the descent has ended, the leaps that are left take turns with the other rules."""
    return _leap(decision) if decision.state.leaps < MOST_LEAPS else None


def _leap(decision: Decision) -> Proposal | None:
    samples, best, state = decision.samples, decision.best, decision.state
    if not len(samples.failed) or np.isinf(decision.incumbent):
        return None
    nearest = float(decision.space.distances(samples.failed, samples.u[best]).min())
    radius = max(BEYOND * nearest, SHORTEST_LEAP * samples.local_length(best) * 2.0 ** min(state.leaps, 3))
    if (optimum := beyond_failures(decision, radius, 1.0)) is None:
        return None
    state.leaps += 1
    heedless, box = decision.modeller.about(best, radius).ignoring_failures(), decision.region(best, radius)
    return decision.first_new([decision.land(heedless, optimum, box, best).u], NEAR)


def beyond_failures(decision: Decision, radius: float, least_gains: float) -> Solution | None:
    """The model's step from the best design as if nothing had failed, if failures are what holds it back."""
    best, u = decision.best, decision.samples.u[decision.best]
    if not len(decision.samples.failed):
        return None
    problem = decision.modeller.about(best, radius)
    optimum = decision.search(problem.ignoring_failures(), u, decision.region(best, radius))
    gains = optimum.feasible and optimum.f < decision.incumbent - least_gains * decision.least_gain(best)
    return optimum if gains and problem.boundary and problem.boundary(optimum.u[None])[0] > 0 else None
