"""The descent in many variables without gradients: a few steps, then a few probes along single variables.

A step tells the model one number, and there are n slopes to know. So the run opens with one probe along each
variable, and from then on renews the slopes in turn, the most outdated first.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import hold
from optimizers.adaptive.rules import OPTIMUM, PROBE
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.method import Proposal
from optimizers.modelling.couplings import first_sweep
from optimizers.record.analysis import AXIS
from optimizers.search.sqp import Linearization, polish
from problems.arrays import Array
from problems.errors import ProblemError

MOST_WITHOUT_GRADIENTS, MOST_WITH_GRADIENTS = 200, 300  # variables: the largest problems that were measured
INSTEAD = (
    f"It takes {MOST_WITH_GRADIENTS} when the analysis returns gradients, and else {MOST_WITHOUT_GRADIENTS} "
    "variables. Use method 'conlin' for sizing a structure, or 'sqp' for any other smooth problem."
)
FIRST_DISTANCE = 0.05  # of the box, or of the local length where the bounds are generous: clear of round-off
DISTANCE, LEAST_DISTANCE = 0.05, 2e-3  # of the trust radius, and of the local length: short, for a true slope
OPENING_TRIES = 2  # one on each side, if the first fails
BLOCKS = 12  # of probes, to renew every slope once
SPARSE_BLOCKS, EARLY = 24, 2.5  # likewise in a sparse problem, for its first so many analyses a variable
STEPS = 3  # between two blocks: more would lean on outdated slopes, and fewer would waste fresh ones
ON_BOUND = 0.2  # how much an outdated slope counts while its variable rests on a bound
IDLE_BLOCKS = BLOCKS // 2  # with the older half of the slopes renewed, a model that sees no gain is believed
MARGIN = 3.0  # standard errors, as each of a hundred limits must hold


def require_gradients(iteration: Iteration) -> Offer | None:
    """Refuse a problem that is too large without gradients, once its first analysis has shown none."""
    if (unknowns := iteration.space.unknowns) <= MOST_WITHOUT_GRADIENTS or iteration.modeller.has_gradients:
        return None
    if len(iteration.samples):
        raise ProblemError(
            f"The analysis returns no gradients, and this problem has {unknowns} variables, which is too "
            f"many for method 'voronoi'. {INSTEAD}"
        )
    return WAIT if iteration.record.pending else None


def opening_sweep(iteration: Iteration) -> Offer | None:
    """Without gradients, the first model waits for a probe along every variable."""
    samples, pending = iteration.samples, iteration.record.pending
    begun = len(iteration.sites) >= iteration.run.initial and (samples.allowed.any() or bool(pending))
    if not begun or iteration.modeller.has_gradients or len(samples) > iteration.space.unknowns:
        return None
    return _opening_probe(iteration) or (WAIT if pending else None)


def _opening_probe(iteration: Iteration) -> Proposal | None:
    """The next probe of the first sweep: along a variable, or at another name.

    Its base is the best design that is no probe, which may still be pending.
    """
    samples, space = iteration.samples, iteration.space
    ranking = samples.ranking() if len(samples) else ()
    bases = [samples.u[k] for k in ranking if AXIS not in samples.analyses[k].notes]
    bases += [space.locate(p.x) for p in samples.record.pending.values() if AXIS not in p.notes]
    if not bases:  # it has failed
        return None
    u = np.clip(bases[0], 0.0, 1.0)
    distance = FIRST_DISTANCE * (1.0 if space.box.knee is None else space.local_length(u))
    tried = Counter(analysis.notes.get(AXIS) for analysis in samples.record.analyses)
    probed = set(_probes(iteration)[0].tolist())
    for axis in range(space.dimension):
        wanted = space.named[axis] or (axis not in probed and tried[axis] < OPENING_TRIES)
        if wanted and (proposal := _probe(iteration, u, axis, distance)):
            return proposal
    return None


def renewing_probe(decision: Decision, centre: int) -> Proposal | None:
    """A probe along the variable whose slope was last measured farthest from the centre."""
    space, state = decision.space, decision.state
    u, length = np.clip(decision.samples.u[centre], 0.0, 1.0), decision.samples.local_length(centre)
    axes, points = _probes(decision)
    offsets = (points - u) ** 2
    ages = np.full(space.dimension, 4.0)
    np.minimum.at(ages, axes, offsets.mean(axis=1) + offsets[np.arange(len(axes)), axes] / 2)
    ages *= np.where((u <= 0) | (u >= 1), ON_BOUND, 1.0)
    distance = max(DISTANCE * state.radius, LEAST_DISTANCE * length)
    for axis in np.argsort(-ages, kind="stable"):
        if proposal := _probe(decision, u, axis, distance):
            return proposal
    return None


def restoring_step(decision: Decision, centre: int) -> Proposal | None:
    """The nearest design that is safely feasible, if the centre is not and that design would be the best.

    With many limits, a full step nearly always breaks one. This one is short, so the model is exact enough.
    """
    samples, space, u = decision.samples, decision.space, decision.samples.u[centre]
    if samples.feasible[centre] or samples.f[centre] >= decision.incumbent:
        return None
    problem = decision.modeller.about(centre, decision.state.scope, decision.state.caution)
    reach = max(decision.state.radius, LEAST_DISTANCE)
    box = hold(decision.region(centre, reach), u, space.discrete)

    def linearize(point: Array) -> Linearization:
        _, g, _, dg = problem.linearize(point)
        distance = np.sqrt((point - u) @ (point - u) + reach**2)
        return distance, g, (point - u) / distance, dg

    found = polish(linearize, u, box, problem.equality, problem.exact)
    margins = MARGIN * problem.limit_errors(found.u, decision.rng)
    found = polish(linearize, found.u, box, problem.equality, problem.exact, margins)
    if not found.feasible or problem.evaluate(found.u[None])[0][0] >= decision.incumbent:
        return None
    return decision.first_new([found.u], PROBE, {"restores": True})


def sweep(decision: Decision, centre: int) -> Proposal | None:
    """The design that is due in place of a step, if one is."""
    state = decision.state
    if decision.awaits(OPTIMUM):
        state.probes -= state.probes > 0
        return renewing_probe(decision, centre)
    if state.steps >= STEPS:
        state.steps, state.probes = 0, _block(decision)
        if proposal := restoring_step(decision, centre):
            return proposal
    if state.probes:
        state.probes -= 1
        return renewing_probe(decision, centre)
    state.steps += 1
    return None


def renew_before_giving_up(decision: Decision, centre: int) -> Proposal | None:
    """The model offers no step. With outdated slopes that says little, so more are renewed first."""
    state = decision.state
    if state.idle >= IDLE_BLOCKS:
        return None
    state.idle, state.steps, state.probes = state.idle + 1, STEPS, 0
    return sweep(decision, centre)


def _block(decision: Decision) -> int:
    """How many probes are due. Early in a sparse problem, the steps renew most slopes themselves."""
    samples, n = decision.samples, decision.space.dimension
    is_early = len(samples) < EARLY * n and not decision.state.idle and decision.modeller.is_default
    opening = first_sweep(samples) if is_early else None
    return n // (SPARSE_BLOCKS if opening and opening.is_sparse else BLOCKS)


def _probes(iteration: Iteration) -> tuple[Array, Array]:
    """The axis (P,) and the point (P, n) of every probe that has succeeded or is pending, the check's too."""
    samples, space = iteration.samples, iteration.space
    pending = list(samples.record.pending.values())
    entries: list[Any] = [*samples.analyses, *pending]
    axes = np.array([entry.notes.get("probe", entry.notes).get(AXIS, -1) for entry in entries], int)
    kept = (axes >= 0) & (axes < space.dimension)  # an earlier run may have had more variables
    return axes[kept], np.vstack([samples.u, samples.pending()])[kept]


def _probe(iteration: Iteration, u: Array, axis: int, distance: float) -> Proposal | None:
    for design, landed in iteration.landings(_along(iteration, u, axis, distance)):
        if abs(landed[axis] - u[axis]) > distance / 10:
            return Proposal(design, PROBE, {AXIS: int(axis)})
    return None


def _along(iteration: Iteration, u: Array, axis: int, distance: float) -> Iterator[Array]:
    """Points that differ from u in one variable. Longer moves follow, in case rounding undoes one."""
    space, own = iteration.space, np.arange(len(u)) == axis
    if space.named[axis]:
        count = int(space.variables[axis].upper) + 1
        yield from (np.where(own, (code + 0.5) / count, u) for code in range(count))
        return
    side = iteration.rng.choice([-1.0, 1.0])
    for reach in distance * 3.0 ** np.arange(4):
        for point in (u + side * reach * own, u - side * reach * own):
            if 0 <= point[axis] <= 1:
                below, above = space.bracket(point)
                yield np.where(own, above if point[axis] > u[axis] else below, u)
