"""Steps across failures, in case they are isolated ones or a thin band and not an edge."""

import numpy as np

from optimizers.adaptive.rules import NEAR
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.method import Proposal

SHORTEST_LEAP = 0.03  # of the local length
BEYOND = 2.5  # times the distance to the nearest failure


def leap_if_due(decision: Decision, centre: int) -> Proposal | None:
    """Counts the steps beside failures. Leaps grow rarer, so that a true edge wastes few of them."""
    samples, state = decision.samples, decision.state
    beside = decision.space.distances(samples.failed, samples.u[centre]) < 2 * state.radius
    if centre != decision.best or not beside.any():
        return None
    state.held_back += 1
    return leap(decision) if state.held_back >= 3 ** (state.leaps + 1) else None


def leap(decision: Decision) -> Proposal | None:
    """The model's step from the best design as if nothing had failed, if failures are what holds it back."""
    samples, best, state = decision.samples, decision.best, decision.state
    if not len(samples.failed) or np.isinf(decision.incumbent):
        return None
    nearest = float(decision.space.distances(samples.failed, samples.u[best]).min())
    radius = max(BEYOND * nearest, SHORTEST_LEAP * samples.local_length(best) * 2.0 ** min(state.leaps, 3))
    problem, box = decision.modeller.about(best, radius), decision.region(best, radius)
    heedless = problem.ignoring_failures()
    optimum = decision.search(heedless, samples.u[best], box)
    gains = optimum.feasible and optimum.f < decision.incumbent - decision.least_gain(best)
    if not gains or problem.boundary is None or problem.boundary(optimum.u[None])[0] <= 0:
        return None
    state.leaps += 1
    return decision.first_new([decision.land(heedless, optimum, box, best).u], NEAR)
