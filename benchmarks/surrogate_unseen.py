"""Tables that no default was tuned on. Change no default on their evidence, or they stop being a test."""

import numpy as np

from benchmarks.surrogate_sets import Response, Table, packaged_table


def fatigue_life(stress, notch, mean, finish):
    amplitude = stress * notch / finish / (1 - mean / 900)
    return 1e3 * (800 / amplitude) ** 4 + 2e3 * np.tanh(mean / 100)


def filter_loss(frequency, centre, bandwidth, quality):
    """Insertion loss in dB of a third-order Chebyshev band-pass filter."""
    detuning = (frequency / centre - centre / frequency) / bandwidth
    return 10 * np.log10(1 + 0.05 * (4 * detuning**3 - 3 * detuning) ** 2) + 4 / (bandwidth * quality)


def turbine_power(wind, radius, density, pitch):
    return np.minimum(7e-4 * density * radius**2 * wind**3 * np.cos(pitch) ** 3, 1500)


def yielded_stress(force, moment, width, depth):
    return np.clip(force / (width * depth) + 6 * moment / (width * depth**2), -250, 250)


def pump_power(flow, head, viscosity):
    """A further pump starts for each 40 units of flow."""
    return 8 * np.ceil(flow / 40) + 0.004 * flow * head * (1 + 0.2 * np.log(viscosity))


def snap_through(load, rise, thickness, span):
    limit = 3 * rise**2 * thickness / span
    return np.where(load > limit, 2 * rise + 0.1 * load / thickness, 0.3 * rise * load / limit)


def exchanger(units, ratio, layout, fluid):
    units = units * np.array([1.0, 0.6, 1.4])[fluid]
    parallel = -np.expm1(-units * (1 + ratio)) / (1 + ratio)
    decay = np.exp(-units * (1 - ratio))
    cross = -np.expm1(units**0.22 / ratio * np.expm1(-ratio * units**0.78))
    return np.choose(layout, [parallel, (1 - decay) / (1 - ratio * decay), cross])


def tool_wear(speed, feed, depth, coating, steel):
    exponent, hardness = np.array([1.6, 1.2, 0.9, 1.4])[coating], np.array([1.0, 1.5, 0.8, 2.1])[steel]
    return hardness * speed**exponent * np.sqrt(feed) * (1 + 0.2 * depth)


def fin_heat(length, thickness, conductivity, film, excess):
    slope = np.sqrt(2 * film / (conductivity * thickness))
    return conductivity * thickness * slope * excess * np.tanh(slope * length)


def linkage(crank, coupler, offset, angle):
    return crank * np.cos(angle) + np.sqrt(coupler**2 - (crank * np.sin(angle) - offset) ** 2)


def unseen_sets() -> dict[str, Response | Table]:
    fin = [(0.01, 0.1), (5e-4, 4e-3), (20, 400), (10, 200), (20, 80)]
    # fmt: off
    return {
        "fatigue life, skewed": Response(fatigue_life, [(100, 300), (1, 2), (0, 300), (0.7, 1)], 60),
        "filter loss, skewed": Response(filter_loss, [(0.85, 1.2), (0.97, 1.03), (0.1, 0.3), (80, 400)], 80,
                                        noise=0.02),
        "turbine, capped": Response(turbine_power, [(3, 18), (25, 45), (1, 1.3), (0, 0.5)], 70),
        "yield, capped": Response(yielded_stress, [(-4e4, 4e4), (-5e5, 5e5), (10, 20), (15, 35)], 80),
        "pumps, stepped": Response(pump_power, [(5, 150), (10, 50), (1, 20)], 80),
        "snap-through, stepped": Response(snap_through, [(0, 6), (0.6, 1.4), (0.7, 1.5), (0.8, 1.4)], 100),
        "exchanger, categorical": Response(exchanger, [(0.3, 4), (0.1, 0.9)], 60, labels=(3, 3)),
        "tool wear, categorical": Response(tool_wear, [(1, 3), (0.1, 0.5), (0.5, 3)], 80, 0.05, (4, 4)),
        "fin, smooth": Response(fin_heat, fin, 50),
        "linkage, smooth": Response(linkage, [(0.5, 1), (2, 3), (0, 0.5), (0, 2 * np.pi)], 50),
        "computers, skewed": packaged_table("MASS", "cpus", "perf", "syct mmin mmax cach chmin chmax", 110),
        "diamonds, skewed": packaged_table("ggplot2", "diamonds", "price", "carat color clarity", 100),
        "car mileage": packaged_table("ISLR", "Auto", "mpg", "cylinders horsepower weight year", 100),
        "engine NOx": packaged_table("lattice", "ethanol", "NOx", "C E", 50),
        "dialyser": packaged_table("nlme", "Dialyzer", "rate", "QB pressure", 60),
        "barley, categorical": packaged_table("lattice", "barley", "yield", "variety year site", 70),
    }
    # fmt: on
