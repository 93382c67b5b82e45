"""Hiding problems drawn at random, so that the hiding places are nobody's choice.

A margin is smooth in some inputs, and fails there with a chance of 1e-6 to 1e-3. Other inputs, or partly the
same, hide a second way to fail, which is 3 to 100 times likelier, up to a chance of 1 %. A `slot` is made to
be missed: it is mostly under a tenth of a standard deviation wide, and shows nothing outside.
"""

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import gumbel_r, lognorm, norm

from benchmarks.scatter import normal_points
from benchmarks.scatter_cases import Spread

INPUTS = norm(10, 1), lognorm(0.15, scale=10), gumbel_r(10, 1)
# What sets the second way off, from the signed and weighted normal coordinates (k, P) of its inputs.
TRIGGERS = {
    "sum": lambda z: z.sum(axis=0),
    "all": lambda z: z[:3].min(axis=0),
    "product": lambda z: z[0] * z[1],
    "ratio": lambda z: np.exp(0.2 * z[0]) / (3 + np.tanh(0.3 * z[1])) + 0.02 * z[2:].sum(axis=0),
    "slot": lambda z: -np.abs(z[0] + 0.4 * z[1] - 2.4),
}
# The loss of margin, from how far the trigger is past its threshold, in its own standard deviations.
ONSETS = {
    "ramp": lambda t: 6 * np.maximum(t + 0.3, 0) / 0.3,
    "jump": lambda t: 7.0 * (t > 0),
    "smooth": lambda t: 12 * expit(8 * t),
    "square": lambda t: 5 * np.maximum(t / 0.6 + 1, 0) ** 2,
}


def drawn(number):
    rng = np.random.default_rng([25, number])
    count = int(rng.integers(3, 11))
    inputs = [INPUTS[k] for k in rng.integers(len(INPUTS), size=count)]
    slopes = rng.normal(size=count) * (np.arange(count) < max(count // 2, 2))
    slopes /= np.linalg.norm(slopes)
    first = 10 ** rng.uniform(-6, -3)
    second = min(first * 10 ** rng.uniform(0.5, 2), 0.01)
    trigger, onset = list(TRIGGERS.values())[number % len(TRIGGERS)], rng.choice(list(ONSETS.values()))
    involved = rng.permutation(count)[: rng.integers(2, 5)]
    weights = rng.choice([-1, 1], len(involved)) * rng.uniform(0.6, 1, len(involved))

    def cause(z):
        return trigger((weights * z[involved].T).T)

    sample = cause(normal_points(count, 18).T)
    threshold, scale = np.quantile(sample, 1 - second), sample.std()

    def margin(*x):
        z = np.array(
            [-ndtri(one.sf(value).clip(1e-16, 1 - 1e-16)) for one, value in zip(inputs, x, strict=True)]
        )
        smooth = -ndtri(first) - slopes @ z + 0.04 * z[0] * z[1]
        return smooth - onset((cause(z) - threshold) / scale)

    return Spread(margin, inputs, 30 + 4 * count)
