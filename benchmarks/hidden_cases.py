"""Problems that hide something from a model: second modes, thin regimes, long tails and resonances."""

import numpy as np
from numpy import exp, maximum, minimum, pi, sqrt
from scipy.stats import gumbel_r, lognorm, norm, uniform

from benchmarks.scatter_cases import Reliable, Spread
from benchmarks.whole_box_cases import Case
from problems import Real


def seal(pressure, bore, wall, swell, groove, cord, offset):
    """Hoop stress; and a seal that overfills its groove, which other inputs decide."""
    return 190 - pressure * bore / (2 * wall) - 900 * maximum(cord + swell + offset - groove, 0)


def strut(load, strength, area, length, modulus, bow):
    """It yields, unless a long, soft and bowed one buckles first."""
    return minimum(strength * area - load, 9e4 * (modulus / length**2 * 4.4 - bow - 0.62))


def brittle(load, strength, cold, notch, width):
    """It loses half of its strength if it is both cold and notched."""
    return strength * (1 - 0.5 * (cold < -16) * (notch > 0.39)) - load / width


def mount(force, stiffness, speed, mass):
    """A lightly damped panel resonates in a band of the speed's tail."""
    ratio = speed * sqrt(mass) / 112
    return 1.5 - force / stiffness - 0.03 / np.hypot(1 - ratio**2, 0.02 * ratio)


def liftoff(*inputs):
    """A stack of seven shims, on a bolt that lifts off if its preload is low."""
    return 7.55 - np.sum(inputs[:7], axis=0) - 0.8 * maximum(14.4 - inputs[7], 0)


def fatigue(stress, strength, notch):
    return 1 - (notch * stress / 260) ** 5 / strength


def creep(stress, kelvin, grain, hours):
    return 1 - 2e-6 * hours * (stress / 100) ** 6 * exp(3e4 * (1 / 850 - 1 / kelvin)) / grain


def yielding(load, area, strength):
    """The stress levels off before the limit, so the chance is far less than a line would say."""
    elastic = load / area
    return 262 - minimum(elastic, strength + 0.3 * (elastic - strength))


def distant(load, strength, a, b, c):
    """It has a second mode, but too far out to matter."""
    return strength - load - 40 * maximum(a + b - c - 10, 0)


def joint(shear, *others):
    """A bolt bears its shear, and is bent too once the friction of nine other inputs lets the joint slip."""
    friction, preload, relaxation, *plates = others
    grip = friction * preload * (1 - relaxation) + 0.1 * np.sum(plates, axis=0)
    return 160 - shear - 90 * maximum(3.35 - grip, 0)


def flutter(gust, bending, torsion, area, damping):
    """Two frequencies that come together."""
    return 2.6 - gust * area - 0.02 / np.hypot(bending / torsion - 1, damping)


def runaway(ambient, power, cooling, leakage):
    """Leakage heats the part, and heat raises the leakage."""
    warm = ambient + power / cooling
    return 125 - warm - 0.004 * leakage**4 * exp((warm - 80) / 30)


def leak(gap, pressure, viscosity, lip):
    """Seepage, and a flow that grows as the cube of any opening."""
    return 3 - pressure / viscosity * (1 + 4e4 * maximum(gap - lip, 0) ** 3)


SPREADS = {
    "seal": Spread(
        seal,
        [
            *(norm(10, 0.5), norm(60, 0.2), norm(2, 0.04)),
            *(norm(0.2, 0.04), norm(4, 0.04), norm(3.5, 0.03), norm(0.1, 0.02)),
        ],
        40,
    ),
    "strut": Spread(
        strut,
        [
            *(norm(2e4, 1e3), lognorm(0.04, scale=260), norm(100, 1)),
            *(norm(1e3, 15), lognorm(0.05, scale=2.1e5), norm(0.1, 0.03)),
        ],
        40,
    ),
    "brittle": Spread(
        brittle,
        [gumbel_r(900, 50), lognorm(0.05, scale=150), norm(5, 10), norm(0.3, 0.05), norm(10, 0.1)],
        40,
    ),
    "mount": Spread(mount, [norm(100, 7), norm(100, 4), norm(100, 4), norm(1, 0.03)], 40),
    "liftoff": Spread(liftoff, [*[norm(1, 0.05)] * 7, norm(20, 2)], 40),
    "fatigue": Spread(
        fatigue, [lognorm(0.4, scale=100), lognorm(0.3, scale=5), lognorm(0.15, scale=1.1)], 40
    ),
    "creep": Spread(creep, [lognorm(0.25, scale=100), norm(850, 25), lognorm(0.2), uniform(500, 1500)], 40),
    "yielding": Spread(yielding, [norm(2e4, 2e3), norm(100, 2), norm(252, 2)], 40),
    "distant": Spread(distant, [gumbel_r(50, 5), norm(90, 5), norm(), norm(), norm()], 40),
    "joint": Spread(
        joint, [norm(120, 9), norm(0.2, 0.02), norm(30, 2.5), uniform(0, 0.2), *[norm(0, 1)] * 6], 60
    ),
    "flutter": Spread(
        flutter, [gumbel_r(1, 0.13), norm(8, 0.35), norm(10, 0.5), norm(1, 0.02), uniform(0.004, 0.004)], 40
    ),
    "runaway": Spread(runaway, [norm(40, 5), norm(20, 1), norm(0.5, 0.02), lognorm(0.75)], 40),
    "leak": Spread(leak, [norm(0.5, 0.04), norm(2, 0.15), lognorm(0.05), norm(0.64, 0.03)], 40),
}


