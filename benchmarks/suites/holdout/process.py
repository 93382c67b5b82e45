"""Heat transfer, reactors and pipe flow."""

import numpy as np
from numpy import exp, log10, pi, sqrt, tanh
from scipy.optimize import brentq

from ..case import Suite

CASES = Suite()


@CASES.case([0.3, 2, 10], [4, 25, 90], 199.85351)
def heat_sink(x):
    """Grams of aluminium fins (thickness, gap, height in mm) that shed 45 W by natural convection."""
    thickness, gap, height = x / 1e3
    count, length = 0.15 / (thickness + gap), 0.12
    elenbaas = 3.2e9 * gap**4 / length
    film = 0.028 / gap / sqrt(576 / elenbaas**2 + 2.873 / sqrt(elenbaas))
    decay = sqrt(2 * film / (120 * thickness))
    conductance = count * film * length * (2 * tanh(decay * height) / decay + gap)
    slenderness = height / thickness
    return [
        2.7e6 * length * (count * thickness * height + 3e-4),
        25 + 45 / conductance - 72,
        slenderness - 70,
    ]


@CASES.case([20, 10, 5], [400, 300, 250], 932.62861)
def furnace_wall(x):
    """Cost of three layers (mm) and of the heat lost, with limits on the temperature behind each."""

    def faces(flux):
        temperatures = [1250.0]
        for depth, k, slope in zip(x / 1e3, [0.9, 0.16, 0.035], [4e-4, 8e-4, 2.5e-3], strict=True):
            potential = temperatures[-1] + slope / 2 * temperatures[-1] ** 2 - flux * depth / k
            temperatures.append((sqrt(1 + 2 * slope * max(potential, 0)) - 1) / slope)
        return np.array(temperatures[1:])

    def imbalance(flux):
        skin = faces(flux)[-1]
        return 6 * (skin - 20) + 4.5e-8 * ((skin + 273) ** 4 - 293**4) - flux

    flux = brentq(imbalance, 1, 1e5, xtol=1e-11)
    return [x @ [0.9, 1.6, 1.1] + 0.55 * flux, *(faces(flux) - [1130, 720, 75])]


@CASES.case([300] * 4 + [10], [390] * 4 + [240], -593.57576)
def batch_reactor(x):
    """Profit from A -> B -> C with a side reaction, over four equal holds (K) in a batch time (min)."""
    hold, a, b, waste = x[4] / 4, 1.0, 0.0, 0.0
    for temperature in x[:4]:
        rates = np.array([0.03, 0.004, 0.002]) * exp(
            np.array([5200, 9000, 3000]) * (1 / 340 - 1 / temperature)
        )
        loss = rates[0] + rates[2]
        left = a * exp(-loss * hold)
        b = b * exp(-rates[1] * hold) + rates[0] * (left - a * exp(-rates[1] * hold)) / (rates[1] - loss)
        waste += rates[2] / loss * (a - left)
        a = left
    return [-(900 * b - 0.6 * x[4]), 100 * a - 9, 100 * (1 - a - b - waste) - 17, x[0] - x[1] - 6]


@CASES.case([0.2] * 3 + [310] * 3, [12] * 3 + [400] * 3, 89575.248)
def tank_cascade(x):
    """Cost of three stirred tanks (m3, K) for a reversible exothermic reaction."""
    volumes, temperatures = x[:3], x[3:]
    conversion, duties = 0.0, []
    for volume, temperature in zip(volumes, temperatures, strict=True):
        forward = 0.8 * volume * exp(5500 * (1 / 350 - 1 / temperature))
        equilibrium = 9 * exp(-6000 * (1 / 350 - 1 / temperature))
        reached = (conversion + forward) / (1 + forward + forward / equilibrium)
        duties.append(400 * (reached - conversion) - 2.2 * volume ** (2 / 3) * (temperature - 295))
        conversion = reached
    cost = 14e3 * np.sum(volumes**0.7) + 35 * np.sum(temperatures - 300)
    return [cost, 90 - 100 * conversion, *duties]


@CASES.case([60] * 7 + [20], [500] * 7 + [90], 825608.81)
def water_main(x):
    """Cost of a branched main (diameters in mm) and its pump (head in m), with 18 m left at every tap."""
    diameters, head = x[:7] / 1e3, x[7]
    lengths = np.array([900, 650, 400, 720, 380, 540, 300])
    flows = np.array([0.135, 0.07, 0.024, 0.05, 0.018, 0.028, 0.012])
    speeds = flows / (pi / 4 * diameters**2)
    friction = (1.8 * log10((2e-4 / diameters / 3.7) ** 1.11 + 6.9e-6 / (speeds * diameters))) ** -2
    drops = friction * lengths / diameters * speeds**2 / 19.62
    routes = {(0, 1, 2): 14, (0, 1, 5): 9, (0, 3, 4): 17, (0, 3, 6): 6}
    shortfalls = [18 + rise + drops[list(route)].sum() - head for route, rise in routes.items()]
    return [lengths @ (35 + 900 * diameters**1.5) + 6500 * head, *shortfalls, speeds[0] - 2]
