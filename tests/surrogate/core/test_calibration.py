import numpy as np
import pytest

from surrogate.core.calibration import calibration, power_calibration


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("power", [1.0, 0.5])
def test_the_law_of_normal_errors_is_recovered(power, seed):
    rng = np.random.default_rng(seed)
    stds = np.exp(rng.uniform(-4, 4, 5000))
    residuals, unseen = 3 * stds**power * rng.normal(size=(2, 5000))
    assert calibration(residuals, stds**power) == pytest.approx(3, rel=0.05)
    factor, found = power_calibration(residuals, stds)
    assert np.mean(np.abs(unseen) <= 1.96 * factor * stds**found) == pytest.approx(0.95, abs=0.015)
    # The true law is among the candidates, so the narrowest is no wider.
    assert np.mean(factor * stds**found) < 1.05 * np.mean(3 * stds**power)


def test_an_estimate_of_zero_is_left_as_it_is():
    assert power_calibration(np.ones(4), np.zeros(4)) == (1, 1)
