"""The last part of the check in many variables: does a gain need several of them to move together?

Probes along single variables pass on a saddle, and in a valley that lies askew. So this measures the Hessian
of the Lagrangian L in the d directions that are free, by Lanczos's method. With gradients, its product with a
vector v takes one probe. Without them it takes d + 1, since for each direction z

    z' H v = L(u + v + z) - L(u + v) - L(u + z) + L(u)

Probes on both sides of u come first. They give the true slopes, and the diagonal of H as a preconditioner.
Last, Newton's step is analysed if it promises a gain, and the direction of least curvature if that is slight.

Nothing is kept but the probes' notes. Each choice replays the procedure as far as its first missing analysis.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.free_space import FreeSpace, active_set
from optimizers.adaptive.voronoi.lanczos import Lanczos
from optimizers.adaptive.voronoi.stencil import Stencil, Unmeasurable, Wanted
from optimizers.method import Proposal
from optimizers.search.projection import project
from problems.arrays import Array

SETTLED = "settled"  # no gain is hidden
UNSETTLED = "unsettled"  # L is a smooth bowl as far as the products went, but they were too few to be sure
DOUBTFUL = "doubtful"  # no gain was found, but probes failed, or did not agree with any quadratic
GAINED, UNREACHED = "gained", "unreached"  # L falls, and a better design was found there, or was not

HIDDEN, HIDDEN_WITH_GRADIENTS = 0.02, 1e-3  # about the chance that a random start misses a direction
PRODUCTS, MOST_PRODUCTS = 6, 12  # without gradients; the second while the least curvature is still falling
FALLING = 0.75  # a Ritz value that a product brings below this share of itself has not arrived
NEARLY = 8.0  # times the chance above: about two more products then settle it
NOISY = 0.1  # the relative error at which more products would measure only noise or a kink
SHORTER = 0.2  # of the distance, with gradients: their differences lose fewer digits than second differences
LEAST_DIAGONAL = 0.03  # of the mean: a variable with no curvature of its own may still have some with others
SLIGHT = 0.05  # of the largest curvature: a smaller one may be the products' error, so long probes test it
WORTH = 10.0  # least gains, which is what the rounds of the check allow along one variable
INHERITS = 10.0  # times that: a step that gains no more, and as foretold, needs no second check
LONG, LONGEST = 0.15, 2.0  # of the local length: a probe along the least curvature, and Newton's step
HELD = 1e-3  # of a limit's usual size, or of the box: a design that is nearer to one most likely rests on it
BACKTRACKS, CORRECTIONS = 3, 6  # each makes a step up to four times shorter, or a violation far smaller


@dataclass
class Quadratic:
    """L about the point u, where it is `value`: its slopes (d,), and S H S with the diagonal `scale` S."""

    u: Array
    value: float
    slopes: Array
    scale: Array
    lanczos: Lanczos
    outcome: str  # unless a step shows otherwise


def label(decision: Decision) -> list[Any]:
    return [decision.state.goal, decision.state.check.round, "curvature"]


def holds_best(decision: Decision) -> bool:
    """Whether the best design is only a probe of a measurement, which should then be finished first."""
    notes = decision.samples.analyses[decision.best].notes.get("probe", {})
    return notes.get("round") == label(decision) and notes["measures"] and not decision.state.check.verdict


def analyses_left(decision: Decision) -> int:
    """About the most that the whole check still needs, by the limits and bounds that hold the best design.

    That is two rounds along single variables, the probes on both sides, the products and the steps.
    """
    samples, best, check = decision.samples, decision.best, decision.state.check
    real, n = ~decision.space.discrete, decision.space.dimension
    held = samples.formulation.equality | (samples.g[best] > -HELD * samples.g_scale)
    d = max(int((real & (np.abs(samples.u[best] - 0.5) < 0.5 - HELD)).sum() - held.sum()), 0)
    steps = 3 * BACKTRACKS + CORRECTIONS
    if decision.has_gradient(best):
        return int(d + steps)
    made = sum(a.notes.get("probe", {}).get("round") == label(decision) for a in samples.analyses)
    products = max(2 * d + MOST_PRODUCTS * (d + 1) - made, 0) * (not check.curvature)
    return int(2 * n * (not check.slopes) + products + steps)


class CurvatureCheck:
    """That of the sample `base`, or of the one that its first probe names."""

    def __init__(self, decision: Decision, base: int) -> None:
        self.decision, self.samples, self._stencil = (
            decision,
            decision.samples,
            Stencil(decision, label(decision)),
        )
        if not (shared := self._stencil.shared):
            h = 2 * decision.accuracy**0.5 * self.samples.local_length(base)
            shared.update(active_set(decision, base, h))
        self.free = FreeSpace(decision, shared)
        self._length = self.samples.local_length(self.free.base)
        self._worth, self._inherited = WORTH * decision.least_gain(self.free.base), 0.0

    def advance(self) -> Proposal | str | None:
        """The next probe, or the outcome, or None to wait."""
        if not self.free.dimension:
            return SETTLED
        try:
            outcome = self._search(self._measure())
        except Wanted as wanted:
            return wanted.proposal
        except Unmeasurable:
            outcome = DOUBTFUL
        # From a design far along a valley's floor the secants are gentler, so a smaller gain counts.
        gain = self.samples.f[self.free.base] - self.decision.incumbent - self._inherited
        return GAINED if gain > WORTH * self.decision.least_gain(self.decision.best) else outcome

    def _measure(self) -> Quadratic:
        """Beside a bound that does not hold it, the design is moved inward to make room for the probes."""
        free, exact = self.free, self.decision.has_gradient(self.free.base)
        h, centre = free.h * (SHORTER if exact else 1.0), free.base
        if (u := free.with_room((1.1 if exact else 2.1) * h)) is None:
            raise Unmeasurable
        if np.abs(u - free.u).max() > h / 100:
            ((centre, _),) = self._stencil.analysed([(("centre",), free.u, u - free.u)])
        if exact:
            slopes, diagonal, scale = self._gradient(centre), None, np.ones(free.dimension)
        else:
            t, rises = np.reshape(self._rises(centre, ("side",), h, (1, -1)), (2, 2, -1))
            diagonal = 2 * (rises / t).sum(axis=0) / t.sum(axis=0)
            slopes, sizes = rises[0] / t[0] - diagonal * t[0] / 2, np.abs(diagonal)
            scale = np.maximum(sizes, max(LEAST_DIAGONAL * sizes.mean(), self._worth, 1e-150)) ** -0.5

        # The slopes lean toward a valley's floor, but only chance breaks a saddle's symmetry.
        rng = np.random.default_rng([self.decision.run.context.seed, self.decision.state.check.round])
        lanczos = Lanczos(1.01 * _unit(rng.normal(size=len(scale))) + _unit(scale * slopes))
        model = Quadratic(self.samples.u[centre], free.lagrangian(centre), slopes, scale, lanczos, "")
        while not model.outcome:
            error = self._multiply(model, diagonal, h)
            count, hidden = len(lanczos.least), lanczos.hidden(0.0 if exact else SLIGHT)
            if lanczos.is_indefinite or max(error, lanczos.asymmetry) > NOISY:
                model.outcome = DOUBTFUL
            elif hidden < (HIDDEN_WITH_GRADIENTS if exact else HIDDEN):
                model.outcome = SETTLED
            elif not exact and count >= PRODUCTS:
                goes_on = lanczos.least[-1] < FALLING * lanczos.least[-2] or hidden < NEARLY * HIDDEN
                model.outcome = "" if goes_on and count < MOST_PRODUCTS else UNSETTLED
        return model

    def _multiply(self, model: Quadratic, diagonal: Array | None, h: float) -> float:
        """Give Lanczos's method its next product. Without the `diagonal`, that comes from gradients.

        Returns the error of the trapezoidal rule along the vector, over the rise that its curvature may make.
        """
        free, lanczos = self.free, model.lanczos
        vector, k = model.scale * lanczos.next, len(lanczos.least)
        reach = h / np.abs(free.basis @ vector).max()
        ((row, share),) = self._stencil.analysed([(("along", k), model.u, reach * free.basis @ vector)])
        if diagonal is None:
            slopes = self._gradient(row)
        else:
            t, rises = self._rises(row, ("across", k), h, (1,))
            slopes = rises / t - diagonal * t / 2
        reach *= share
        lanczos.add(model.scale * (slopes - model.slopes) / reach)
        miss = free.lagrangian(row) - model.value - reach * vector @ (slopes + model.slopes) / 2
        return float(abs(miss) / (lanczos.size * reach**2 / 2))

    def _search(self, model: Quadratic) -> str:
        """Analyse the steps that may gain, each shorter until one does or none can."""
        lanczos, outcome = model.lanczos, model.outcome
        self._stencil.measures = not lanczos.is_indefinite  # off a saddle, the descent takes over
        is_sure = outcome == SETTLED and lanczos.least[-1] > SLIGHT * lanczos.size
        for name, step, bend in self._steps(model):
            slope, share = float(model.slopes @ step), 1.0
            for k in range(BACKTRACKS):
                foretold = -model.value - slope * share - bend * share**2 / 2
                request = ((name, k), model.u, share * self.free.basis @ step)
                try:
                    ((row, part),) = self._stencil.analysed([request], exactly=False)
                except Unmeasurable:
                    outcome, share = DOUBTFUL, share / 4
                    continue
                share, gain = share * part, -self.free.lagrangian(row)
                if gain > self._worth / 2 and self._restore(row, (name, k), gain):
                    if (
                        not is_sure
                        or k
                        or abs(gain - foretold) > self._worth
                        or gain > INHERITS * self._worth
                    ):
                        return GAINED
                    self._inherited = gain
                    return SETTLED
                if row == self.decision.best and gain > WORTH * self.decision.least_gain(row):
                    return GAINED
                if gain > self._worth:
                    outcome = UNREACHED
                elif foretold > 2 * self._worth and outcome != UNREACHED:
                    outcome = DOUBTFUL  # the valley may bend
                # The next is at the bottom of the parabola through this one, or else where L was measured.
                seen = 2 * (-gain - model.value - slope * share) / share**2
                if 0 < -slope < seen * share / 1.5 and slope**2 / (2 * seen) - model.value > self._worth:
                    share = -slope / seen
                elif max(gain, -model.value - slope * share / 4 - bend * share**2 / 32) > self._worth:
                    share /= 4
                else:
                    break
        return outcome

    def _steps(self, model: Quadratic) -> Iterator[tuple[str, Array, float]]:
        """Each step c (d,) that is worth an analysis, with its name and c' H c."""
        free, lanczos, hessian = self.free, model.lanczos, model.lanczos.hessian()
        values, vectors = np.linalg.eigh(hessian)
        root = model.scale[:, None] * vectors / np.maximum(values, 1e-12 * values[-1]) ** 0.5
        step = None if lanczos.is_indefinite else free.nearest(model.u, -model.slopes @ root, root)
        if step is not None:
            step /= max(np.abs(free.basis @ step).max() / (LONGEST * self._length), 1.0)
            bend = float((step / model.scale) @ hessian @ (step / model.scale))
            is_far = lanczos.least[-1] < SLIGHT * lanczos.size and np.abs(free.basis @ step).max() > free.h
            if is_far or -model.value - model.slopes @ step - bend / 2 > self._worth:
                yield "newton", step, bend
        if lanczos.least[-1] < SLIGHT * lanczos.size or model.outcome != SETTLED:
            line = model.scale * lanczos.direction
            line *= LONG * self._length / np.abs(free.basis @ line).max()
            for name, sign in zip(
                ("down", "up"), (-1, 1) if model.slopes @ line > 0 else (1, -1), strict=True
            ):
                step = free.nearest(model.u, sign * line)
                if step is not None and np.abs(free.basis @ step).max() > free.h:
                    along = float(step @ line) / float(line @ line) * line / model.scale
                    yield name, step, lanczos.least[-1] * float(along @ along)

    def _restore(self, row: int, key: tuple[Any, ...], gain: float) -> bool:
        """Whether Broyden's steps back to the limits turn a sample's `gain` in L into a better design."""
        samples, free = self.samples, self.free
        jacobian, equality = free.jacobian[:, free.axes], samples.formulation.equality
        affordable = np.full(len(jacobian), np.inf)  # margins, which together may cost a quarter of the gain
        affordable[free.rows] = gain / (4 * len(free.rows) * np.abs(free.prices) + 1e-100 * gain)
        for k in range(CORRECTIONS + 1):
            if samples.feasible[row] and samples.f[free.base] - samples.f[row] > gain / 3:
                return True
            u, g = np.clip(samples.u[row], 0.0, 1.0), samples.g[row]
            margins = np.where(equality, 0.0, np.minimum(np.abs(g) / 3, affordable))
            box = -u[free.axes], 1 - u[free.axes]
            found = project(np.zeros(len(free.axes)), g + margins, jacobian, equality | ~free.idle, *box)
            if k == CORRECTIONS or found is None or not found[0].any():
                break
            move = np.zeros(len(u))
            move[free.axes] = found[0]
            try:
                ((new, _),) = self._stencil.analysed([((*key, k), u, move)], exactly=False)
            except Unmeasurable:
                break
            row, move = new, (samples.u[new] - u)[free.axes]
            jacobian = jacobian + np.outer(samples.g[row] - g - jacobian @ move, move / (move @ move))
        return False

    def _rises(self, row: int, name: tuple[Any, ...], h: float, sides: Sequence[int]) -> tuple[Array, Array]:
        """Probe from a sample along each free direction: how far each probe went, and how far L rose."""
        free, u = self.free, self.samples.u[row]
        requests = [((*name, s, j), u, s * h * z) for s in sides for j, z in enumerate(free.basis.T)]
        rows, shares = zip(*self._stencil.analysed(requests), strict=True)
        return h * np.array(shares), np.array([*map(free.lagrangian, rows)]) - free.lagrangian(row)

    def _gradient(self, row: int) -> Array:
        if not self.samples.has_gradient(row):
            raise Unmeasurable
        return self.free.gradient(row)


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1.0)
