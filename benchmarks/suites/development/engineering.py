"""Design problems from the engineering literature. "Raw" marks constraints left in physical units."""

import numpy as np
from numpy import cos, hypot, pi, sin, sqrt

from ..case import Suite
from ..truss import Truss

CASES = Suite()


@CASES.case([0.001, 0.001], [1, 1], 263.89584)
def three_bar(x):
    """Nowacki's truss. Raw."""
    outer, middle = x
    load, stiffness = 2, sqrt(2) * outer**2 + 2 * outer * middle
    stresses = np.array([(sqrt(2) * outer + middle), middle, sqrt(2) * outer]) * load / stiffness
    return [100 * (2 * sqrt(2) * outer + middle), *(stresses - 2)]


@CASES.case([0.01] * 5, [100] * 5, 1.3399564)
def hollow_cantilever(x):
    """Svanberg's five hollow square segments, in a very wide box."""
    return [0.0624 * x.sum(), np.array([61, 37, 19, 7, 1]) @ x**-3 - 1]


@CASES.case([1] * 5 + [30] * 5, [5] * 5 + [65] * 5, 63108.748)
def stepped_cantilever(x):
    """Vanderplaats's five rectangular segments. Raw."""
    width, height = x[:5], x[5:]
    load, segment = 5e4, 100
    stress = 6 * load * segment * np.arange(5, 0, -1) / (width * height**2)
    tip = 4 * load * segment**3 / 2e7 * np.sum(np.array([61, 37, 19, 7, 1]) / (width * height**3))
    return [segment * width @ height, *(stress - 14e3), tip - 2.7, *(height - 20 * width)]


@CASES.case([10, 10, 0.9, 0.9], [80, 50, 5, 5], 0.0130741)
def i_beam(x):
    """Gold and Krishnamurty's beam of least deflection. Raw."""
    height, width, web, flange = x
    clear = height - 2 * flange
    strong = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    weak = clear * web**3 + 2 * flange * width**3
    stress = 180e3 * height / strong + 15e3 * width / weak
    return [60e3 / strong, 2 * width * flange + web * clear - 300, stress - 6]


@CASES.case([2, 0.2], [14, 0.8], 26.5313)
def tubular_column(x):
    """Rao's column."""
    diameter, wall = x
    stress = 2500 / (pi * diameter * wall)
    buckling = pi**2 * 0.85e6 * (diameter**2 + wall**2) / (8 * 250**2)
    return [9.82 * diameter * wall + 2 * diameter, stress / 500 - 1, stress / buckling - 1]


@CASES.case([1, 1, 1, 0.1], [100, 100, 100, 5], 6.842958)
def corrugated_bulkhead(x):
    """Kvalie's tanker bulkhead. Raw."""
    width, depth, length, plate = x
    pitch = width + sqrt(abs(length**2 - depth**2))
    return [
        5.885 * plate * (width + length) / pitch,
        8.94 * pitch - plate * depth * (0.4 * width + length / 6),
        2.2 * (8.94 * pitch) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12),
        0.0156 * width + 0.15 - plate,
        0.0156 * length + 0.15 - plate,
        1.05 - plate,
        depth - length,
    ]


@CASES.case([0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4], [1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2], 23.585658)
def car_side_impact(x):
    """Gu's response surfaces, in the seven gauges. Raw."""
    a, b, c, d, e, f, g = x
    return [
        1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g,
        1.16 - 0.3717 * b * d - 0.0092928 * c - 1,
        0.261 - 0.0159 * a * b - 0.06486 * a - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f - 0.32,
        0.74 - 0.61 * b - 0.031296 * c - 0.031872 * g + 0.227 * b**2 - 0.32,
        28.98 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g - 32,
        33.86 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g + 1.45728 - 32,
        46.36 - 9.9 * b - 4.4505 * a - 32,
        4.72 - 0.5 * d - 0.19 * b * c - 4,
        10.58 - 0.674 * a * b - 0.67275 * b - 9.9,
        16.45 - 0.489 * c * g - 0.843 * e * f - 15.7,
    ]


@CASES.case([100, 1e3, 1e3] + [10] * 5, [1e4] * 3 + [1e3] * 5, 7049.248)
def heat_exchangers(x):
    """Avriel and Williams's train of three, also known as g10. Raw."""
    area1, area2, area3, cold1, cold2, hot1, hot2, hot3 = x
    return [
        area1 + area2 + area3,
        0.0025 * (cold1 + hot1) - 1,
        0.0025 * (cold2 + hot2 - cold1) - 1,
        0.01 * (hot3 - cold2) - 1,
        833.33252 * cold1 + area1 * (100 - hot1) - 83333.333,
        1250 * (cold2 - cold1) + area2 * (cold1 - hot2),
        1.25e6 - 2500 * cold2 + area3 * (cold2 - hot3),
    ]


