"""One decision of the default method: go on down the basin, or look elsewhere."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.descent import FIRST_RADIUS, OPTIMUM, SAME_BASIN, Descent
from optimizers.adaptive.stepping import leap, step
from optimizers.adaptive.turn import Turn
from optimizers.method import Proposal

# What happens in turn once the best basin is finished.
MOVES = ("leap", "between", "polish", "between", "basin", "between", "sparse", "basin")
NARROWEST = 1e-5
LATER_RADIUS = 0.2
BASINS_APART = 0.13  # times the box's diagonal
SEEDS_CONSIDERED = 200


def descend(turn: Turn, state: Descent, accuracy: float) -> Proposal | None:
    """The next step of a descent, or None once the best sample's basin is finished. Advances `state`."""
    while True:
        if state.centre is None and turn.best not in state.visited:
            state.begin(turn.best, LATER_RADIUS if state.visited else FIRST_RADIUS)
        if (centre := state.centre) is None:
            return None
        if _is_held_back(turn, centre, state.radius) and (proposal := leap(turn, accuracy)):
            return proposal
        if state.radius > NARROWEST and (
            proposal := step(turn, centre, state.radius, accuracy, state.visited)
        ):
            return proposal
        state.visit(centre)
        if turn.space.distances(turn.samples.u[centre], turn.samples.u[turn.best]) < SAME_BASIN / 2:
            state.visit(turn.best)
        state.centre = None


def explore(turn: Turn, state: Descent, accuracy: float) -> Proposal | None:
    """The first of the next moves that has a design to offer. Advances `state`."""
    for _ in MOVES:
        rounds, move = divmod(state.explored, len(MOVES))
        state.explored += 1
        match MOVES[move]:
            case "leap":
                proposal = leap(turn, accuracy)
            case "polish":
                proposal = step(turn, turn.best, SAME_BASIN, accuracy * 0.01 ** min(rounds, 2), state.visited)
            case "basin":
                proposal = descend(turn, state, accuracy) if _begin_basin(turn, state) else None
            case "between":
                proposal = rules.between(turn)
            case _:
                proposal = rules.sparse(turn)
        if proposal:
            return proposal
    return None


def _is_held_back(turn: Turn, centre: int, radius: float) -> bool:
    """Whether the best design has a failure close by, which the last two steps have only crept up on."""
    samples, record = turn.samples, turn.samples.record
    crept = all(a.rule == OPTIMUM and a.failure is None for a in record.analyses[-2:]) and not record.pending
    close = turn.space.distances(samples.failed, samples.u[centre]) < min(radius, SAME_BASIN)
    return crept and centre == turn.best and bool(close.any())


def _begin_basin(turn: Turn, state: Descent) -> bool:
    """Start from the best sample that lies well apart from every better one, and from visited ones."""
    seeds, u = turn.samples.ranking()[:SEEDS_CONSIDERED], turn.samples.u
    apart, visited = BASINS_APART * np.sqrt(turn.space.dimension), u[list(state.visited)]
    shadowed = np.tril(cdist(u[seeds], u[seeds]) < apart, -1).any(axis=1)
    seeds = seeds[~shadowed & (rules.room(u[seeds], visited) > apart / 1.5)]
    if len(seeds):
        reach = 0.7 * float(turn.space.distances(visited, u[seeds[0]]).min())
        state.begin(int(seeds[0]), min(reach, FIRST_RADIUS))
    return len(seeds) > 0
