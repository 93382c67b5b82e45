"""Vibration, control and kinematics."""

import numpy as np
from numpy import cos, exp, hypot, pi, sin, sqrt
from scipy.linalg import eigh

from ..case import Suite

CASES = Suite()


@CASES.case([5, 2e3, 20], [120, 2e5, 3e3], 3.2485662)
def tuned_absorber(x):
    """A footbridge's RMS motion (mm) over a band, plus a charge for the absorber (kg, N/m, N s/m)."""
    mass, stiffness, damping = x
    s = 1j * np.linspace(10, 35, 400)
    link = stiffness + damping * s
    follows = link / (mass * s**2 + link)
    deck = 6e5 / (1500 * s**2 + 1200 * s + 7e5 + mass * s**2 * follows)
    motion, stroke = (sqrt(np.mean(np.abs(y) ** 2)) for y in (deck, deck * (follows - 1)))
    return [motion + 0.008 * mass, stroke - 6]


@CASES.case([20] * 6, [600] * 6, 1004.9653)
def shear_building(x):
    """Cost of six storey stiffnesses (MN/m), with drifts (mm) from a response spectrum."""
    masses = np.array([260, 240, 240, 220, 220, 150]) / 1e3
    drift = np.eye(6) - np.eye(6, k=-1)
    squares, modes = eigh(drift.T * x @ drift, np.diag(masses))
    periods = 2 * pi / sqrt(squares)
    spectrum = 6.5 / (1 + (periods / 0.55) ** 4) ** 0.25
    drifts = 1e3 * np.linalg.norm(drift @ modes * (masses @ modes) * spectrum / squares, axis=1)
    return [
        np.sum(40 + x**0.85 * np.linspace(1, 1.5, 6)),
        *(drifts - [19, 16, 16, 16, 16, 16]),
        periods[1] - 0.27,
    ]


@CASES.case([0.1, 2, 0], [6, 80, 12], 1.021706)
def pid_loop(x):
    """A load's effect on a lagging plant under PID (gain, times in s), with robustness and noise limits."""
    gain, integral, derivative = x
    frequencies = np.geomspace(1e-3, 10, 1500)
    s = 1j * frequencies
    plant = 1.4 * exp(-2.5 * s) / ((18 * s + 1) * (5 * s + 1))
    controller = gain * (1 + 1 / (integral * s) + derivative * s / (1 + 0.6 * s))
    sensitivity = 1 / (1 + plant * controller)
    error = np.abs(plant * sensitivity / s) ** 2 @ np.gradient(frequencies) / pi
    peak = np.mean(np.abs(sensitivity) ** 16) ** (1 / 16)
    # A frequency response cannot see instability, so the gain where the phase lags by 180 degrees is limited.
    loop = plant * controller
    lag = np.maximum.accumulate(-np.unwrap(np.angle(loop)))
    return [error, peak - 1.3, np.interp(pi, lag, np.abs(loop)) - 0.5, gain * (1 + derivative / 0.6) - 20]


@CASES.case([10, 60, 40, -90], [45, 160, 140, 90], 1.7952223)
def four_bar(x):
    """RMS error (degrees) of a linkage (three lengths in mm, a phase) against its wanted swing."""
    crank, coupler, rocker, phase = x
    turn = np.linspace(0, 2 * pi, 24, endpoint=False)
    pin = crank * exp(1j * (turn + np.radians(phase))) - 100
    inner = (rocker**2 + np.abs(pin) ** 2 - coupler**2) / (2 * rocker * np.abs(pin))
    angle = np.degrees(np.angle(-pin) - np.arccos(np.clip(inner, -1, 1)))
    wanted = -24 * cos(turn - 0.5) - 4 * cos(2 * turn) + 1.5 * sin(3 * turn)
    bends = (coupler**2 + rocker**2 - (100 + np.array([-crank, crank])) ** 2) / (2 * coupler * rocker)
    return [np.std(angle - wanted), bends[0] - 0.7, -bends[1] - 0.7]


@CASES.case([-600, -400, 200, 200], [600, 500, 900, 900], 33.307224)
def arm_placement(x):
    """Holding torque (N m) of a two-link arm (base and lengths in mm) that must reach four stations."""
    base, upper, fore = x[0] + 1j * x[1], x[2], x[3]
    offsets = np.array([650 + 120j, 380 + 640j, -420 + 560j, -150 - 90j]) - base
    reach = np.abs(offsets)
    lift = np.arccos(np.clip((upper**2 + reach**2 - fore**2) / (2 * upper * reach + 1e-9), -1, 1))
    elbow = upper * cos(np.angle(offsets) + lift)
    torque = (0.03 * upper * elbow + 0.02 * fore * (elbow + offsets.real) + 40 * offsets.real) / 1e3
    clearance = 330 - hypot(x[0] - 120, x[1] - 260)
    cost = sqrt(np.mean(torque**2)) + 0.012 * (upper + fore)
    return [cost, *(reach - 0.95 * (upper + fore)), abs(upper - fore) + 80 - reach.min(), clearance]
