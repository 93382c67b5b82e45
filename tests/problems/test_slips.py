"""Valid statements that are seldom meant get a warning, at once and in the result's message."""

import numpy as np
import pytest
from scipy import stats

from optimizers import Study, check_gradients, minimize
from problems import Problem, Real
from problems.slips import slips
from voropt.sheets.layout import response_columns


def fit(analysis):
    return Problem(analysis, {"a": (0, 3)}, minimize="sum((y - m)**2)", data={"m": [1, 2, 3]})


def scattering(scatter, objective="y"):
    return Problem(lambda x: {"y": x["a"] ** 2}, {"a": Real(1, 3, scatter=scatter)}, minimize=objective)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (fit(lambda x: {"y": x["a"]}), "'y' is one number"),
        (scattering(stats.uniform(0.9, 0.2)), "adds 0.9 to 1.1"),
        (scattering(0.1, "mean(y) + 3 * std(y)"), "write expected"),
    ],
)
def test_a_likely_slip_is_pointed_out(problem, words):
    with pytest.warns(UserWarning, match=words):
        assert words in minimize(problem, budget=2).message


def test_their_proper_forms_are_not():
    for problem in (fit(None), scattering(stats.uniform(0, 0.1)), scattering(0.1, "mean(y)")):
        assert not list(slips(problem, {"y": np.ones(3)}))


def test_a_sheet_has_a_column_for_each_point_of_a_measured_curve():
    assert response_columns(Study(fit(None)).record) == ["y[0]", "y[1]", "y[2]"]


def test_a_noisy_equality_says_how_closely_it_is_known():
    rng = np.random.default_rng(0)
    problem = Problem(
        lambda x: {"s": x["a"] + rng.normal(0, 0.1)},
        {"a": (1, 5)},
        minimize="a",
        constraints="s == 3",
        noisy=True,
    )
    assert "s == 3 is judged by an estimate" in minimize(problem, budget=9).message


def test_gradients_are_checked_at_a_feasible_design_without_an_objective():
    def analysis(x):
        return {"s": {"value": 10 / x["a"], "gradient": {"a": -10 / x["a"] ** 2}}}

    assert check_gradients(Problem(analysis, {"a": (1, 5)}, constraints="s <= 6")).ok


def test_an_array_s_columns_that_count_from_1_are_pointed_out():
    with pytest.warns(UserWarning, match=r"y\[0\] is the column y\[1\]"):
        assert Study(fit(None)).import_analyses({"a": [1], "y[1]": [1], "y[2]": [2], "y[3]": [3]}) == 1


def test_a_default_objective_that_only_the_first_analysis_lacked_is_minimised(tmp_path):
    def analysis(x):
        return {"g": x["t"]} | ({"objective": (x["t"] - 0.6) ** 2} if x["t"] > 0.2 else {})

    problem = Problem(analysis, {"t": (0, 1)}, constraints="g >= 0.25", x0=[0.1])
    assert minimize(problem, budget=14, directory=tmp_path).x["t"] == pytest.approx(0.6, abs=0.01)
    with pytest.warns(UserWarning, match="cannot be used"):
        assert minimize(problem, budget=14, directory=tmp_path).x["t"] == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize("name", ["Objective", "objectve", "obj", "objective_value"])
def test_one_under_nearly_its_name_is_pointed_out(name):
    problem = Problem(lambda x: {name: x["t"], "g": x["t"]}, {"t": (0, 1)}, constraints="g >= 0.25")
    with pytest.warns(UserWarning, match=f"give minimize = '{name}'"):
        assert "it was not minimised" in minimize(problem).message
