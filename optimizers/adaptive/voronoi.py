"""The default method."""

import warnings
import zlib
from dataclasses import asdict, dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive import rules
from optimizers.adaptive import descent as D
from optimizers.adaptive.approximate import ApproximateProblem
from optimizers.adaptive.descent import OPTIMUM, Descent
from optimizers.adaptive.filling import Filler
from optimizers.adaptive.models import fit_blends
from optimizers.adaptive.optimum import step_inside, tentative_optimum
from optimizers.adaptive.space import DesignSpace
from optimizers.method import Context, Proposal, Stop
from surrogate.voronoi.pyramid import sample_pyramid

EXTRA = 2
LEAST = 5
ALLOW = 5e-4
TOL = 1e-4
NEAR = 1
EARLY = 2.0
CYCLE = "bbd"
DROP = 0.05
LOG = None
FLOOR = 0.3
PRICE = 1.5
MID = False


class VoronoiMethod:
    def __init__(self, context):
        self.context = context
        self.space = DesignSpace(context.problem)
        self.count = max(self.space.dimension + EXTRA, LEAST)
        self.filler = Filler(context, self.space, self.count - MID)
        self.samples, self.gate = self.filler.samples, self.filler.gate
        self._fitted = None

    def propose(self):
        record = self.context.record
        entries = {a.number: a for a in record.analyses} | record.pending
        states = [e.notes["descent"] for _, e in sorted(entries.items()) if "descent" in e.notes]
        self.state = Descent(**states[-1]) if states else Descent(0)
        p = self._propose()
        return Proposal(p.x, p.rule, {**p.notes, "descent": asdict(self.state)}) if isinstance(p, Proposal) and p.rule not in ("initial", "start") else p

    def _propose(self):
        s = self.samples
        s.refresh()
        if start := self.filler.start():
            return start
        if MID and len(s.occupied()) == self.count - 1:
            return self.first([np.full(self.space.dimension, 0.5)], "initial")
        if len(s) < self.count and not (len(s) and s.sloped(0).all()):
            return self.filler.initial()
        self.rng = self.filler.generator()
        state = self.state
        state.absorb(s)
        self.best = int(s.ranking()[0])
        self.incumbent = s.f[self.best] if s.feasible[self.best] else np.inf
        if state.centre is None and self.best not in state.finished:
            state.begin(self.best, 0.25 if state.finished else D.FIRST_RADIUS)
        move = "b"
        for _ in range(3):
            if state.centre is not None:
                if p := self.descend():
                    return p
                state.finish()
                if self.best not in state.finished:
                    if self.space.distances(s.u[state.finished], s.u[self.best]).min() > 0.02:
                        state.begin(self.best, 0.1)
                        continue
                    state.finished = [*state.finished, self.best]
            move = CYCLE[state.explored % len(CYCLE)]
            state.explored += 1
            if move == "d" and self.next_basin():
                continue
            break
        if move != "s" and (p := self.between(self.approximate(self.best), 0, 0, self.incumbent)):
            return p
        return self.first(rules.sparsest(s.occupied(), self.rng), "sparse") or self.filler.emptiest("sparse")

    def first(self, points, rule):
        for u in points[:10]:
            if design := self.gate.admit(u):
                return Proposal(design, rule)

    def between(self, problem, least, least_chance, level):
        points = self.space.round(rules.between(self.samples.occupied(), self.rng))
        gain, chance = rules.promise(problem, points, level, self.rng)
        order = np.argsort(-gain)
        return self.first(points[order[((gain > least) & (chance > least_chance))[order]]], "between")

    def next_basin(self):
        s, state = self.samples, self.state
        order = s.ranking()
        root = np.sqrt(self.space.dimension)
        apart = cdist(s.u[order], s.u[order])
        apart[np.triu_indices(len(order))] = np.inf
        done = cdist(s.u[order], s.u[state.finished]).min(axis=1)
        ok = order[(apart.min(axis=1) > 0.15 * root) & (done > 0.1 * root)]
        if not len(ok):
            return False
        c = int(ok[0])
        state.begin(c, float(min(0.7 * self.space.distances(s.u[state.finished], s.u[c]).min(), 0.5)))
        state.finished = [*state.finished, c]
        return True

    def approximate(self, centre):
        s = self.samples
        key = centre, len(s), len(s.failed)
        if self._fitted is None or self._fitted[0] != key:
            self._fitted = key, ApproximateProblem(s, fit_blends(s, centre), s.u[centre])
        return self._fitted[1]

    def prices(self, problem, star, c):
        s = self.samples
        J = s.g.shape[1]
        _, _, df, dg = problem.linearize(star.u)
        slope = max(np.linalg.norm(df), abs(s.f[c] - star.f) / max(np.linalg.norm(star.u - s.u[c]), 1e-12))
        norms = np.linalg.norm(dg[:J], axis=1)
        prices = np.maximum(PRICE * np.abs(star.multipliers[:J]), FLOOR * slope / np.maximum(norms, 1e-3 * s.g_scale))
        penalty = prices @ s.formulation.violations(s.g[c])
        if 0 < penalty < 1.3 * (star.f - s.f[c]):
            prices *= 1.3 * (star.f - s.f[c]) / penalty
        return prices

    def descend(self):
        s, state, space = self.samples, self.state, self.space
        c = state.centre
        if state.radius < 1e-5:
            return None
        problem = self.approximate(c)
        box = state.box(s)
        star = tentative_optimum(problem, s.u[c], box, self.rng)
        size = max(min(abs(s.f[c]), 10 * s.f_scale) if len(s) >= self.count else abs(s.f[c]), 1e-6 * s.f_scale)
        tol = TOL * size
        step = space.distances(star.u, s.u[c])
        lead = self.incumbent - star.f
        if LOG: LOG(f"   c={c+1} r={state.radius:.3g} step={step:.2g} f*={star.f:.6g} short={star.shortfall:.1g} v={s.violation[c]:.2g}")
        if not star.feasible:
            worth = step > 1e-4 and s.violation[c] > 0 and problem.evaluate(star.u[None])[1][0] < 0.98 * s.violation[c]
            if not worth and step > 1e-3 and state.radius > 0.02 and not np.isfinite(self.incumbent):
                worth = True
        else:
            worth = lead > tol or abs(s.f[c] - star.f) > max(tol, -DROP * lead) and (s.violation[c] > 0 or star.f < s.f[c])
            if lead <= tol:
                better = [k for k in state.finished if s.feasible[k] and s.f[k] <= star.f + tol and k != c]
                if better and space.distances(s.u[better], star.u).min() < 0.05:
                    return None
        if worth:
            if star.feasible and EARLY < 1 and np.isfinite(self.incumbent):
                if p := self.between(problem, abs(s.f[c] - star.f), EARLY, min(star.f, self.incumbent)):
                    return p
            allowance = min(ALLOW * size, max(lead, tol) / 2)
            inside = step_inside(problem, star, box, allowance, self.rng)
            if space.distances(s.u, inside.u).min() > 1e-9 and (design := self.gate.admit(inside.u)):
                notes = {"prices": self.prices(problem, star, c).tolist(), "expected": float(inside.f)} if star.feasible else {}
                return Proposal(design, OPTIMUM, notes)
        near = (space.distances(s.u, s.u[c]) < 0.1).sum() - 1
        if NEAR and near < space.dimension and (lead > -100 * tol) and not s.sloped(c).all():
            toward = sample_pyramid(np.clip(s.occupied(), 0, 1), s.u[c], self.rng) - s.u[c]
            return self.first([np.clip(s.u[c] + 0.09 * toward / np.abs(toward).max(), 0, 1)], "near")
        return None
