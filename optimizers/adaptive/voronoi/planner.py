"""Which kind of design comes next: go on down the basin, check the best design, or look elsewhere."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.poisedness import poising_probe
from optimizers.adaptive.voronoi.choices import neglected_name, promising_name
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import FIRST_RADIUS, SAME_BASIN
from optimizers.adaptive.voronoi.leaps import leap, leap_if_due
from optimizers.adaptive.voronoi.stepping import pattern_move, step, trend_step
from optimizers.adaptive.voronoi.sweeping import IDLE_BLOCKS, renew_before_giving_up, sweep
from optimizers.adaptive.voronoi.verification import verify
from optimizers.method import Proposal
from optimizers.modelling.locality import variation

NARROWEST = 1e-5  # of the local length
CRAWLING = 0.025  # likewise
SMALL = 0.01  # likewise
TESTED_WITHIN = 0.1  # likewise
LATER_RADIUS = 0.2
BASINS_APART = 0.13  # times the box's diagonal
SEEDS_CONSIDERED = 200
MOST_LEAPS = 5
# Among many variables the cells' vertices are dear to find, and lie in the corners of the box.
WIDE_MOVES = ("leap", "name", "verify", "basin")
COARSE = 0.02  # of the objective's variation


def descend(decision: Decision) -> Proposal | None:
    """The next design of a descent, or None once the best sample's basin is finished."""
    samples, state, best = decision.samples, decision.state, decision.best
    while True:
        if state.centre is None and best not in state.visited:
            state.begin(best, _first_radius(decision))
        if (centre := state.centre) is None:
            return None
        length, apart = (
            samples.local_length(centre),
            decision.space.distances(samples.u[centre], samples.u[best]),
        )
        leads = bool(apart < max(SAME_BASIN / 2 * length, state.radius))
        if (
            proposal := (decision.is_wide(centre) and sweep(decision, centre))
            or _shrink(decision, centre, leads)
            or leap_if_due(decision, centre)
            or _step(decision, centre)
            or (decision.is_wide(centre) and renew_before_giving_up(decision, centre))
        ):
            return proposal
        # The model sees no gain. It is believed at once only if its last step came true.
        radius = min(state.radius, TESTED_WITHIN * length)
        if (
            leads
            and not state.trusted
            and (probe := pattern_move(decision) or _poise(decision, centre, radius))
        ):
            state.radius, state.poising = radius, True
            return probe
        state.visit(centre)
        if apart < SAME_BASIN / 2 * length:
            state.visit(best)
        state.centre = None


def _shrink(decision: Decision, centre: int, leads: bool) -> Proposal | None:
    """Shrink the region if that is due. In the best basin, the samples must first span it.

    Otherwise a model that only lacks a direction would be confined until it had nothing left to offer.
    """
    state = decision.state
    if state.smaller is not None:
        state.radius, state.smaller = state.smaller, None
        if leads and (probe := _poise(decision, centre, 2 * state.radius)):
            state.radius, state.misses, state.poising = 2 * state.radius, 1, True
            return probe
    probe = _poise(decision, centre, state.radius) if state.poising else None
    state.poising = probe is not None
    return probe


def _step(decision: Decision, centre: int) -> Proposal | None:
    samples, radius = decision.samples, decision.state.radius
    share = radius / samples.local_length(centre)
    if share <= NARROWEST:
        return None
    crawls = share < CRAWLING and not decision.state.trusted and samples.analyses[-1].rule == rules.OPTIMUM
    if (
        crawls
        and not decision.is_wide(centre)
        and centre == decision.best
        and (proposal := trend_step(decision))
    ):
        return proposal
    if decision.space.named.any() and centre == decision.best and samples.feasible[centre]:
        # Fine steps can wait until the names are settled.
        coarse = step(decision, centre, radius, COARSE * variation(samples, centre))
        if proposal := coarse or promising_name(decision):
            return proposal
    # A small region holds little gain however steep the slope, so there the slope is what must be slight.
    return step(decision, centre, radius, decision.least_gain(centre) * min(1.0, share / SMALL))


def check_or_resume(decision: Decision) -> Proposal | None:
    """In many variables a round of the check is dear, so what a failed one has taught is used at once."""
    state, level = decision.state, decision.state.check.level
    probe = verify(decision)
    if state.check.level <= level or state.check.verdict:
        return probe
    state.begin(decision.best, TESTED_WITHIN * decision.samples.local_length(decision.best))
    state.steps, state.probes, state.idle = 0, 0, IDLE_BLOCKS
    return descend(decision) or probe


def explore(decision: Decision) -> Proposal | None:
    """The first of the next moves that has a design to offer."""
    moves, state = decision.parts.moves, decision.state
    moves = WIDE_MOVES if decision.space.is_wide else moves
    for _ in moves:
        move = MOVES[moves[state.explored % len(moves)]]
        state.explored += 1
        if proposal := move(decision):
            return proposal
    return None


def _poise(decision: Decision, centre: int, radius: float) -> Proposal | None:
    if not (decision.parts.poising and radius) or decision.has_gradient(centre) or decision.is_wide(centre):
        return None
    return poising_probe(decision, decision.modeller.about(centre, radius), centre, radius)


def _first_radius(decision: Decision) -> float:
    """A design just beside a finished basin's end goes on at that scale."""
    samples, best, visited = decision.samples, decision.best, list(decision.state.visited)
    length = samples.local_length(best)
    if not visited:
        return FIRST_RADIUS if decision.space.box.knee is None else min(FIRST_RADIUS, length)
    moved = float(decision.space.distances(samples.u[visited], samples.u[best]).min())
    return min(LATER_RADIUS, 4 * moved)


def _another_basin(decision: Decision) -> Proposal | None:
    """Start from the best sample that lies well apart from every better one, and from visited ones."""
    state = decision.state
    seeds, u = decision.samples.ranking(), decision.samples.u
    if decision.space.is_wide:  # most samples are probes, which only crowd out the others
        seeds = seeds[[k == decision.best or decision.samples.analyses[k].rule != rules.PROBE for k in seeds]]
    seeds = seeds[:SEEDS_CONSIDERED]
    apart, visited = BASINS_APART * np.sqrt(decision.space.dimension), u[list(state.visited)]
    shadowed = np.tril(cdist(u[seeds], u[seeds]) < apart, -1).any(axis=1)
    seeds = seeds[~shadowed & (rules.room(u[seeds], visited) > apart / 1.5)]
    if not len(seeds):
        return None
    state.begin(
        int(seeds[0]), min(0.7 * float(decision.space.distances(visited, u[seeds[0]]).min()), FIRST_RADIUS)
    )
    return descend(decision)


MOVES = {
    "leap": lambda decision: leap(decision) if decision.state.leaps < MOST_LEAPS else None,
    "verify": verify,
    "trend": trend_step,
    "name": lambda decision: promising_name(decision) or neglected_name(decision),
    "basin": _another_basin,
    "between": rules.between,
    "sparse": rules.sparse,
}
