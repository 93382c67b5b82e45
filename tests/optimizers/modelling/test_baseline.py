"""The first guess at the responses of a sparse problem."""

import numpy as np
import pytest

from benchmarks.suites.sized import cantilever, panels
from optimizers.modelling.baseline import Baseline
from optimizers.modelling.couplings import Sweep
from surrogate.core.box import Box

N = 32


def fitted(family, steps):
    """The baseline after a sweep and so many steps, the function, and a design that it has not seen."""
    lower, upper, function = family(N)
    box = Box.spanning(lower, upper, np.zeros(N, bool))
    u = 0.5 + np.vstack([np.zeros(N), 0.05 * np.eye(N), np.random.default_rng(0).uniform(-0.3, 0.3, (21, N))])
    x, y = box.raw(u), np.array([function(x) for x in box.raw(u)])
    sweep = Sweep.among(u, y, np.arange(len(u)) <= N)
    return Baseline(x, y, box, sweep, N + 1 + np.arange(steps), 0), function, x[-1]


def test_two_steps_give_a_mass_and_a_deflection_that_are_sums_over_members():
    baseline, function, x = fitted(cantilever, 2)
    assert baseline.poles + baseline(x[None])[0] == pytest.approx(function(x), rel=1e-3, abs=1e-3)


def test_each_step_corrects_every_sparse_response_at_once():
    def error(steps):
        baseline, function, _ = fitted(panels, steps)
        x = np.random.default_rng(5).uniform(0.2, 0.8, (40, N))
        return np.median(np.abs(baseline.poles + baseline(x) - [*map(function, x)]))

    assert error(20) < 0.75 * error(8) < error(2)


@pytest.mark.parametrize("family", [cantilever, panels])
def test_its_slopes_are_those_of_its_values(family):
    baseline, _, x = fitted(family, 10)
    values, slopes = baseline.linearize(x)
    differences = (baseline(x + 1e-5 * np.eye(N)) - baseline(x - 1e-5 * np.eye(N))).T / 2e-5
    assert values == pytest.approx(baseline(x[None])[0])
    assert slopes == pytest.approx(differences, rel=1e-4, abs=1e-6)
