import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

from optimizers import minimize
from optimizers.errors import NoFigureError
from optimizers.modelling.fitted import FittedProblem
from optimizers.modelling.identifiability import identify
from optimizers.record.record import Record
from problems import Problem
from problems.expressions import Expression
from problems.expressions.squares import squared_terms

T = np.linspace(0, 2, 20)


def decay(t, a, k, c=0.0):
    return a * np.exp(-k * t) + c


def measure(seed, noise=0.02):
    return decay(T, 2.0, 1.5, 0.4) + noise * np.random.default_rng(seed).normal(size=len(T))


def identified(curve, variables, measured, seed=0, budget=45, **keywords):
    problem = Problem(
        lambda x: {"y": curve(**x)}, variables, minimize="sum((y - m)**2)", data={"m": measured}, **keywords
    )
    result = minimize(problem, budget=budget, seed=seed, options={"patience": 3})
    found = identify(FittedProblem(Record(problem, result.analyses)))
    return found, {parameter.name: parameter for parameter in found.parameters}


@pytest.mark.parametrize("seed", range(3))
def test_the_intervals_are_those_of_the_exact_slopes(seed):
    measured = measure(seed)
    found, by_name = identified(
        lambda **x: decay(T, **x), {"a": (0.5, 5), "k": (0.2, 5), "c": (-1, 1)}, measured, seed
    )
    values, covariance = curve_fit(decay, T, measured, [2, 1.5, 0.4])
    exact = student.ppf(0.975, len(T) - 3) * np.sqrt(covariance.diagonal())
    assert [one.value for one in by_name.values()] == pytest.approx(values, abs=2e-3)
    ratios = [one.error for one in by_name.values()] / exact
    assert ((ratios > 0.9) & (ratios < 1.6)).all()  # chance correlation among the residuals only widens them
    assert not found.systematic


@pytest.mark.parametrize("noise", [0.0, 0.02])
@pytest.mark.parametrize("seed", range(2))
def test_a_product_and_an_idle_parameter_are_not_determined(seed, noise):
    variables = {"a": (0.5, 4), "b": (0.5, 4), "k": (0.2, 5), "idle": (1, 2)}
    _, by_name = identified(
        lambda a, b, k, idle: decay(T, a * b, k, 0.4), variables, measure(seed, noise), seed
    )
    assert by_name["k"].state == "determined"
    assert {by_name[name].state for name in ("a", "b", "idle")} <= {"undetermined", "bound"}
    assert by_name["a"].state == "undetermined" or by_name["b"].state == "undetermined"


def test_the_result_has_the_intervals_and_points_of_weight_zero_do_not_count():
    time = np.linspace(0, 8, 80)
    measured, used = decay(time, 2, 1.5) + np.random.default_rng(3).normal(0, 0.03, 80), time < 2
    data = {"m": measured, "w": 1.0 * used}
    problem = Problem(
        lambda x: {"y": decay(time, **x)},
        {"a": (0.5, 5), "k": (0.2, 5)},
        minimize="sum(w * (y - m)**2)",
        data=data,
    )
    result = minimize(problem, budget=16)
    covariance = curve_fit(decay, time[used], measured[used], [2, 1])[1]
    rate = result.estimates["k"]
    assert rate.value == result.x["k"] and result.to_dict()["estimates"]["k"] == rate.to_dict()
    assert 0.9 < (rate.high - rate.value) / (student.ppf(0.975, 18) * covariance[1, 1] ** 0.5) < 1.4
    assert not minimize(problem, budget=3).estimates


def test_a_wrong_model_is_pointed_out():
    found, _ = identified(lambda a, k: a - k * T, {"a": (0.5, 5), "k": (0.1, 5)}, measure(0))
    assert found.systematic


def test_an_unfinished_or_constrained_fit_gives_no_intervals():
    variables = {"a": (0.5, 5), "k": (0.2, 5), "c": (-1, 1)}
    with pytest.raises(NoFigureError, match="Run on with a larger budget"):
        identified(lambda **x: decay(T, **x), variables, measure(0), budget=6)
    with pytest.raises(NoFigureError, match="A constraint holds"):
        identified(lambda **x: decay(T, **x), variables, measure(0), constraints="a + k <= 3")


@pytest.mark.parametrize(
    "text",
    [
        "sum(r**2)",
        "mean((r - 1)^2) + 4 * sum(s**2)",
        "sum([1, 2, 3] * r**2) / 5",
        "sum(pow(r / s, 2)) + u**2",
    ],
)
def test_the_terms_squares_add_up_to_the_formula(text):
    values = {"r": np.array([1.0, -2.0, 4.0]), "s": np.array([0.5, 3.0, 7.0]), "u": 3.0}
    for formula in (Expression(text), Expression(f"sqrt({text})")):
        total = sum(np.sum(term(values) ** 2) for term in squared_terms(formula))
        assert total == pytest.approx(Expression(text)(values))


@pytest.mark.parametrize(
    "text", ["mass", "sum(r**2) + 1", "sum(r**2) - u**2", "u * sum(r**2)", "sum(r**3)", "u**2"]
)
def test_other_formulas_are_no_sums_of_squares(text):
    assert not squared_terms(Expression(text))
