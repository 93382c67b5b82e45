import moocore
import numpy as np
import pytest

from optimizers.adaptive.front.gain import Gain


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_expected_gain_is_the_mean_of_the_hypervolumes_that_draws_add(count):
    rng, reference = np.random.default_rng(count), np.full(count, 1.1)
    front = rng.dirichlet(np.ones(count), 8)
    mean, error = np.full(count, 0.9 / count), rng.uniform(0.05, 0.12, count)
    before = moocore.hypervolume(front, ref=reference)
    drawn = mean + error * rng.standard_normal((4000, count))
    added = np.array([moocore.hypervolume(np.vstack([front, f]), ref=reference) - before for f in drawn])
    gain = Gain(front, reference)
    assert np.exp(gain(mean[None], error[None]))[0] == pytest.approx(added.mean(), rel=0.06)
    assert np.exp(gain(drawn[:50], np.zeros((50, count)))) == pytest.approx(added[:50], abs=1e-8)
