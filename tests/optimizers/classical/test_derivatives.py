"""Finite differences, the check of gradients, and the scale factors that are made from them."""

import json

import numpy as np
import pytest

from benchmarks.classical.measure import Bare
from benchmarks.classical.scaling import raw
from optimizers import check_gradients, minimize, scale_factors
from optimizers.classical.options import DifferenceOptions
from optimizers.registry import CLASSICAL
from problems import AnalysisError, Problem, ProblemError, benchmark

BOX = {"a": (0, 2), "b": (1, 3)}


def wave(x):
    return np.exp(x["a"]) * np.sin(x["b"])


def wave_slopes(a, b):
    return [np.exp(a) * np.sin(b), np.exp(a) * np.cos(b)]


def differenced(analysis, x, scheme):
    bare = Bare(Problem(analysis, BOX), DifferenceOptions(scheme))
    return bare.evaluator.slopes(bare.start(x)).f, len(bare.analyses) - 1


@pytest.mark.parametrize("x", [(0.7, 2.2), (0, 3), (2, 1)])
@pytest.mark.parametrize(
    ("scheme", "error", "cap"), [("forward", 1e-5, 2), ("central", 1e-4, 4), ("adaptive", 0.02, 16)]
)
def test_differences_inside_and_in_corners(x, scheme, error, cap):
    slopes, analyses = differenced(wave, x, scheme)
    assert slopes == pytest.approx(wave_slopes(*x), rel=error) and analyses <= cap


@pytest.mark.parametrize("coarsen", [np.float32, lambda value: float(f"{value:.6g}")])
def test_the_step_suits_the_digits_shown(coarsen):
    slopes = differenced(lambda x: coarsen(wave(x)), (0.7, 2.2), "forward")[0]
    assert slopes == pytest.approx(wave_slopes(0.7, 2.2), rel=0.01)


def test_the_adaptive_step_shrinks_to_a_short_wave_and_stops_on_a_vanishing_slope():
    slopes, analyses = differenced(lambda x: 2 + np.sin(400 * x["a"]) + (x["b"] - 2) ** 2, (1, 2), "adaptive")
    assert slopes == pytest.approx([400 * np.cos(400), 0], rel=1e-3, abs=1e-9) and analyses < 100


def test_a_failed_step_is_taken_on_the_other_side():
    slopes = differenced(lambda x: wave(x) if x["a"] <= 0.7 else np.nan, (0.7, 2.2), "forward")[0]
    assert slopes == pytest.approx(wave_slopes(0.7, 2.2), rel=1e-5)


@pytest.mark.parametrize("name", ["portal_frame", "shape_truss", "twenty_five_bar"])
def test_the_benchmarks_gradients_pass(name):
    check = check_gradients(benchmark(name))
    assert check.ok and not check.missing and "agree" in str(check)


@pytest.mark.parametrize("digits", [17, 6])
def test_one_wrong_derivative_is_named(digits):
    def analysis(x):
        value = [float(f"{entry:.{digits}g}") for entry in (wave(x), 1000 * x["a"] ** 2)]
        wrong = [1.1 * wave_slopes(*x.values())[0], 2000 * x["a"]]
        return {"y": {"value": value, "gradient": {"a": wrong}}}

    check = check_gradients(Problem(analysis, BOX, minimize="sum(y)"), [0.7, 2.2])
    worst = json.loads(json.dumps(check.to_dict()))["derivatives"][0]
    assert not check and check.missing == (("y", "b"),)
    assert (worst["response"], worst["entry"], worst["variable"]) == ("y", 0, "a")
    assert "y[0] by a" in str(check)


def test_the_check_says_when_there_is_nothing_to_check():
    with pytest.raises(ProblemError, match="no gradient"):
        check_gradients(Problem(wave, BOX))
    with pytest.raises(AnalysisError, match="ZeroDivisionError"):
        check_gradients(Problem(lambda x: 1 / 0, BOX))


def test_scale_factors_of_a_worked_example():
    factors = scale_factors([[1000, 2], [3, 0.004]], gradient=[1, 1])
    assert factors.sweeps == 5
    assert factors.constraints == pytest.approx([0.0287244, 8.52078], rel=1e-5)
    assert factors.variables == pytest.approx([35.1956, 0.0798527], rel=1e-5)
    assert factors.objective == pytest.approx(0.319410, rel=1e-5)


def test_noise_and_zeros_keep_the_factor_one():
    factors = scale_factors([[1000, 2, 1e-9], [3, 0.004, 0], [0, 0, 0]], gradient=[1, 1, 1], constant=2)
    assert factors.variables == pytest.approx([35.1956, 0.0798527, 1], rel=1e-5)
    assert factors.constraints[2] == 1
    assert np.linalg.norm(factors.objective / factors.variables) == pytest.approx(2)


def test_scale_factors_of_a_problem_balance_its_jacobian():
    problem = raw(benchmark("portal_frame"))
    bare, x0 = Bare(problem), [0.3, 0.02, 0.6] * 3
    factors = scale_factors(problem, x0)
    jacobian = factors.constraints[:, None] * bare.evaluator.slopes(bare.start(x0)).g / factors.variables
    assert np.linalg.norm(jacobian, axis=1) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("jacobian", [[1, 2], [[1, np.nan]], "ten_bar", [[1], [2, 3]]])
def test_a_bad_jacobian_is_refused(jacobian):
    with pytest.raises(ProblemError, match="Jacobian"):
        scale_factors(jacobian)


@pytest.mark.parametrize("method", [name for name in CLASSICAL if name not in ("ga", "dorar")])
def test_every_gradient_method_takes_the_scaling(method):
    problem = benchmark("cho_park_3")
    result = minimize(problem, method=method, options={"scaling": True})
    assert result.feasible and result.fun == pytest.approx(problem.optimum, rel=1e-3)


def test_scaling_rescues_slp_on_raw_constraints():
    truss = benchmark("shape_truss")
    options = {"scaling": True, "move_limit": 1}
    result = minimize(raw(truss), method="slp", x0=truss.x0, options=options, budget=40)
    assert result.feasible and result.fun == pytest.approx(truss.optimum, rel=1e-3)