def sealed(wall, pressure, swell, groove, cord):
    """A thicker wall bears the overfilled seal too."""
    return wall, [190 - (30 * pressure + 6000 * maximum(cord + swell - groove, 0)) / wall]


def slender(width, depth, load, strength, modulus, bow):
    """A narrow beam is light, but a soft and bowed one tips over."""
    bending = strength - 6e3 * load / (width * depth**2)
    return width * depth, [minimum(bending, 400 * (modulus * width / depth / 5e4 - bow - 0.3))]


DESIGNS = {
    "sealed": Reliable(
        sealed,
        {"wall": Real(1, 5, scatter=0.03), "pressure": norm(10, 0.5), "swell": norm(0.2, 0.04)}
        | {"groove": norm(3.85, 0.04), "cord": norm(3.5, 0.03)},
        "wall",
        40,
        (2.5,),
    ),
    "slender": Reliable(
        slender,
        {"width": Real(10, 40), "depth": Real(30, 70), "load": norm(2e3, 150), "strength": norm(300, 15)}
        | {"modulus": norm(2e5, 1e4), "bow": lognorm(0.55, scale=0.15)},
        "width * depth",
        40,
        (18, 55),
    ),
}


def gear(X):
    """A life that is a high power of the worse of two stresses."""
    torque, module, width, hardness = X.T
    return (hardness / maximum(12 * torque / (module**2 * width), 18 * sqrt(torque / width) / module)) ** 4


def buffer(X):
    """A spring that meets a stiff stop in a twentieth of the box."""
    mass, speed, spring, travel = X.T
    stroke = speed * sqrt(mass / spring)
    return spring * minimum(stroke, travel) + 4e4 * maximum(stroke - travel, 0)


def shaft(X):
    """A sharp resonance near one wall of the box."""
    speed, stiffness, unbalance = X.T
    ratio = speed / sqrt(stiffness)
    return unbalance * ratio**2 / np.hypot(1 - ratio**2, 0.06 * ratio)


def corrosion(X):
    kelvin, energy, salt, acid = X.T
    return salt**1.5 * exp(energy * (1 / 320 - 1 / kelvin) - acid)


def pipe(X):
    """The pressure drop, which jumps where the flow turns turbulent."""
    speed, bore, viscosity = X.T
    reynolds = speed * bore / viscosity
    return np.where(reynolds < 2300, 64 / reynolds, 0.316 / reynolds**0.25) * speed**2 / bore


def crack(X):
    """Growth by Paris's law above a threshold, which runs away toward the toughness."""
    stress, length, threshold, toughness = X.T
    intensity = stress * sqrt(pi * length)
    return maximum(intensity - threshold, 0) ** 3 / (toughness - intensity)


def clutch(X):
    """The torque that passes, and the heat of any slip."""
    torque, friction, force, radius, speed = X.T
    return 0.05 * torque + speed * maximum(torque - friction * force * radius, 0) / 100


BOXES = {
    "gear": Case(gear, [(50, 400), (2, 5), (15, 50), (20, 40)]),
    "buffer": Case(buffer, [(1, 5), (0.5, 2), (500, 2000), (0.1, 0.16)]),
    "shaft": Case(shaft, [(20, 95), (8e3, 2e4), (1, 2)]),
    "corrosion": Case(corrosion, [(280, 380), (4e3, 9e3), (0.1, 3), (3, 7)]),
    "pipe": Case(pipe, [(0.2, 2), (0.01, 0.03), (1.2e-5, 4e-5)]),
    "crack": Case(crack, [(50, 200), (1e-3, 2e-2), (4, 8), (52, 70)]),
    "clutch": Case(clutch, [(50, 200), (0.25, 0.4), (5e3, 9e3), (0.1, 0.14), (50, 300)]),
}
