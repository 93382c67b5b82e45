"""Responses that are smooth in pieces, as real ones are: the worse of two modes, a contact, a switch."""

import numpy as np
from numpy import cos, exp, maximum, minimum, pi, sin, sqrt, where

from benchmarks.surrogate_sets import Response


def strut(side, length, modulus, strength):
    """The load on a square bar, which is crushed or buckles."""
    return minimum(strength * side**2, pi**2 * modulus * side**4 / (12 * length**2))


def shaft(diameter, length, disc, bearing, overhang):
    """The lowest frequency of a rotor: it bends, bounces on its bearings, or twists."""
    mass = disc + 3e-6 * diameter**2 * length
    bending = 4.9e8 * diameter**4 / (length**3 * mass * (1 + overhang) ** 2)
    return sqrt(minimum(minimum(bending, 2e3 * bearing / mass), 1.6e2 * diameter**4 / (length * disc)))


def bump_stop(force, rate, stop, gap):
    """A suspension's travel, which stiffens once it meets its stop."""
    return minimum(force / rate, gap + (force - rate * gap) / (rate + stop))


def vessel(pressure, radius, wall, head, nozzle):
    """The highest of the stresses in a shell, in its head and at a nozzle."""
    shell = radius / wall + 0.5
    opening = 0.4 * radius / wall * (1 + 1.2 * nozzle / sqrt(radius * wall))
    return pressure * maximum(maximum(shell, 0.9 * radius / head + 4), opening)


def plate_drag(speed, length, viscosity):
    """A plate's friction coefficient, which jumps where its boundary layer turns turbulent."""
    reynolds = speed * length / viscosity
    return where(reynolds < 5e5, 1.33 / sqrt(reynolds), 0.074 / reynolds**0.2)


def contact(push, tilt, gap, stiffness):
    """The force on a pad, which is zero until its gap has closed."""
    return stiffness * maximum(push * cos(tilt) + 0.4 * sin(2 * tilt) - gap, 0)


def actuator(error, rate, gain):
    """A command that saturates at both ends."""
    return np.clip(gain * (error + 0.3 * rate) + 0.2 * sin(2 * rate), -1, 1.2)


def waves(a, b):
    return maximum(sin(3 * a) + b**2, 0.6 + cos(4 * b) * (1 - a))


def island(a, b, c):
    """A jump along a closed, curved boundary."""
    return sin(2 * a) + b * c + where((a - 0.4) ** 2 + (b - 0.55) ** 2 < 0.11, 1.5 - c, 0)


def gearbox(speed, torque, oil):
    """Losses that jump at each of two changes of gear."""
    ratio = np.choose(np.digitize(speed + 0.05 * torque, [30, 55]), [3.0, 1.8, 1.0])
    return 0.02 * torque * ratio + 1e-3 * oil * (speed * ratio) ** 1.3


def corner(a, b, c, d):
    """A second regime in a tenth of the box."""
    return maximum(1 + 0.5 * a + 0.3 * sin(2 * b) + 0.2 * c * d, 4 * (a + b + 0.5 * c) - 5.4)


def frame(a, b, c, d, e, f, g, h, load, wind):
    """The larger of two members' stresses, in ten inputs."""
    beam = load * e / (a * b**2) * (1 + 0.1 * g)
    post = (0.5 * load + 0.6 * wind * f) / (c * d**1.5) * (1 + 0.05 * h)
    return maximum(beam, post)


def switch(a, b, c, d, e, *rest):
    """A jump that two of ten inputs decide."""
    return a + b * c + 0.3 * sum(rest) / 5 + where(d + 0.6 * e > 0.85, 1 + 0.5 * a, 0)


def facets(a, b, c):
    """The largest of four gently curved faces."""
    return np.max(
        [a + 0.2 * b * b, 0.9 - a + 0.3 * c, b + 0.2 * sin(2 * c) - 0.1, 0.8 - b + 0.3 * a * c], axis=0
    )


def joint(preload, load, friction, bolts, plate):
    """A bolt's force, which climbs faster once the joint has opened."""
    share = 1 / (1 + plate)
    return maximum(preload * (1 - 0.3 * friction) + share * load / bolts, load / bolts * (1 + 0.1 * friction))


def nozzle(supply, back, area, temperature):
    """A gas flow that chokes. The regimes meet with the same slope."""
    ratio = maximum(back / supply, 0.528)
    return area * supply / sqrt(temperature) * sqrt(ratio**1.43 - ratio**1.71)


