"""One bad row must not decide the answer unseen."""

import numpy as np
import pytest

from optimizers import Study, minimize
from optimizers.posterior.outliers import outlier
from problems import Problem

BOX = {"a": (0, 1), "b": (0, 1)}


def hill(a, b):
    return 80 - 40 * (a - 0.7) ** 2 - 30 * (b - 0.3) ** 2


def named(result, kind):
    return [finding.figures["analysis"] for finding in result.findings if finding.kind == kind]


@pytest.mark.parametrize("slip", [10, 0.1, -1])
def test_a_noisy_slip_is_named_repeated_and_left_out(slip):
    rng, study = np.random.default_rng(0), Study(Problem(None, BOX, maximize="y", noisy=True))
    for number in range(1, 14):
        (x,) = study.ask()
        study.tell(x, {"y": (hill(**x) + rng.normal()) * (slip if number == 4 else 1)})
    result = study.result()
    assert named(result, "outlier") == [4]
    assert sum(analysis.x == result.analyses[3].x for analysis in result.analyses) > 1
    assert abs(result.fun - hill(**result.x)) < 3 and hill(**result.x) > 77


@pytest.mark.parametrize("slips", [{"y": 10}, {"stress": 0.1}, {}])
def test_a_repeatable_slip_that_wins_is_named(slips):
    study = Study(Problem(None, BOX, maximize="y", constraints="stress <= 150"))
    first = (0.7 if "stress" in slips else 0.3, 0.3)
    for number, (a, b) in enumerate([first, *np.random.default_rng(0).random((20, 2))]):
        values = {"y": hill(a, b), "stress": 130 + 50 * a + b}
        study.tell({"a": a, "b": b}, {n: v * (1 if number else slips.get(n, 1)) for n, v in values.items()})
    assert named(study.result(), "best-contradicted") == [1] * len(slips)


@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_steep_corners_and_skewed_noise_are_seldom_taken_for_slips(dimension):
    rng, alarms = np.random.default_rng(dimension), 0
    for _ in range(30):
        X = rng.random((30, dimension))
        steep = np.exp(8 * X.mean(axis=1)) * rng.lognormal(0, 0.1, 30)
        valley = ((X - 0.4) ** 2).sum(axis=1) ** 2 + rng.normal(0, 0.002, 30)
        alarms += sum(bool(outlier(X, y[:, None])) for y in (steep, valley, 1 + rng.exponential(size=30)))
    assert alarms <= 3


def test_an_imported_answer_says_so():
    problem = Problem(lambda x: {"y": hill(**x)}, BOX, maximize="y")
    for told, expected in ((85.0, [1]), (5.0, [])):
        result = minimize(problem, earlier={"a": [0.5], "b": [0.5], "y": [told]}, budget=2)
        assert named(result, "best-imported") == expected
