"""The rule that looks for kinks, and sows a seed in each regime that the descent meets.

Where steps keep failing, a probe along each variable gives the slopes at the centre. If those explain some of
the other samples closely, and the rest lie beyond them on the harmful side, the response has a kink. From
then on, a step that no regime explains gets a seed of its own.
"""

from itertools import takewhile

import numpy as np

from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.rules import OPTIMUM, PROBE
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import Seed, Verification
from optimizers.adaptive.voronoi.verification import concerns_best
from optimizers.method import Proposal
from optimizers.modelling.digits import last_digit
from optimizers.modelling.kinks import SEED, find_kinks
from optimizers.modelling.locality import pressing_slopes

# Poor steps before a seed. With 3, smooth problems of the benchmarks take 4 % more analyses, and with 5 none.
POOR_STEPS = 5
# Variables. Among more, poor steps are usual and a seed is dear, so only a failed check calls for one.
MOST_EAGER = 12
POOR_IN_REGIMES = 2  # once a kink is known: a fit may have taken in samples of a regime that has no seed
AMORTISED = 2  # a seed's probes for each step before it: a step of its own often explains a stray
SPACING = (2e-5, 2e-4)  # of the local length, for a seed's probes: above rounding, and short of curvature
DIGITS, WIDEST = 100.0, 0.01  # a probe changes a response by so many last digits, within so much length
CLEARANCE = 0.1  # of the distance from a stray to the regimes that it lies beyond
REOPENED = 0.1  # of the local length: the least trust radius once a regime has been found


def seed_regimes(decision: Decision) -> Offer | None:
    """Only the default model has regimes. Beside jumps, a seed's slopes would mean nothing."""
    state, samples, modeller = decision.state, decision.samples, decision.modeller
    if not (decision.can_diagnose and modeller.is_default) or decision.jumps:
        return None
    if state.sown and state.poor > state.weighed and not state.seed:
        _weigh(decision)
    if not (seed := state.seed or _next_seed(decision)):
        return None
    state.seed, number, u = seed, samples.analyses[seed.row].number, samples.u[seed.row]
    for axis in np.flatnonzero(~decision.space.discrete)[seed.probes :]:
        seed.probes += 1
        step = np.eye(len(u))[axis] * np.sign(0.5 - u[axis] or 1.0) * seed.spacing
        for design, _ in decision.landings(u + step * 3.0**k for k in range(5)):  # a format may round it away
            return Proposal(design, PROBE, {SEED: number})
    if any(SEED in proposal.notes for proposal in decision.record.pending.values()):
        return WAIT
    state.seed, state.sown, state.poor = None, (*state.sown, seed.row), 0
    _weigh(decision)
    if modeller.kinks:
        _reopen(decision)
    return None


def _next_seed(decision: Decision) -> Seed | None:
    """A descent in a poorer basin gets none."""
    state, centre = decision.state, _centre(decision)
    if state.explored and not decision.leads(centre) and decision.samples.f[centre] > decision.incumbent:
        return None
    if decision.modeller.kinks:
        return _beyond_regimes(decision, centre)
    is_eager = decision.space.dimension <= MOST_EAGER
    due = _fails_check(decision) or (is_eager and state.poor >= POOR_STEPS * 2 ** len(state.sown))
    return _seed(decision, centre, np.inf) if due and centre not in state.sown else None


def _fails_check(decision: Decision) -> bool:
    check = decision.state.check
    return concerns_best(decision) and (check.verdict == "rough" or sum(e > 1 for e in check.errors) > 1)


def _beyond_regimes(decision: Decision, centre: int) -> Seed | None:
    """At a stray; or else at the last of some poor steps, unless a seed lies near it."""
    state, samples, last = decision.state, decision.samples, len(decision.samples) - 1
    stepped = samples.analyses[last].rule == OPTIMUM
    since = len(list(takewhile(lambda analysis: SEED not in analysis.notes, reversed(samples.analyses))))
    if since < samples.space.dimension // AMORTISED:
        return None
    problem = decision.modeller.about(centre, max(state.radius, state.scope))
    for row in [last] * (stepped or "probe" in samples.analyses[last].notes) + [centre]:
        for own in problem.branches(samples.u[row]) if row not in state.sown else ():
            if (excess := own.strays.get(row)) and pressing_slopes(samples, row)[:, own.column].any():
                return _seed(decision, row, CLEARANCE * excess / (np.abs(own.slopes).max() or 1.0))
    step, *others = decision.space.distances(samples.u[[centre, *state.sown]], samples.u[last])
    due = (
        stepped and samples.good[last] and state.poor >= POOR_IN_REGIMES and min(others, default=1) > step / 2
    )
    return _seed(decision, last, 0.0) if due else None


def _seed(decision: Decision, row: int, clearance: float) -> Seed:
    """Its probes keep within the `clearance`, so as not to cross a kink, as far as rounding allows."""
    samples, length = decision.samples, decision.samples.local_length(row)
    columns = zip(samples.y[samples.good].T, samples.y[row], strict=True)
    rounding = max(
        (last_digit(y, own) / (np.median(abs(y - own)) or np.inf) for y, own in columns), default=0
    )
    spacing = max(np.clip(clearance / length, *SPACING), min(DIGITS * rounding, WIDEST))
    return Seed(row, float(spacing * length))


def _weigh(decision: Decision) -> None:
    """Look for further kinks, which costs no analysis."""
    state, known = decision.state, decision.modeller.kinks
    in_objective = state.by_objective >= POOR_IN_REGIMES or _fails_check(decision)
    decision.modeller.kinks = find_kinks(decision.samples, _centre(decision), known, in_objective)
    state.weighed = state.poor
    if decision.modeller.kinks != known:
        state.check = Verification(round=state.check.round)
        _reopen(decision)


def _reopen(decision: Decision) -> None:
    """The trust region has shrunk for want of a regime, and not because it was too large."""
    state, centre = decision.state, _centre(decision)
    state.begin(centre, max(state.radius, REOPENED * decision.samples.local_length(centre)))
    state.poor = state.weighed = 0


def _centre(decision: Decision) -> int:
    return decision.best if decision.state.centre is None else decision.state.centre
