"""Which of the three rules gives the next design."""

import numpy as np

from optimizers.adaptive.front.search import FrontSearch
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import BETWEEN, sparse
from optimizers.method import Proposal
from problems.arrays import Array

FRONT = "front"  # rule 1, as the record names it
FEWEST_PARENTS = 4
WIDE_EVERY = 3  # designs, one of which may gain beyond the ends of the front that is foreseen
FRUITLESS = 4  # analyses in a row that miss the front, after which rule 2 has a turn
# Rule 3 has a turn if this many of the latest analyses are dominated, and rule 1 has had a few in a row.
DOMINATED, LATEST, IN_A_ROW = 2, 5, 3


def next_design(iteration: Iteration, values: Array, front: Array) -> Proposal | None:
    """`values` (N, K) holds the samples' objectives, and `front` the rows of those on the front."""
    samples, record = iteration.samples, iteration.samples.record
    rules = [*(a.rule for a in record.analyses), *(p.rule for p in record.pending.values())]
    recent = record.analyses[-FRUITLESS:]
    fruitless = {samples.analyses[row] for row in front}.isdisjoint(recent)
    if fruitless and set(rules[-FRUITLESS:]) == {FRONT} and (proposal := sparse(iteration)):
        return proposal

    # The model is best about its focus, which follows the search along the front.
    foci = front if len(front) else np.array([iteration.best])
    focus = int(foci[np.linalg.norm(samples.u[foci] - samples.u[-1], axis=1).argmin()])
    problem = iteration.modeller.about(focus, caution=sum(a.failure is not None for a in recent))
    rows = front if len(front) >= FEWEST_PARENTS else np.union1d(front, samples.ranking()[:FEWEST_PARENTS])
    parents = np.clip(samples.u[rows], 0.0, 1.0)
    search = FrontSearch(problem, values[front], parents, iteration.rng, len(rules) % WIDE_EVERY == 0)

    dominated = sum(samples.feasible[row] and row not in front for row in range(len(samples))[-LATEST:])
    misled = dominated >= DOMINATED and set(rules[-IN_A_ROW:]) == {FRONT} and len(front) > 2
    if misled and (proposal := iteration.first_new(search.gaps(samples.u[front]), BETWEEN)):
        return proposal
    return next((Proposal(x, FRONT) for x, _ in iteration.landings(search.ranked())), None)
