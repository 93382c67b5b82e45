"""A frame and a truss in SI units, whose variables and responses differ greatly in size.

They stand in for the examples of Sugimoto's "Scaling of Constrained Optimization Problems", which
the paper does not define fully. Both minimise the volume and return gradients.
"""

from typing import Any

import numpy as np

from problems.benchmarks.classical.trusses import TOLERANCE
from problems.constraints import Constraint
from problems.problem import Problem
from problems.structures import Frame, Truss, TrussAnalysis
from problems.variables import Design

MODULUS = 200e9
WEB = 0.009  # thickness
_SECTIONS = [f"{size}{member}" for member in (1, 2, 3) for size in "bth"]
_PORTAL = Frame(
    [(0, 0), (0, 6), (10, 6), (10, 0)],
    [(0, 1), (1, 2), (2, 3)],
    supports=[0, 3],
    loads={1: (200e3, -200e3, 0)},
    modulus=MODULUS,
)


def _analyse_portal(x: Design) -> dict[str, Any]:
    """Three I-sections, each of flange width b, flange thickness t and web height h."""
    b, t, h = np.reshape([x[name] for name in _SECTIONS], (3, 3, 1)).transpose(1, 0, 2)
    db, dt, dh = np.eye(9).reshape(3, 3, 9).transpose(1, 0, 2)
    depth, d_depth = h + 2 * t, dh + 2 * dt
    area, d_area = 2 * b * t + WEB * h, 2 * (t * db + b * dt) + WEB * dh
    inertia = (b * depth**3 - (b - WEB) * h**3) / 12
    d_inertia = ((depth**3 - h**3) * db + 3 * b * depth**2 * d_depth - 3 * (b - WEB) * h**2 * dh) / 12
    section = 2 * inertia / depth
    d_section = (2 * d_inertia - section * d_depth) / depth

    solution = _PORTAL.solve(area[:, 0], inertia[:, 0])
    slopes = solution.derivatives(d_area, d_inertia)
    force, moment = solution.forces[0][:, None], solution.moments[0]
    axial, bending = np.abs(force) / area, np.abs(moment) / section
    d_axial = (np.sign(force) * slopes.forces[0] - axial * d_area) / area
    d_moment = np.sign(moment)[..., None] * slopes.moments[0]
    d_bending = (d_moment - bending[..., None] * d_section[:, None]) / section[..., None]
    responses = {
        "stress": ((axial + bending).ravel(), (d_axial[:, None] + d_bending).reshape(6, 9)),
        "sway": (solution.displacements[0, 1, 0], slopes.displacements[0, 1, 0]),
        "rotation": (solution.displacements[0, 1, 2], slopes.displacements[0, 1, 2]),
    }
    return {
        name: {"value": value, "gradient": dict(zip(_SECTIONS, slope.T, strict=True))}
        for name, (value, slope) in responses.items()
    }


def portal_frame() -> Problem:
    """A fixed-base portal, 10 m by 6 m, pushed sideways and down at one corner."""
    lines = ["stress <= 140e6", "abs(sway) <= 0.010", "abs(rotation) <= 0.0012"]
    return Problem(
        _analyse_portal,
        dict(zip(_SECTIONS, [(0.1, 0.5), (0.008, 0.04), (0.2, 1.0)] * 3, strict=True)),
        minimize=f"sum([6, 10, 6] * (2 * [b1, b2, b3] * [t1, t2, t3] + {WEB} * [h1, h2, h3]))",
        constraints=[Constraint(line, TOLERANCE) for line in lines],
        x0=[0.3, 0.02, 0.6] * 3,
        name="portal_frame",
        optimum=0.2623442391,
    )


def shape_truss() -> Problem:
    """A symmetric bridge of 21 bars and 60 m, with eleven areas and three heights to choose."""
    nodes = [(10 * k, 0) for k in range(7)] + [(10 * k, 15) for k in range(1, 6)]
    left = [(0, 1), (1, 2), (2, 3), (0, 7), (7, 8), (8, 9), (1, 7), (2, 8), (3, 9), (7, 2), (8, 3)]
    mirror = [6, 5, 4, 3, 2, 1, 0, 11, 10, 9, 8, 7]
    areas = {member: f"a{number}" for number, member in enumerate(left, 1)}
    areas |= {(mirror[first], mirror[second]): name for (first, second), name in areas.items()}
    loads = dict.fromkeys(range(1, 6), (0, -800e3))
    analysis = TrussAnalysis(
        Truss(nodes, list(areas), supports={0: "xy", 6: "y"}, loads=loads, modulus=MODULUS),
        list(areas.values()),
        coordinates={(7 + k, "y"): name for k, name in enumerate(["y1", "y2", "y3", "y2", "y1"])},
        members=range(len(left)),
        displacements=[(3, "y")],
    )
    lines = [f"-140e6 <= {analysis.stress_formula} <= 140e6", "-0.06 <= displacement <= 0.06"]
    return Problem(
        analysis,
        dict(zip(analysis.variables, [(0.001, 0.1)] * 11 + [(2, 30)] * 3, strict=True)),
        minimize="weight",
        constraints=[Constraint(line, TOLERANCE) for line in lines],
        x0=[0.02] * 11 + [12, 15, 16],
        name="shape_truss",
        optimum=2.291218757,
    )
