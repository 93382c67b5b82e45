"""Laminates and small finite-element models."""

import numpy as np
from numpy import cos, pi, sqrt
from scipy.linalg import eigh

from ..case import Suite
from ..truss import Truss

CASES = Suite()


@CASES.case([0, 0, 0, 0.1], [90, 90, 90, 1.2], 1882.7114)
def laminate(x):
    """Mass (g) of a panel of three +/- ply pairs (degrees, ply in mm) against buckling and stretching."""
    angles, ply = np.radians(x[:3]), x[3]
    two, four = cos(2 * angles), cos(4 * angles)
    q = np.array([59 + 63 * two + 15 * four, 59 - 63 * two + 15 * four, 18 - 15 * four, 20.5 - 15 * four])
    d11, d22, d12, d66 = q @ [19, 7, 1] * 2 / 3 * (2 * ply) ** 3 * 1e3
    a11, a22, a12, _ = q.sum(axis=1) * 4 * ply
    m, n = np.array([1, 2, 3]) / 600, 1 / 350
    buckling = pi**2 * (d11 * m**4 + 2 * (d12 + 2 * d66) * m**2 * n**2 + d22 * n**4) / (m**2 + 0.3 * n**2)
    return [1.6e-3 * 600 * 350 * 12 * ply, *(250 - buckling), 290 - (a11 - a12**2 / a22)]


_CHORDS = (
    [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6)],
    [(0, 7), (7, 8), (8, 9), (9, 10), (10, 11), (11, 6)],
)
_WEB = [(1, 7), (2, 8), (3, 9), (4, 10), (5, 11)], [(7, 2), (8, 3), (10, 3), (11, 4)]


@CASES.case([1, 1, 1, 2, 2, 2, 2], [7, 7, 7, 80, 80, 80, 80], 649.80341)
def bridge_truss(x):
    """Mass (kg) of a Pratt truss: three heights (m), four areas (cm2); stresses in MPa, sag in mm."""
    groups = [*_CHORDS, *_WEB]
    nodes = [(4 * i, 0) for i in range(7)] + [(4 * i + 4, x[min(i, 4 - i)]) for i in range(5)]
    truss = Truss(nodes, [bar for group in groups for bar in group], pinned=[0, 6], modulus=2.1e5)
    areas = np.repeat(x[3:], list(map(len, groups))) / 1e4
    stress, moved = truss.solve(areas, {i: (0, -0.09 if i < 3 else -0.05) for i in range(1, 6)})
    buckling = -stress - pi**2 * 2.1e5 * 0.9 * areas / truss.lengths**2
    starts = np.cumsum([0, *map(len, groups[:-1])])
    yielding = np.maximum.reduceat(np.abs(stress), starts) - 160
    sag = -1e3 * moved[2, 1]
    return [7850 * truss.lengths @ areas, *yielding, *np.maximum.reduceat(buckling, starts), sag - 30]


@CASES.case([4] * 10, [90] * 10, 30.044079)
def turbine_disc(x):
    """Mass (kg) of a spinning disc of ten rings (mm thick) with blades on its rim; stress in MPa."""
    edges = np.linspace(50, 300, 11)
    radii, width = (edges[1:] + edges[:-1]) / 2, 25
    law = 2e5 / 0.91 * np.array([[1, 0.3], [0.3, 1]])
    inner, outer = np.eye(10, 11), np.eye(10, 11, k=1)
    strain = np.stack([(outer - inner) / width, (outer + inner) / (2 * radii[:, None])], axis=1)
    volumes = 2 * pi * radii * width * x
    stiffness = np.einsum("e,eai,ab,ebj->ij", volumes, strain, law, strain)
    forces = (inner + outer).T @ (7.9e-9 * 1000**2 * radii * volumes) / 2
    forces[-1] += 1.1e7
    radial, hoop = (strain @ np.linalg.solve(stiffness, forces) @ law).T
    return [
        7.9e-6 * volumes.sum(),
        *(sqrt(radial**2 - radial * hoop + hoop**2) - 620),
        *(-np.diff(x)[:3] - 18),
    ]


@CASES.case([15] * 5 + [60, 500], [80] * 5 + [400, 940], 14.139893)
def rotor_shaft(x):
    """Mass (kg) of a shaft of five diameters on two bearings (mm), with three discs; speeds in Hz."""
    h = 100.0
    diameters = np.repeat(x[:5], 2)
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * scale / h**3
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * scale
    masses = 7.85e-9 * pi / 4 * diameters**2 * h
    stiffness, mass = np.zeros((2, 22, 22))
    for element, diameter in enumerate(diameters):
        block = slice(2 * element, 2 * element + 4)
        stiffness[block, block] += 2.1e5 * pi / 64 * diameter**4 * bending
        mass[block, block] += masses[element] / 420 * inertia
    mass[[0, 10, 20], [0, 10, 20]] += [0.006, 0.03, 0.012]
    for bearing in x[5:]:
        element, t = int(bearing // h), bearing % h / h
        shape = np.array(
            [1 - 3 * t**2 + 2 * t**3, h * t * (1 - t) ** 2, 3 * t**2 - 2 * t**3, h * t**2 * (t - 1)]
        )
        block = slice(2 * element, 2 * element + 4)
        stiffness[block, block] += 6e4 * np.outer(shape, shape)
    speeds = 1 / sqrt(eigh(mass, stiffness, eigvals_only=True)[:-3:-1]) / (2 * pi)
    return [1e3 * masses.sum(), 85 - speeds[0], 130 - speeds[1]]
