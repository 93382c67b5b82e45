"""Giving discrete values a fair try. A model knows of a name only what that name's own samples tell."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.optimum import Box, hold, polish_in
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.merit import forecast
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.search.sqp import Solution
from problems.arrays import Array

REACH = 0.3  # about the best design, in which the other variables are chosen anew
NEAR_TRIES, MOST_TRIES = 5, 14  # of a name, beside the best design and in all: a cap on what fairness costs
WELL_APART = 0.25  # of the box: nearer analyses tell of one place only
CATCHING_UP = 0.2  # of the way to the best design, that a name's next step must promise
MOST_SWAPS = 24  # that one decision weighs, each at the cost of an SQP
OPTIMISM = 1.0  # standard errors, which leaves a name a chance of one in six
APART = 0.03  # of the box: a try that is nearer to an old one shows nothing new


def name_if_due(decision: Decision) -> Proposal | None:
    """Once a basin is finished, every other design goes to the names until each has had its try."""
    settled = decision.best in decision.state.visited and decision.state.centre != decision.best
    return neglected_name(decision) if settled and len(decision.sites) % 2 else None


def try_names(decision: Decision) -> Proposal | None:
    return promising_name(decision) or neglected_name(decision)


def promising_name(decision: Decision) -> Proposal | None:
    """The best design with one name changed, if that name is untried there or may well beat it."""
    hopes = []
    for lower, upper in decision.rng.permutation(list(_swaps(decision, REACH)))[:MOST_SWAPS]:
        box, tries = (lower, upper), _inside(decision, (lower, upper), decision.sites).sum()
        if tries >= NEAR_TRIES:
            continue
        problem, optimum = _best_with(decision, box)
        f, g = problem.draw(optimum.u[None], 8, decision.rng)
        error = np.std(f[:, 0] + g[:, 0] @ optimum.multipliers)  # of the Lagrangian
        hope = optimum.f - OPTIMISM * error if optimum.feasible else np.inf
        if not tries or (hope < decision.incumbent and decision.clearance(optimum.u) > APART):
            hopes.append((hope, problem, optimum, box))
    for _, problem, optimum, box in sorted(hopes, key=lambda found: found[0]):
        notes = forecast(problem, optimum, decision.best)
        landed = decision.land(problem, optimum, box, decision.best).u
        if proposal := decision.first_new([landed], rules.BETWEEN, notes):
            return proposal
    return None


def neglected_name(decision: Decision) -> Proposal | None:
    """A design for a name that has not had a fair try.

    A name needs enough analyses, well apart, to fit a parabola in every numeric variable. It also gets a
    descent on a model of its own analyses alone, since other variables may matter under it.
    """
    enough = min(2 * int((~decision.space.named).sum()) + 2, MOST_TRIES)
    for box in sorted(_swaps(decision, 1.0), key=lambda box: _inside(decision, box, decision.sites).sum()):
        tried = decision.sites[_inside(decision, box, decision.sites)]
        if len(tried) >= 2 * enough:
            continue
        points = _own_step(decision, box)
        if np.count_nonzero(~np.tril(cdist(tried, tried) < WELL_APART, -1).any(axis=1)) < enough:
            points += list(rules.ranked(decision, box))
        if proposal := decision.first_new(points, rules.BETWEEN):
            return proposal
    return None


def _own_step(decision: Decision, box: Box) -> list[Array]:
    """The optimum of a model of one name's samples, if it promises to make up much of the way to the best."""
    samples = decision.samples
    ranked = samples.ranking()[_inside(decision, box, samples.u[samples.ranking()])]
    if len(ranked) < (~decision.space.named).sum() + 2:
        return []
    problem, f = decision.modeller.among(np.sort(ranked), int(ranked[0])), samples.f[ranked[0]]
    optimum = decision.search(problem, np.clip(samples.u[ranked[0]], *box), box)
    behind = f - decision.incumbent if samples.feasible[ranked[0]] else 0.0
    hopeful = optimum.feasible and optimum.f < decision.incumbent + (1 - CATCHING_UP) * behind
    return [optimum.u] if hopeful and decision.clearance(optimum.u) > APART else []


def next_value(decision: Decision, held: Array) -> Proposal | None:
    """The model's best design with one integer or catalogue at its next value, if that has not been tried.

    The axes in `held` otherwise keep the best design's values.
    """
    space, best = decision.space, decision.best
    u = decision.samples.u[best]
    steps = space.steps(u)
    for axis, side in product(np.flatnonzero(held & ~space.named), space.neighbours(u)):
        values = np.where(np.arange(len(u)) == axis, side, u)
        if not (np.abs(decision.sites - values)[:, held] < 1e-9).all(axis=1).any():
            problem = decision.modeller.about(best, 2 * steps[axis])
            box = hold(decision.region(best, 2 * steps[axis]), values, held)
            optimum = decision.land(problem, decision.search(problem, values, box), box, best)
            for design, landed in decision.landings([optimum.u]):
                if (np.abs(landed - values)[held] < 1e-9).all():
                    return Proposal(design, rules.PROBE)
    return None


def _swaps(decision: Decision, radius: float) -> Iterator[Box]:
    """For each name that the best design lacks, the box about it of the designs with that name instead."""
    space, best = decision.space, decision.samples.u[decision.best]
    length = decision.samples.local_length(decision.best) if radius < 1 else 1
    box = decision.region(decision.best, radius * length)
    for axis in np.flatnonzero(space.named):
        count = int(space.variables[axis].upper) + 1
        for place in (np.arange(count) + 0.5) / count:
            names = np.where(np.arange(len(best)) == axis, place, best)
            if abs(place - best[axis]) > 1e-9:
                yield hold(box, names, space.named)


def _inside(decision: Decision, box: Box, points: Array) -> Array:
    """Which points lie in the box of a swap, whatever their other names."""
    others = decision.space.named & (np.abs(box[0] - decision.samples.u[decision.best]) < 1e-9)
    return np.asarray((others | ((box[0] - 1e-9 <= points) & (points <= box[1] + 1e-9))).all(axis=1))


def _best_with(decision: Decision, box: Box) -> tuple[ApproximateProblem, Solution]:
    """The start gets a cell of its own, because no quadratic of another name holds for this one."""
    start = np.clip(decision.samples.u[decision.best], *box)
    problem = decision.modeller.about(decision.best).with_site(start)
    if (decision.space.discrete & ~decision.space.named).any():
        return problem, decision.search(problem, start, box)
    return problem, polish_in(problem, start, box)
