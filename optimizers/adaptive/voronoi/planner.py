"""Which kind of design comes next: go on down the basin, check the best design, or look elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.candidates import room
from optimizers.adaptive.filling import Offer
from optimizers.adaptive.iteration import Rule
from optimizers.adaptive.voronoi.choices import neglected_name, promising_name
from optimizers.adaptive.voronoi.corners import describe
from optimizers.adaptive.voronoi.curvature import SETTLED, analyses_left
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import FIRST_RADIUS, SAME_BASIN
from optimizers.adaptive.voronoi.leaps import leap_if_due
from optimizers.adaptive.voronoi.patience import gives_up, how_far, out_of_patience
from optimizers.adaptive.voronoi.poisedness import poising_probe
from optimizers.adaptive.voronoi.probes import Round
from optimizers.adaptive.voronoi.roughness import roughness
from optimizers.adaptive.voronoi.stepping import step, trend_step
from optimizers.adaptive.voronoi.sweeping import IDLE_BLOCKS, renew_before_giving_up, sweep
from optimizers.adaptive.voronoi.verification import VERIFIED, concerns_best, verify
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.modelling.locality import variation

# The trust radius, as a share of the local length, at which...
NARROWEST = 1e-5  # a descent ends, as its steps are then lost in rounding
CRAWLING = 0.025  # steps that keep failing may be caught in ripples
SMALL = 0.01  # a region holds too little to be judged by its gain
TESTED_WITHIN = 0.1  # a model that sees no gain must be spanned by samples
LATER_RADIUS = 0.2  # of the box: a later descent is meant to stay in a basin of its own
BASINS_APART = 0.13  # times the box's diagonal: nearer samples most likely lead to the same optimum
SEEDS_CONSIDERED = 200  # the best samples, as comparing them costs their square
COARSE = 0.02  # of the objective's variation: a smaller gain can wait until the names are settled


def initial_designs(decision: Decision) -> Offer | None:
    """One design will do if it has gradients, or if probes are to follow."""
    one = (decision.modeller.has_gradients or decision.space.is_wide) and decision.options.initial is None
    return rules.initial_designs(decision, 1 if one else None)


def descend(decision: Decision) -> Proposal | None:
    """The next design of a descent, or None once the best sample's basin is finished."""
    samples, state, best = decision.samples, decision.state, decision.best
    while True:
        if state.centre is None and best not in state.visited and not _is_checking(decision):
            state.begin(*(_hinted(decision) or (best, _first_radius(decision))))
        if (centre := state.centre) is None:
            return None
        length = samples.local_length(centre)
        apart = decision.space.distances(samples.u[centre], samples.u[best])
        leads = decision.leads(centre)
        if (
            proposal := (decision.is_wide(centre) and sweep(decision, centre))
            or _shrink(decision, centre, leads)
            or leap_if_due(decision, centre)
            or _step(decision, centre)
            or _step_past_regimes(decision, centre)
            or (decision.is_wide(centre) and renew_before_giving_up(decision, centre))
        ):
            return proposal
        # The model sees no gain. It is believed at once only if its last step came true,
        # or if the check has begun there, whose probes test it anyway.
        # At the origin there is no length to go by, so the probes close in by stages.
        nearest = np.delete(decision.space.distances(samples.u, samples.u[centre]), centre).min(initial=1.0)
        radius = min(state.radius, TESTED_WITHIN * max(length, nearest))
        doubtful = leads and not (state.trusted or state.resolution or concerns_best(decision))
        if doubtful and (probe := _poise(decision, centre, radius)):
            state.radius, state.poising = radius, True
            return probe
        state.visit(centre)
        if apart < SAME_BASIN / 2 * length:
            state.visit(best)
        state.centre = None


def _is_checking(decision: Decision) -> bool:
    """In many variables a descent costs n / 2 probes, so a slight gain by the check does not start one."""
    return decision.space.is_wide and concerns_best(decision)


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


def _step_past_regimes(decision: Decision, centre: int) -> Proposal | None:
    """Where a probe has gained what the regimes denied, one of them reaches too far. So ask the smooth fit.

    The descent then goes on, and each step that comes true holds that regime back.
    """
    modeller, analyses = decision.modeller, decision.samples.analyses
    if not (kinks := modeller.kinks) or "probe" not in analyses[centre].notes:
        return None
    modeller.kinks = {}
    try:
        return _step(decision, centre)
    finally:
        modeller.kinks = kinks


def _step(decision: Decision, centre: int) -> Proposal | None:
    samples, radius = decision.samples, decision.state.radius
    share = radius / samples.local_length(centre)
    if share <= (decision.accuracy**0.5 / 4 if decision.state.resolution else NARROWEST):
        return None
    crawls = share < CRAWLING and not decision.state.trusted and samples.analyses[-1].rule == rules.OPTIMUM
    crawls &= not decision.state.resolution and centre == decision.best and not decision.is_wide(centre)
    if crawls and (proposal := trend_step(decision)):
        return proposal
    if decision.space.named.any() and centre == decision.best and samples.feasible[centre]:
        coarse = step(decision, centre, radius, COARSE * variation(samples, centre))
        if proposal := coarse or promising_name(decision):
            return proposal
    # A small region holds little gain however steep the slope, so there the slope is what must be slight.
    return step(decision, centre, radius, decision.least_gain(centre) * min(1.0, share / SMALL))


