"""Skewed, capped, stepped and categorical tables on which the models' defaults were tuned."""

import numpy as np

from benchmarks.surrogate_sets import Response, Table, packaged_table


def resonance(frequency, stiffness, damping):
    ratio = frequency / np.sqrt(stiffness)
    return 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def leakage(gap, pressure, length, wear):
    """Next to nothing until the seal lifts."""
    return np.logaddexp(0, 12 * (gap * pressure - 0.45 - 0.2 * wear)) ** 2 / length


def amplifier(gain, signal, load, bias):
    return np.minimum(gain * signal * load / (1 + load) + bias**2, 3.0)


def lift_off(load, preload, span):
    return np.maximum(load * span**2 - 2 * preload * np.sqrt(span), 0)


def transition(speed, chord, roughness):
    reynolds = speed * chord
    return np.where(reynolds * (1 + roughness) > 6, 0.74 / reynolds**0.2, 0.53 / np.sqrt(reynolds))


def tariff(mass, length, width, _inert):
    return 4.0 * (mass > 0.3) + 3.0 * (mass > 0.7) + 5.0 * (length > 0.6) * (width > 0.4)


def panel(thickness, span, material, support):
    stiffness = np.array([70, 110, 210, 45])[material]
    return np.array([1.0, 2.3, 0.36])[support] * np.sqrt(stiffness) * thickness / span**2 + np.sin(3 * span)


def mixer(speed, fill, blade):
    best = np.array([0.2, 0.5, 0.8, 0.35, 0.6])[blade]
    return np.exp(-6 * (speed - best) ** 2) * (1 + 0.3 * blade % 1) - (fill - 0.5) ** 2


def awkward_sets() -> dict[str, Response | Table]:
    return {
        "resonance": Response(resonance, [(0.2, 3), (0.8, 1.5), (0.08, 0.3)], 70),
        "leakage": Response(leakage, [(0, 1), (0.3, 1.2), (1, 2), (0, 1)], 70, noise=0.02),
        "amplifier": Response(amplifier, [(1, 8), (0, 1.5), (0.5, 4), (0, 1)], 70),
        "lift-off": Response(lift_off, [(0, 3), (0.2, 2), (0.5, 2)], 50),
        "transition": Response(transition, [(1, 5), (0.5, 2.5), (0, 1)], 90),
        "tariff": Response(tariff, [(0, 1)] * 4, 100),
        "panel": Response(panel, [(1, 3), (1, 2)], 70, labels=(4, 3)),
        "mixer": Response(mixer, [(0, 1)] * 2, 70, noise=0.02, labels=(5,)),
        "ozone": packaged_table("lattice", "environmental", "ozone", "radiation temperature wind", 70),
        "interlocks": packaged_table("carData", "Ornstein", "interlocks", "assets sector nation", 120),
        "housing": packaged_table("MASS", "Boston", "medv", "crim nox rm age dis tax ptratio lstat", 120),
    }
