"""Circuits, acoustics, magnetics and wakes."""

import numpy as np
from numpy import cos, exp, log10, pi, sin, sqrt
from scipy.special import wrightomega

from ..case import Suite

CASES = Suite()


@CASES.case([0.5, 2, 0.5, 2, 0.5], [12, 25, 12, 25, 12], 0.33156859)
def ladder_filter(x):
    """Mean loss (dB) below 1 MHz of a lossy C-L-C-L-C filter (nF, uH) that must stop 2 and 3 MHz."""
    s = 2j * pi * np.r_[np.linspace(0.05, 1, 30), 2, 3]
    voltage, current = np.ones_like(s), np.full_like(s, 1 / 50)
    for position, value in enumerate(x):
        if position % 2:
            voltage = voltage + current * value * (s + 0.12)
        else:
            current = current + voltage * s * value / 1e3
    loss = 20 * log10(np.abs(voltage + 50 * current) / 2)
    return [loss[:30].mean(), 32 - loss[30], 50 - loss[31]]


@CASES.case([10, 2, 0.5, 0.02], [300, 60, 20, 2], 4.9472496)
def amplifier(x):
    """Power (mW) of a common-emitter stage (four resistors in kilohms) with limits on its performance."""
    top, bottom, collector, emitter = x
    source, bias = top * bottom / (top + bottom), 12 * bottom / (top + bottom)
    series = emitter + source / 150
    current = 0.026 / series * wrightomega(bias / 0.026 + np.log(2e-11 * series / 0.026)).real
    load, inner = collector * 10 / (collector + 10), emitter + 0.026 / current
    impedance = 1 / (1 / source + 1 / (150 * inner))
    headroom = 12 - current * (collector + emitter) - 0.3
    power = 12 * (current + 12 / (top + bottom))
    return [
        power,
        14 - load / inner,
        2.5 - current * load,
        2.5 - headroom,
        9 - impedance,
        source / emitter - 70,
    ]


@CASES.case([80, 40, 80], [600, 400, 600], 31.727641)
def muffler(x):
    """Engine tones (dB) left after two chambers and the pipe between them (mm): many basins."""
    waves = 2 * pi * np.array([140, 280, 420, 560]) / 4.8e5
    pressure, flow = np.ones((2, 4), dtype=complex)
    for length, area in zip(x, [9, 1, 6], strict=True):
        c, s = cos(waves * length), 1j * sin(waves * length)
        pressure, flow = c * pressure + s * flow / area, s * area * pressure + c * flow
    powers = 10 ** (np.array([98, 101, 97, 94]) / 10) * 4 / np.abs(pressure + flow) ** 2
    return [10 * log10(powers.sum()) - 60, x.sum() - 950]


@CASES.case([0, 0], [1500, 1000], -1053.3031)
def turbine_site(x):
    """Output (kW) of one more wind turbine (position in m) among four, on hilly ground: several basins."""
    site = x[0] + 1j * x[1]
    offsets = site - np.array([250 + 300j, 600 + 780j, 900 + 350j, 1300 + 700j])
    along = offsets * exp(-1j * np.radians([[10], [65], [200]]))
    width = 55 + 0.09 * np.abs(along.real)
    wakes = (
        0.45 * (55 / width) ** 2 * exp(-((along.imag / width) ** 2) / 2) * (1 + np.tanh(along.real / 60)) / 2
    )
    hills = [0.16, 0.13] @ exp(-((np.abs(site - np.array([1020 + 480j, 300 + 750j])) / [380, 300]) ** 2))
    speeds = 7.5 * (1 + hills) * (1 - sqrt(np.sum(wakes**2, axis=1)))
    return [-1.9 * np.array([0.5, 0.3, 0.2]) @ speeds**3 + 0.05 * abs(site), 260 - np.abs(offsets).min()]


@CASES.case([60, 10, 50, 60, 60, 50], [300, 120, 3000, 300, 350, 3000], 1.6395805)
def coil_pairs(x):
    """Copper in two pairs of coils (radius and offset in mm, ampere-turns) for an even field of 8 mT."""
    radii, offsets, turns = x.reshape(2, 3).T
    axis = np.linspace(0, 110, 12)[:, None]
    shape = sum(radii**2 / (radii**2 + (axis - side * offsets) ** 2) ** 1.5 for side in (-1, 1))
    field = 0.2 * pi * shape @ turns
    return [4e-6 * pi * radii @ turns, 8 - field.mean(), field.std() - 0.08, *(100 - radii)]
