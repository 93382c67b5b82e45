import numpy as np
import pytest

from surrogate import AutoRegressor, KrigingRegressor, VoronoiRegressor
from surrogate.core.progress import in_stages, stage, watched


def test_stages_nest():
    heard = []
    with watched(heard.append), stage(0.5, 1.0):
        assert in_stages(lambda n: sum(in_stages(abs, [-n, n])), [1, 2]) == [2, 4]
    assert list(dict.fromkeys(heard)) == [0.625, 0.75, 0.875, 1.0]


def test_nothing_is_heard_after_a_failure():
    heard = []
    with pytest.raises(ZeroDivisionError), watched(heard.append):
        in_stages(lambda n: 1 / n, [1, 0])
    in_stages(abs, [1])
    assert heard == [0.5]


@pytest.mark.parametrize("kind", [AutoRegressor, KrigingRegressor, VoronoiRegressor])
def test_a_fit_reports_a_rising_share_that_ends_at_one(kind):
    X, heard = np.random.default_rng(0).random((15, 1)), []
    with watched(heard.append):
        kind().fit(X, np.sin(X * [5, 6, 7]))
    assert heard == sorted(heard) and heard[-1] == 1
    assert np.diff([0, *heard]).max() < 0.5