def check_or_resume(decision: Decision) -> Proposal | None:
    """In many variables a round of the check is dear, so what a failed one has taught is used at once."""
    if not decision.is_wide(decision.best):
        return None
    state, level = decision.state, decision.state.check.level
    probe = verify(decision)
    if state.check.level <= level or state.check.verdict:
        return probe
    state.begin(decision.best, TESTED_WITHIN * decision.samples.local_length(decision.best))
    state.steps, state.probes, state.idle = 0, 0, IDLE_BLOCKS
    return descend(decision) or probe


def check_if_due(decision: Decision) -> Proposal | Stop | None:
    """The check goes before any other search if it is urgent or under way, and when patience runs out."""
    state = decision.state
    # A descent that ended on a poor step has a model that is not to be believed yet.
    urgent = state.doubted and (len(state.check.errors) < 2 or not concerns_best(decision))
    # The probes of a round do not depend on each other, so a batch takes them together.
    if (urgent or decision.awaits(rules.PROBE)) and (proposal := verify(decision)):
        return proposal
    if not out_of_patience(decision):
        return None
    if proposal := verify(decision) or neglected_name(decision):
        return proposal
    if state.check.verdict == VERIFIED:
        return Stop([*_say(decision, VERIFIED).findings, *how_far(decision)], True)
    return _say(decision, state.check.verdict) if state.check.verdict and gives_up(decision) else None


def verdict(decision: Decision) -> Stop:
    """What the check says of the best design, without another analysis."""
    is_over = concerns_best(decision) and not (verify(decision) or neglected_name(decision))
    return _say(decision, decision.state.check.verdict if is_over else "")


@dataclass(frozen=True)
class InTurn:
    """A rule that gives its `rules` the first say by turns, and offers the first design that one has."""

    rules: Sequence[Rule]

    def __call__(self, decision: Decision) -> Offer | None:
        for _ in self.rules:
            decision.state.explored += 1
            if offer := self.rules[(decision.state.explored - 1) % len(self.rules)](decision):
                return offer
        return None


def _say(decision: Decision, outcome: str) -> Stop:
    regimes = []
    if decision.modeller.kinks:
        regimes = describe((beside := Round(decision)).problem, beside.optimum, outcome == VERIFIED)
    if outcome == "edge" and decision.samples.rejected.any():
        outcome = "pass-fail"
    if not outcome and decision.space.is_wide and decision.samples.feasible[decision.best]:
        return Stop([Finding("unchecked"), Finding("check-cost", analyses=analyses_left(decision))])
    if outcome != VERIFIED:
        is_rough = decision.jumps and decision.state.resolution and decision.samples.feasible[decision.best]
        rough = [roughness(decision, False)] if is_rough else []
        return Stop([Finding(f"unverified-{outcome}" if outcome else "unchecked"), *rough, *regimes])
    if decision.space.is_wide and decision.state.check.curvature != SETTLED:
        return Stop([Finding("converged-by-slopes"), Finding("many-variables")], True)
    return Stop([roughness(decision) if decision.state.resolution else Finding("converged"), *regimes], True)


def _poise(decision: Decision, centre: int, radius: float) -> Proposal | None:
    if not radius or decision.has_gradient(centre) or decision.is_wide(centre):
        return None
    return poising_probe(decision, decision.modeller.about(centre, radius), centre, radius)


def _hinted(decision: Decision) -> tuple[int, float] | None:
    """The first descent's centre and radius, where another level has shown about where the optimum is."""
    samples, near = decision.samples, decision.run.context.near
    analysis = decision.record.find(near[0]) if near and not decision.state.visited else None
    row = samples.row_of(analysis) if analysis else None
    return (
        (row, near[1] * samples.local_length(row))
        if near and row is not None and samples.allowed[row]
        else None
    )


def _first_radius(decision: Decision) -> float:
    """A design just beside a finished basin's end goes on at that scale."""
    samples, best, visited = decision.samples, decision.best, list(decision.state.visited)
    length = samples.local_length(best)
    if not visited:
        return FIRST_RADIUS if decision.space.box.knee is None else min(FIRST_RADIUS, length)
    moved = float(decision.space.distances(samples.u[visited], samples.u[best]).min())
    return min(LATER_RADIUS, 4 * moved)


def another_basin(decision: Decision) -> Proposal | None:
    """Start from the best sample that lies well apart from every better one, and from visited ones."""
    state = decision.state
    seeds, u = decision.samples.ranking(), decision.samples.u
    if decision.space.is_wide:  # most samples are probes, which only crowd out the others
        seeds = seeds[[k == decision.best or decision.samples.analyses[k].rule != rules.PROBE for k in seeds]]
    seeds = seeds[:SEEDS_CONSIDERED]
    apart, visited = BASINS_APART * np.sqrt(decision.space.dimension), u[list(state.visited)]
    shadowed = np.tril(cdist(u[seeds], u[seeds]) < apart, -1).any(axis=1)
    seeds = seeds[~shadowed & (room(u[seeds], visited) > apart / 1.5)]
    if not len(seeds):
        return None
    nearest = float(decision.space.distances(visited, u[seeds[0]]).min())
    state.begin(int(seeds[0]), min(0.7 * nearest, FIRST_RADIUS))
    return descend(decision)