def weld(throat, length, plate, force, angle):
    """The largest of three utilisations."""
    shear = force * sqrt(2 + sin(angle) ** 2) / (throat * length)
    return np.max([shear, 2.6 * force * cos(angle) / (plate * length), 0.3 * force / plate**2], axis=0)


def sandwich(face, core, span, modulus, shear, strength):
    """The load on a panel whose faces yield or wrinkle, or whose core shears."""
    bending = 4 * face * (core + face) / span
    return np.min(
        [bending * strength, bending * 6 * (modulus * shear) ** (2 / 3) / 3, 2 * shear * core], axis=0
    )


def boiler(flux, pressure, flow):
    """A wall's temperature, which leaps at the critical heat flux."""
    critical = 0.9 * flow**0.4 * (1 + pressure / 20)
    return 100 * pressure**0.25 + where(flux < critical, 25 * flux**0.33, 90 + 60 * flux / sqrt(flow))


def motor(speed, volts, current, resistance):
    """A torque that the current limits at first, then the voltage, until none is left."""
    return np.clip(0.1 * (volts - 0.1 * speed) / resistance, 0, 0.1 * current)


def cooling(power, air, fins, ambient, paste, area, height, duty):
    """The hotter of two chips."""
    sink = power * duty / (fins * height * air**0.6)
    return ambient + maximum(30 * sink + 0.4 * paste * power / area, 18 * sink + 45 * duty / sqrt(air))


def offset(a, b, c):
    """The size of a difference that changes sign."""
    return np.abs(exp(0.8 * a) * cos(b) - 1.1 + 0.4 * c) + 0.2 * b


UNIT = [(0.0, 1.0)]
STRUT = [(15, 50), (400, 2000), (6e4, 2.1e5), (150, 450)]
COOLING = [(20, 80), (1, 5), (10, 30), (15, 45), (0.5, 2), (1, 3), (1, 3), (0.4, 1)]
# The method was chosen on these.
DEVELOPMENT = {
    "strut": Response(strut, STRUT, 100),
    "strut, 40 rows": Response(strut, STRUT, 40),
    "strut, noisy": Response(strut, STRUT, 150, noise=2e3),
    "shaft": Response(shaft, [(20, 50), (400, 900), (5, 30), (300, 3000), (0, 0.5)], 100),
    "bump stop": Response(bump_stop, [(500, 6000), (20, 60), (200, 600), (40, 90)], 100),
    "vessel": Response(vessel, [(1, 3), (300, 900), (8, 25), (8, 25), (30, 200)], 100),
    "plate drag": Response(plate_drag, [(2, 30), (0.1, 1), (1e-5, 2e-5)], 100),
    "contact": Response(contact, [(0, 2), (0, 1), (0.3, 1.2), (1, 3)], 100),
    "actuator": Response(actuator, [(-1, 1), (-1, 1), (1, 3)], 100),
    "waves": Response(waves, UNIT * 2, 60),
    "waves, noisy": Response(waves, UNIT * 2, 150, noise=0.005),
    "island": Response(island, UNIT * 3, 150),
    "gearbox": Response(gearbox, [(10, 80), (20, 200), (1, 3)], 120),
    "corner": Response(corner, UNIT * 4, 100),
    "frame": Response(frame, [(1, 2)] * 10, 150),
    "switch": Response(switch, UNIT * 10, 150),
    "facets": Response(facets, UNIT * 3, 120),
}
# These guided no choice.
HELD_OUT = {
    "joint": Response(joint, [(10, 40), (50, 300), (0.1, 0.3), (4, 8), (2, 6)], 100),
    "nozzle": Response(nozzle, [(2, 6), (1, 1.9), (1, 3), (280, 500)], 100),
    "weld": Response(weld, [(3, 8), (40, 120), (5, 14), (10, 50), (0, 1.3)], 100),
    "sandwich": Response(sandwich, [(0.5, 2), (10, 40), (300, 1200), (300, 1500), (0.6, 3), (150, 400)], 120),
    "boiler": Response(boiler, [(0.2, 2.5), (1, 10), (0.5, 3)], 100),
    "motor": Response(motor, [(0, 400), (24, 48), (10, 30), (0.5, 1.5)], 100),
    "cooling": Response(cooling, COOLING, 120),
    "offset, noisy": Response(offset, UNIT * 3, 120, noise=0.002),
}
