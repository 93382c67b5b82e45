"""Hiding problems that played no part in tuning. Once one does, it belongs in `hidden_cases`."""

import numpy as np
from numpy import exp, maximum, minimum, sqrt
from scipy.stats import gumbel_r, lognorm, norm, uniform, weibull_min

from benchmarks.scatter_cases import Reliable, Spread
from benchmarks.whole_box_cases import Case
from problems import Real


def anchor(pull, steel, concrete, depth, edge):
    """The bolt breaks, unless a shallow one near an edge first tears out a cone of weak concrete."""
    cone = 0.0125 * sqrt(concrete) * depth**1.5 * minimum(0.4 + 0.004 * edge, 1.0)
    return minimum(0.115 * steel, cone) - pull


def icing(wind, span, strength, celsius, humidity, hours):
    """A cable gathers ice only where the air is both freezing and wet."""
    ice = hours * maximum(-celsius, 0) * maximum(humidity - 85, 0)
    return strength - span * np.hypot(0.1, 2e-4 * wind**2) - 0.5 * ice


def chimney(wind, frequency, diameter, damping, gust, strength):
    """Vortices shed at the shell's own frequency, in a band of high winds."""
    ratio = 0.2 * wind / (diameter * frequency)
    return strength - 60 * gust - 4 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def pump(unbalance, speed, head, losses, celsius, needed):
    """It shakes a little with its unbalance, and much more once it cavitates."""
    available = 10 + head - losses - 0.24 * exp(0.048 * (celsius - 20))
    return 7 - unbalance * (speed / 1500) ** 2 - 9 * maximum(needed - available, 0)


def wear(coefficient, load, hardness, grit):
    return 1 - 4e-3 * coefficient * load**2 / hardness * (1 + grit**2)


def weld(stress, strength, flaw, toughness, residual):
    """It yields, or else a rare large flaw runs."""
    return minimum(1 - stress / strength, 3 * (1 - (stress + residual) * sqrt(np.pi * flaw) / toughness))


def gearbox(torque, *gaps):
    """Eleven tolerances leave an end float. Where four of them use it up, the bearing is crushed."""
    return 30 - torque - 0.5 * np.sum(gaps[4:], axis=0) - 25 * maximum(np.sum(gaps[:4], axis=0) - 6, 0)


def valve(flow, pressure, friction, spring, deposit):
    """It closes in good time, unless it sticks."""
    return 2 - flow / sqrt(pressure) - 1.5 * (friction * (1 + deposit) > spring)


SPREADS = {
    "anchor": Spread(
        anchor,
        [norm(40, 3), lognorm(0.04, scale=500), lognorm(0.2, scale=35), norm(110, 6), norm(170, 25)],
        40,
    ),
    "icing": Spread(
        icing, [gumbel_r(15, 1.6), norm(200, 2), norm(48, 2), norm(7, 4), norm(72, 9), uniform(2, 8)], 40
    ),
    "chimney": Spread(
        chimney,
        [norm(12, 1.5), norm(1.7, 0.05), norm(2, 0.01), uniform(0.01, 0.01), norm(1, 0.1), norm(130, 6)],
        40,
    ),
    "pump": Spread(
        pump,
        [lognorm(0.2, scale=3), norm(1500, 20), norm(1, 0.4), norm(2, 0.3), norm(60, 5), norm(5, 0.3)],
        40,
    ),
    "wear": Spread(wear, [lognorm(0.9), lognorm(0.35, scale=3), norm(2, 0.2), weibull_min(1.1)], 40),
    "weld": Spread(
        weld,
        [norm(220, 18), norm(355, 20), lognorm(0.8, scale=1e-3), weibull_min(9, scale=75), norm(60, 25)],
        40,
    ),
    "gearbox": Spread(gearbox, [norm(20, 2), *[norm(0, 1)] * 11], 70),
    "valve": Spread(
        valve,
        [norm(2, 0.18), norm(2, 0.1), lognorm(0.15, scale=4), norm(9, 0.6), lognorm(0.6, scale=0.2)],
        40,
    ),
}


def brake(radius, torque, friction, ambient, cooling, duty):
    """A larger disc brakes harder, and a hot pad fades."""
    fade = maximum(ambient + 260 * duty / cooling - 400, 0) / 60
    return radius, [20 * friction * radius / (1 + fade) - torque]


def hanger(area, load, strength, pit, salt):
    """A rod loses some of its section to a deep pit in salty air."""
    return area, [strength - load / (area - 25 * np.tanh(maximum(pit * salt - 3, 0)))]


DESIGNS = {
    "brake": Reliable(
        brake,
        {"radius": Real(80, 250), "torque": norm(800, 50), "friction": norm(0.4, 0.02)}
        | {"ambient": norm(25, 10), "cooling": lognorm(0.09), "duty": lognorm(0.1)},
        "radius",
        60,
        (140,),
    ),
    "hanger": Reliable(
        hanger,
        {"area": Real(60, 200, scatter=1), "load": norm(2e4, 1.2e3), "strength": norm(260, 10)}
        | {"pit": lognorm(0.35), "salt": lognorm(0.3)},
        "area",
        60,
        (105,),
    ),
}


def nozzle(X):
    """The flow of a gas, which chokes."""
    upstream, downstream, area, kelvin = X.T
    ratio = maximum(downstream / upstream, 0.528)
    return area * upstream / sqrt(kelvin) * sqrt(ratio**1.43 - ratio**1.714)


def strut(X):
    """The sway of a bowed strut, which grows without bound toward its buckling load."""
    load, length, inertia, bow = X.T
    return bow / (1 - load * length**2 / (inertia * 260))


def absorber(X):
    """A mass with a lightly damped absorber has two peaks."""
    drive, tuning, damping = X.T
    own = tuning**2 - drive**2 + 2j * damping * tuning * drive
    return np.abs(own / ((1 - drive**2) * own - 0.1 * drive**2 * (own + drive**2)))


def footing(X):
    """The peak pressure, which soars once the footing lifts on one side."""
    weight, moment, width, length = X.T
    offset, mean = moment / (weight * length), weight / (width * length)
    return mean * np.where(offset < 1 / 6, 1 + 6 * offset, 4 / (3 - 6 * offset))


def battery(X):
    """Ageing, with plating in the corner that is cold, fast and full."""
    celsius, rate, charge, cycles, depth = X.T
    plating = maximum(rate * charge - 1.6 - 0.06 * celsius, 0)
    return sqrt(cycles) * depth * (exp(0.03 * celsius) + 12 * plating)


BOXES = {
    "nozzle": Case(nozzle, [(2, 8), (1, 1.95), (1, 2), (250, 400)]),
    "sway": Case(strut, [(20, 100), (1, 1.55), (1, 3), (1, 2)]),
    "absorber": Case(absorber, [(0.3, 0.9), (0.85, 1.1), (0.05, 0.2)]),
    "footing": Case(footing, [(300, 900), (20, 280), (1.5, 2.5), (2, 4)]),
    "battery": Case(battery, [(0, 40), (0.5, 3), (0.5, 1), (200, 1000), (0.5, 1)]),
}
