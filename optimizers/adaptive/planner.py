"""One decision of the default method: go on down the basin, or look elsewhere."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive.approximate import ApproximateProblem
from optimizers.adaptive.descent import BETWEEN, FIRST_RADIUS, NEAR, OPTIMUM, SPARSE, Descent, trust_region
from optimizers.adaptive.gate import Gate
from optimizers.adaptive.optimum import step_inside, tentative_optimum
from optimizers.adaptive.samples import Samples
from optimizers.method import Proposal
from optimizers.search.sqp import Solution
from problems.expressions.operations import Array

# What happens in turn once the best basin is finished.
TURNS = ("between", "polish", "between", "basin", "between", "sparse", "basin")
MARGIN_ALLOWANCE = 4e-4  # of the objective, spent on landing inside the constraints
HOPELESS = 0.1  # a poorer basin is left when a step promises less than this share of the way to the best
NARROWEST = 1e-5
SAME_BASIN = 0.05
BASINS_APART = 0.15  # times the box's diagonal
LATER_RADIUS = 0.25
SEEDS_CONSIDERED = 200
TRIES = 10
GLOBAL = 1
LOOK = 0
SMALL = 0.03
CHANCE = 1.0
ROOM = 1
LOG = None


class Planner:
    """Chooses one design, and advances `state`. `approximate(k)` is the approximate problem about sample k."""

    def __init__(
        self,
        samples: Samples,
        gate: Gate,
        state: Descent,
        approximate: Callable[[int, bool], ApproximateProblem],
        accuracy: float,
        rng: np.random.Generator,
    ) -> None:
        self.samples, self.space, self.gate = samples, samples.space, gate
        self.state = state
        self.approximate = approximate
        self.accuracy = accuracy
        self.rng = rng
        self.sites = np.clip(samples.occupied(), 0.0, 1.0)
        self.ranking = samples.ranking()
        self.best = int(self.ranking[0])
        self.incumbent = samples.f[self.best] if samples.feasible[self.best] else np.inf

    def descend(self) -> Proposal | None:
        """The next step of a descent, or None once the best sample's basin is finished."""
        state = self.state
        while state.centre is not None or self.best not in state.visited:
            if state.centre is None:
                state.begin(self.best, LATER_RADIUS if state.visited else FIRST_RADIUS)
                state.visit(self.best)
            assert state.centre is not None
            if state.radius > NARROWEST and (proposal := self._step(state.centre, state.radius, self.accuracy)):
                return proposal
            state.visit(state.centre)
            if self.space.distances(self.samples.u[state.centre], self.samples.u[self.best]) < SAME_BASIN / 2:
                state.visit(self.best)
            state.centre = None
        return None

    def explore(self) -> Proposal | None:
        """The first of the next turns that has a design to offer."""
        for _ in TURNS:
            rounds, turn = divmod(self.state.explored, len(TURNS))
            self.state.explored += 1
            if TURNS[turn] == "polish":
                proposal = self._step(self.best, SAME_BASIN, self.accuracy * 0.01 ** min(rounds, 2))
            elif TURNS[turn] == "basin":
                proposal = self._next_basin()
            else:
                proposal = self._between() if TURNS[turn] == "between" else self._sparse()
            if proposal:
                return proposal
        return None

    def _step(self, centre: int, radius: float, accuracy: float) -> Proposal | None:
        """Rule 1: x* within `radius` of a sample, if it is worth an analysis."""
        samples, problem = self.samples, self.approximate(centre, False)
        box = trust_region(samples, centre, radius)
        optimum = tentative_optimum(problem, samples.u[centre], box, self.rng)
        size = samples.size_of(samples.f[centre] if np.isfinite(samples.f[centre]) else optimum.f)
        if LOG: LOG(f"   c={centre+1} r={radius:.3g} f*={optimum.f:.6g} short={optimum.shortfall:.1g}")
        if not self._is_worthwhile(problem, optimum, centre, radius, accuracy * size):
            return None
        allowance = min(MARGIN_ALLOWANCE * size, max(self.incumbent - optimum.f, accuracy * size) / 2)
        optimum = step_inside(problem, optimum, box, allowance, self.rng)
        if LOOK and self.state.seen >= self.state.looked + LOOK and optimum.feasible and np.isfinite(self.incumbent) and abs(samples.f[centre] - optimum.f) < SMALL * samples.size_of(optimum.f):
            self.state.looked = self.state.seen
            if p := self._between(CHANCE):
                return p
        notes = self._merit(problem, optimum, centre) if optimum.feasible else {}
        step = float(self.space.distances(optimum.u, samples.u[centre]))
        pending = [p for p in samples.record.pending.values() if p.rule in (OPTIMUM, NEAR)]
        targets = [self.space.locate(p.x) for p in pending if p.rule == OPTIMUM]
        if not targets or self.space.distances(np.array(targets), optimum.u).min() > step / 2:
            return self._first_new([optimum.u], OPTIMUM, notes)
        points = (rules.near(self.sites, optimum.u, step, self.rng) for _ in range(TRIES))
        crowded = len(pending) > self.space.dimension
        return (not crowded and self._first_new(points, NEAR, notes)) or self._between() or self._sparse()

    def _is_worthwhile(
        self, problem: ApproximateProblem, optimum: Solution, centre: int, radius: float, least: float
    ) -> bool:
        """Whether x* promises to beat the best design by `least`, or to make real progress in its own basin."""
        samples = self.samples
        if not optimum.feasible:
            restores = problem.evaluate(optimum.u[None])[1][0] < 0.98 * samples.violation[centre]
            moves = self.space.distances(optimum.u, samples.u[centre]) > 1e-3
            return bool(restores or (moves and radius > SAME_BASIN / 2 and np.isinf(self.incumbent)))
        behind = optimum.f - self.incumbent
        if behind < -least:
            return True
        no_worse = [k for k in self.state.visited if samples.feasible[k] and samples.f[k] <= optimum.f + least]
        if (self.space.distances(samples.u[no_worse], optimum.u) < SAME_BASIN).any():
            return False
        gain = samples.f[centre] - optimum.f
        return bool((gain if samples.feasible[centre] else abs(gain)) > max(least, HOPELESS * behind))

    def _merit(self, problem: ApproximateProblem, optimum: Solution, centre: int) -> dict[str, Any]:
        """What the step will be judged by: f + prices . violations, and the value expected of that.

        A price exceeds its row's multiplier, and makes a move across any limit cost a fair part of what it gains.
        """
        samples, rows = self.samples, self.samples.g.shape[1]
        _, _, df, dg = problem.linearize(optimum.u)
        loss = optimum.f - samples.f[centre]
        slope = max(np.linalg.norm(df), abs(loss) / max(np.linalg.norm(optimum.u - samples.u[centre]), 1e-12))
        steepness = np.maximum(np.linalg.norm(dg[:rows], axis=1), 1e-3 * samples.g_scale)
        prices = np.maximum(PRICE * np.abs(optimum.multipliers[:rows]), FLOOR * slope / steepness)
        penalty = prices @ samples.formulation.violations(samples.g[centre])
        if 0 < penalty < 1.3 * loss:
            prices *= 1.3 * loss / penalty
        rounded = [float(f"{price:.2g}") for price in prices]
        return {"prices": rounded, "expected": float(optimum.f)} if np.isfinite(prices).all() else {}

    def _sparse(self) -> Proposal | None:
        """Rule 2: the vertex with the most room, times its chance of being feasible."""
        points = self.space.round(rules.vertices(self.sites, self.rng))
        points = np.vstack([points, self.space.round(rules.between(self.sites, self.sites[self.best], self.rng))])
        chance, _ = rules.promise(self.approximate(self.best, True), points, self.incumbent, self.rng)
        return self._first_new(points[np.argsort(-rules.room(points, self.sites) * (chance + 1e-3))], SPARSE)

    def _between(self, least=0.0) -> Proposal | None:
        """Rule 3: the candidate with the most room, times the gain that it promises."""
        problem = self.approximate(self.best, True)

        def merits(points: Array) -> Array:
            chance, gain = rules.promise(problem, points, self.incumbent, self.rng)
            room = rules.room(points, self.sites)
            if least:
                return chance * gain * room * (room > 0.12) * (chance * gain * self.samples.f_scale > least * SMALL * self.samples.size_of(self.incumbent))
            return chance * gain * room**ROOM

        points = self.space.round(rules.between(self.sites, self.sites[self.best], self.rng))
        merit = merits(points)
        if GLOBAL == 1 or (GLOBAL == 2 and self.state.explored % len(TURNS) == 1):
            whole = trust_region(self.samples, self.best, 1.0)
            optimum = tentative_optimum(problem, points[merit.argmax()], whole, self.rng).u[None]
            if self.space.distances(self.sites, optimum[0]).min() > SAME_BASIN / 2:
                points, merit = np.vstack([points, optimum]), np.r_[merit, merits(optimum)]
        return self._first_new(points[np.argsort(-merit)[: np.count_nonzero(merit)]], BETWEEN)

    def _next_basin(self) -> Proposal | None:
        """Descend from the best sample that lies well apart from every better one, and from visited ones."""
        state, seeds = self.state, self.ranking[:SEEDS_CONSIDERED]
        u, apart = self.samples.u, BASINS_APART * np.sqrt(self.space.dimension)
        shadowed = np.tril(cdist(u[seeds], u[seeds]) < apart, -1).any(axis=1)
        visited = u[list(state.visited)]
        seeds = seeds[~shadowed & (rules.room(u[seeds], visited) > apart / 1.5)]
        if not len(seeds):
            return None
        reach = 0.7 * float(self.space.distances(visited, u[seeds[0]]).min())
        state.begin(int(seeds[0]), min(reach, FIRST_RADIUS))
        state.visit(int(seeds[0]))
        return self.descend()

    def _first_new(self, points: Iterable[Array], rule: str, notes: dict[str, Any] | None = None) -> Proposal | None:
        for u, _ in zip(points, range(TRIES), strict=False):
            if self.space.distances(self.sites, u).min() > 1e-9 and (design := self.gate.admit(u)):
                return Proposal(design, rule, notes or {})
        return None


PRICE = 1.5
FLOOR = 0.3
