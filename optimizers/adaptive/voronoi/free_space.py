"""The directions that the active limits and bounds leave free at a design, and the Lagrangian along them."""

from typing import Any

import numpy as np
from scipy.linalg import qr

from optimizers.adaptive.optimum import hold, polish_in
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.probes import REGION
from optimizers.modelling.samples import Samples
from optimizers.search.projection import project
from problems.arrays import Array

HOLDS = 2.0  # least gains, for leaving a limit by a probe's distance: curvature may outweigh a lower price
DEPENDENT = 1e-3  # a limit whose unit normal adds less to the others' is one of them, as far as a model knows


def slopes_at(samples: Samples, row: int) -> tuple[Array, Array]:
    """Those of f (n,) and g (J, n) in the unit box, from a sample's own gradients."""
    space, x = samples.space, samples.x[row]
    by_code = space.slopes_by_code(samples.gradients(row))
    _, _, df, dg = samples.formulation.evaluate_with_slopes(x, samples.y[row], by_code)
    return space.slopes_by_unit(df, x), space.slopes_by_unit(dg, x)


def active_set(decision: Decision, base: int, h: float) -> dict[str, Any]:
    """What holds the sample `base`, as plain data, from which `FreeSpace` comes out the same every time.

    The `rows` of g are active, and of the `axes` that no bound holds, the `basic` ones follow the others.
    """
    samples, space, known = decision.samples, decision.space, len(decision.samples)
    u, least = np.clip(samples.u[base], 0.0, 1.0), HOLDS * decision.least_gain(base) / h
    if decision.has_gradient(base):
        problem = decision.modeller.about(base, REGION * h)
    else:
        problem = decision.modeller.as_of(known, base, REGION * h)
    equality = samples.formulation.equality
    prices = polish_in(problem, u, hold(space.region(u, REGION * h), u, space.discrete)).multipliers
    df, dg = _slopes(decision, base, known, h)
    prices, lengths = np.nan_to_num(prices[: len(dg)]), np.linalg.norm(dg, axis=1)
    is_near = samples.g[base] > -h * lengths
    rows = np.flatnonzero(equality | (is_near & (np.abs(prices) * lengths > least)))
    slopes = df + prices[rows] @ dg[rows]
    held = ((u < h) & (slopes > least)) | ((u > 1 - h) & (slopes < -least))
    axes = np.flatnonzero(~held & ~space.discrete)
    normals = dg[rows][:, axes] / np.maximum(lengths[rows, None], 1e-300)
    triangle, order = qr(normals, mode="r", pivoting=True) if normals.size else (normals, axes[:0])
    basic = axes[order[: np.count_nonzero(np.abs(np.diag(triangle)) > DEPENDENT)]]
    return {"from": base, "known": known, "h": h, "rows": rows, "prices": prices[rows], "axes": axes} | {
        "basic": basic
    }


def _slopes(decision: Decision, base: int, known: int, h: float) -> tuple[Array, Array]:
    if decision.has_gradient(base):
        df, dg = slopes_at(decision.samples, base)
    else:
        _, _, df, dg = decision.modeller.as_of(known, base, REGION * h).linearize(decision.samples.u[base])
    return np.nan_to_num(df), np.nan_to_num(dg[: decision.samples.g.shape[1]])


class FreeSpace:
    """The tangent space of an `active` set. It is empty at a vertex.

    Attributes
    ----------
    basis : Z (n, d). It is orthonormal, and as near to single variables as the limits allow.
    jacobian : of g (J, n), at the sample `base`.
    """

    def __init__(self, decision: Decision, active: dict[str, Any]) -> None:
        self.samples, self.base, self.h = decision.samples, active["from"], active["h"]
        self.rows, self.axes, basic = (np.array(active[key], int) for key in ("rows", "axes", "basic"))
        self.prices, self.u = np.array(active["prices"], float), np.clip(self.samples.u[self.base], 0.0, 1.0)
        self.jacobian = _slopes(decision, self.base, active["known"], self.h)[1]
        self.idle = ~np.isin(np.arange(len(self.jacobian)), self.rows)
        others, normals = np.setdiff1d(self.axes, basic), self.jacobian[self.rows]
        normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        self.basis, self.dimension = np.eye(len(self.u))[:, others], len(others)
        if len(basic) and len(others):
            self.basis[basic] = -np.linalg.lstsq(normals[:, basic], normals[:, others])[0]
            left, _, right = np.linalg.svd(self.basis[self.axes], full_matrices=False)
            self.basis[self.axes] = left @ right

    def lagrangian(self, row: int) -> float:
        """L at a sample, less that at the base."""
        f, g = self.samples.f, self.samples.g[:, self.rows]
        return float(f[row] - f[self.base] + (g[row] - g[self.base]) @ self.prices)

    def gradient(self, row: int) -> Array:
        """Z' grad L (d,) at a sample that has gradients."""
        df, dg = slopes_at(self.samples, row)
        return (df + self.prices @ dg[self.rows]) @ self.basis

    def with_room(self, room: float) -> Array | None:
        """The nearest point of the space (n,) from which probes of that length meet no bound or formula."""
        margins = room * np.linalg.norm(self.jacobian, axis=1)
        known = self.idle & self.samples.formulation.known
        shift = self.nearest(self.u, np.zeros(self.dimension), None, known, margins, room)
        return None if shift is None else self.u + self.basis @ shift

    def nearest(
        self,
        u: Array,
        target: Array,
        inverse_root: Array | None = None,
        rows: Array | None = None,
        margins: Array | float = 0.0,
        room: float = 0.0,
    ) -> Array | None:
        """The step c (d,) from u that keeps the bounds and the idle limits, as far as their slopes tell.

        It is c = M w for the w nearest the `target`, where M is the `inverse_root` of a Hessian, or else I.
        """
        matrix = np.eye(self.dimension) if inverse_root is None else inverse_root
        moves, rows = self.basis @ matrix, self.idle if rows is None else rows
        room_for = room * np.minimum(
            2 * np.linalg.norm(self.basis, axis=1), 1.0
        )  # a limit may fix a variable
        g = np.minimum(self.samples.g[self.base], 0.0) + self.jacobian @ (u - self.u) + margins
        g = np.r_[g[rows], room_for - u, u + room_for - 1]
        dg, unbounded = np.vstack([self.jacobian[rows] @ moves, -moves, moves]), np.full(len(target), np.inf)
        acts = np.r_[self.jacobian[rows] @ self.basis, self.basis, self.basis].any(axis=1)
        if not acts.any():
            return matrix @ target
        found = project(target, g[acts], dg[acts], np.zeros(acts.sum(), bool), -unbounded, unbounded)
        return None if found is None else matrix @ found[0]
