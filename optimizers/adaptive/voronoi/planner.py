"""One decision of the default method: go on down the basin, or look elsewhere."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import OPTIMUM
from optimizers.adaptive.voronoi.descent import FIRST_RADIUS, SAME_BASIN, Descent
from optimizers.adaptive.voronoi.parts import Parts
from optimizers.adaptive.voronoi.stepping import leap, step
from optimizers.method import Proposal

NARROWEST = 1e-5
LATER_RADIUS = 0.2
BASINS_APART = 0.13  # times the box's diagonal
SEEDS_CONSIDERED = 200


def descend(iteration: Iteration, parts: Parts, state: Descent, accuracy: float) -> Proposal | None:
    """The next step of a descent, or None once the best sample's basin is finished. Advances `state`."""
    while True:
        if state.centre is None and iteration.best not in state.visited:
            state.begin(iteration.best, LATER_RADIUS if state.visited else FIRST_RADIUS)
        if (centre := state.centre) is None:
            return None
        if _is_held_back(iteration, centre, state.radius) and (proposal := leap(iteration, parts, accuracy)):
            return proposal
        if state.radius > NARROWEST and (
            proposal := step(iteration, parts, centre, state.radius, accuracy, state.visited)
        ):
            return proposal
        state.visit(centre)
        if (
            iteration.space.distances(iteration.samples.u[centre], iteration.samples.u[iteration.best])
            < SAME_BASIN / 2
        ):
            state.visit(iteration.best)
        state.centre = None


def explore(iteration: Iteration, parts: Parts, state: Descent, accuracy: float) -> Proposal | None:
    """The first of the next moves that has a design to offer. Advances `state`."""
    for _ in parts.moves:
        rounds, move = divmod(state.explored, len(parts.moves))
        state.explored += 1
        match parts.moves[move]:
            case "leap":
                proposal = leap(iteration, parts, accuracy)
            case "polish":
                proposal = step(
                    iteration,
                    parts,
                    iteration.best,
                    SAME_BASIN,
                    accuracy * 0.01 ** min(rounds, 2),
                    state.visited,
                )
            case "basin":
                proposal = (
                    descend(iteration, parts, state, accuracy) if _begin_basin(iteration, state) else None
                )
            case "between":
                proposal = rules.between(iteration)
            case _:
                proposal = rules.sparse(iteration)
        if proposal:
            return proposal
    return None


def _is_held_back(iteration: Iteration, centre: int, radius: float) -> bool:
    """Whether the best design has a failure close by, which the last two steps have only crept up on."""
    samples, record = iteration.samples, iteration.samples.record
    crept = all(a.rule == OPTIMUM and a.failure is None for a in record.analyses[-2:]) and not record.pending
    close = iteration.space.distances(samples.failed, samples.u[centre]) < min(radius, SAME_BASIN)
    return crept and centre == iteration.best and bool(close.any())


def _begin_basin(iteration: Iteration, state: Descent) -> bool:
    """Start from the best sample that lies well apart from every better one, and from visited ones."""
    seeds, u = iteration.samples.ranking()[:SEEDS_CONSIDERED], iteration.samples.u
    apart, visited = BASINS_APART * np.sqrt(iteration.space.dimension), u[list(state.visited)]
    shadowed = np.tril(cdist(u[seeds], u[seeds]) < apart, -1).any(axis=1)
    seeds = seeds[~shadowed & (rules.room(u[seeds], visited) > apart / 1.5)]
    if len(seeds):
        reach = 0.7 * float(iteration.space.distances(visited, u[seeds[0]]).min())
        state.begin(int(seeds[0]), min(reach, FIRST_RADIUS))
    return len(seeds) > 0