@CASES.case([20, 1, 20, 0.1], [50, 10, 50, 60], 2964895.4)
def gas_compressor(x):
    """Beightler and Phillips's transmission line."""
    spacing, ratio, diameter, slack = x
    cost = 8.61e5 * sqrt(spacing / slack) * ratio * diameter ** (-2 / 3) + 3.69e4 * diameter
    return [cost + (7.72e8 * ratio**0.219 - 765.43e6) / spacing, (slack + 1) / ratio**2 - 1]


@CASES.case([0.05] * 4, [500, 500, 500, 120], 8.412698)
def piston_lever(x):
    """Vanderplaats's lever, with two distant basins. Raw."""
    height, offset, bore, reach = x
    angle, payload, lever = pi / 4, 1e4, 240
    closed = hypot(reach - offset, height)
    rise, run = reach * sin(angle) + height, offset - reach * cos(angle)
    stroke = hypot(rise, run) - closed
    arm = abs(height * run - reach * rise) / closed
    return [
        pi / 4 * bore**2 * stroke,
        payload * lever * cos(angle) - arm * 1500 * pi / 4 * bore**2,
        payload * (lever - reach) - 1.8e6,
        1.2 * stroke - closed,
        bore / 2 - offset,
    ]


_TOWER_GROUPS = [
    [(0, 1)],
    [(0, 3), (1, 2), (0, 4), (1, 5)],
    [(1, 4), (1, 3), (0, 2), (0, 5)],
    [(2, 5), (3, 4)],
    [(2, 3), (4, 5)],
    [(2, 9), (5, 6), (3, 8), (4, 7)],
    [(2, 7), (3, 6), (5, 8), (4, 9)],
    [(2, 6), (3, 7), (4, 8), (5, 9)],
]
_CORNERS = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
_TOWER = Truss(
    [(-37.5, 0, 200), (37.5, 0, 200)]
    + [(half * a, half * b, z) for half, z in [(37.5, 100), (100, 0)] for a, b in _CORNERS],
    [bar for group in _TOWER_GROUPS for bar in group],
    pinned=range(6, 10),
    modulus=1e4,
)
_TOWER_LOADS = [
    {0: (0, 20, -5), 1: (0, -20, -5)},
    {0: (1, 10, -5), 1: (0, 10, -5), 2: (0.5, 0, 0), 5: (0.5, 0, 0)},
]


@CASES.case([0.01] * 8, [3.4] * 8, 545.1627)
def tower_25_bar(x):
    """Schmit and Farshi's transmission tower under two load cases, by finite elements."""
    sizes = [len(group) for group in _TOWER_GROUPS]
    areas = np.repeat(x, sizes)
    stresses, displacements = zip(*(_TOWER.solve(areas, loads) for loads in _TOWER_LOADS), strict=True)
    compression = np.maximum.reduceat(-np.min(stresses, axis=0), np.cumsum([0, *sizes[:-1]]))
    allowed = np.array([35.092, 11.59, 17.305, 35.092, 35.092, 6.759, 6.959, 11.082])
    sway = np.abs(displacements)[:, :2, 1].max(axis=1)
    return [0.1 * _TOWER.lengths @ areas, *(compression / allowed - 1), *(sway / 0.35 - 1)]


@CASES.case([1, 1, 1, 1, 0.1, 0.1], [20, 20, 20, 20, 2, 2], 135.07596)
def transformer(x):
    """Hock and Schittkowski's problem 93, in a box of our choice."""
    a, b, c, d, e, f = x
    core, winding = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    return [
        core * (0.0204 + 0.0607 * e**2) + winding * (0.0187 + 0.0437 * f**2),
        1 - x.prod() / 2070,
        0.00062 * core * e**2 + 0.00058 * winding * f**2 - 1,
    ]


@CASES.case([0.1] * 8, [10] * 8, 3.9511634)
def reactor_pair(x):
    """Hock and Schittkowski's problem 104."""
    a, b, c, d, e, f, g, h = x
    return [
        0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b,
        0.0588 * e * g + 0.1 * a - 1,
        0.0588 * f * h + 0.1 * (a + b) - 1,
        (4 * c + 2 * c**-0.71) / e + 0.0588 * g * c**-1.3 - 1,
        (4 * d + 2 * d**-0.71) / f + 0.0588 * h * d**-1.3 - 1,
    ]


@CASES.case([1e-5, 1e-5], [16, 16], -0.3888114)
def reactor_network(x):
    """Ryoo and Sahinidis's two tanks with the balances solved: three optima within 4 %. Raw."""
    first, second = x
    k1, k3 = 0.09755988, 0.0391908
    a1 = 1 / (1 + k1 * first)
    a2 = a1 / (1 + 0.99 * k1 * second)
    b1 = (1 - a1) / (1 + k3 * first)
    return [-(b1 + a1 - a2) / (1 + 0.9 * k3 * second), sqrt(first) + sqrt(second) - 4]
