import math

import numpy as np
import pytest

from problems import AnalysisError, Choice, Constraint, Integer, Problem, ProblemError, Real
from problems.formulation import Formulation
from problems.responses import read_responses

BOX = {"w": (1, 2), "h": (1, 4)}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Problem(None, {"w": (2, 1)}), "'w'.*Swap"),
        (lambda: Problem(None, {"w": (0, math.nan)}), "finite"),
        (lambda: Problem(None, {"w": [1, 2, 3]}), "Choice"),
        (lambda: Problem(None, {}), "at least one"),
        (lambda: Problem("solver", BOX), "function"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0, 1.5), "whole"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice([1, "a"]), "not both"),
        (lambda: Problem(None, BOX, minimize="w", maximize="w"), "given twice"),
        (lambda: Problem(None, BOX, minimize=[]), "empty"),
        (lambda: Problem(None, BOX, minimize=[f"w + {k}" for k in range(6)]), "at most 5"),
        (lambda: Problem(None, BOX, constraints=["stress"]), "compares nothing"),
        (lambda: Problem(None, BOX, constraints=["w = 1"]), "=="),
        (lambda: Problem(None, BOX, constraints=["1 <= 2"]), "names no variable"),
        (lambda: Problem(None, {"m": Choice(["a", "b"])}, minimize="m"), "among names"),
        (lambda: Problem(None, BOX, x0={"w": 3, "h": 1}), "does not allow"),
        (lambda: Problem(None, BOX, x0={"W": 1, "h": 1}), "Did you mean 'w'"),
        (lambda: Constraint("w <= 1", tolerance=-1), "tolerance"),
    ],
)
def test_mistakes(build, message):
    with pytest.raises(ProblemError, match=message):
        build()


@pytest.mark.parametrize(
    ("text", "violation"),
    [
        ("s <= 200", 0.25),
        ("200 >= s", 0.25),
        ("s >= 500", 0.5),
        ("s - 240 <= 0", 10),
        ("-s >= -200", 0.25),
        ("s == 500", 0.5),
        ("100 * h >= s", 0.25),
        ("0 <= s <= 300", 0),
        ("[s, 2 * s] <= 400", 0.25),
        ("sqrt(-s) <= 1", math.inf),
    ],
)
def test_violation_is_the_excess_over_the_size_of_the_limit(text, violation):
    problem = Problem(None, BOX, minimize="w", constraints=text)
    x, responses = {"w": 1.0, "h": 2.0}, {"s": 250.0}
    assert problem.assess(x, responses).violation == pytest.approx(violation)
    formulation = Formulation(problem, responses)
    g = formulation.evaluate(problem.encode(x)[None], formulation.flatten(responses)[None])[1]
    assert formulation.violations(g).max() == pytest.approx(violation)


@pytest.mark.parametrize(
    ("constraint", "feasible"),
    [
        ("s <= 1", False),
        ("s == 1", True),
        (Constraint("s <= 1", 1e-3), True),
        (Constraint("s == 1", 0), False),
    ],
)
def test_tolerances(constraint, feasible):
    problem = Problem(None, BOX, minimize="w", constraints=[constraint])
    assert problem.assess({"w": 1, "h": 1}, {"s": 1.00005}).feasible is feasible


def test_a_missing_response_lists_those_returned():
    with pytest.raises(ProblemError, match=r"returned: mass, stress\. Did you mean 'stress'"):
        Problem(None, BOX, minimize="stres").assess({"w": 1, "h": 1}, {"mass": 1.0, "stress": 2.0})


def test_decoding_gives_allowed_values_of_plain_types():
    variables = {"r": Real(1e-4, 0.2), "i": Integer(1, 8), "c": Choice([5, 2, 3]), "n": Choice(["a", "b"])}
    design = Problem(None, variables).decode(np.array([0.2 + 1e-16, 2.6, 4.2, 0.7]))
    assert design == {"r": 0.2, "i": 3, "c": 5, "n": "b"}
    assert [type(value) for value in design.values()] == [float, int, int, str]


def test_the_chain_rule_through_formulas_and_moving_limits():
    problem = Problem(
        None, BOX, maximize="w * sum(f)", constraints=["f / [w, h] >= -2 * h^2", "f <= 3", "w == h"]
    )
    formulation = Formulation(problem, {"f": np.zeros(2)})

    def responses(x):
        return np.column_stack([x[:, 0] * x[:, 1], x[:, 1] ** 2])

    x = np.array([[1.5, 2.0]])
    df, dg = formulation.linearize(x[0], responses(x)[0], np.array([[2.0, 1.5], [0.0, 4.0]]))
    f, g = formulation.evaluate(x, responses(x))
    moved_f, moved_g = formulation.evaluate(x + 1e-7 * np.eye(2), responses(x + 1e-7 * np.eye(2)))
    assert f[0] == -10.5
    np.testing.assert_allclose(df, (moved_f - f) / 1e-7, atol=1e-5)
    np.testing.assert_allclose(dg, (moved_g - g).T / 1e-7, atol=1e-5)
    assert formulation.known.tolist() == [False] * 4 + [True]


def test_one_number_is_the_only_response_in_use():
    assert read_responses(Problem(None, BOX), np.float32(2))[0] == {"objective": 2.0}
    output = {"value": 3, "gradient": {"w": 1}}
    assert read_responses(Problem(None, BOX, minimize="m"), output) == ({"m": 3.0}, {"m": {"w": 1.0}})


@pytest.mark.parametrize("bad", [math.nan, math.inf, None, "12", 1j, [1, math.nan], []])
def test_only_a_response_in_use_must_be_a_finite_number(bad):
    problem = Problem(None, BOX, minimize="m")
    assert read_responses(problem, {"m": 1, "other": bad})[0] == {"m": 1.0}
    with pytest.raises(AnalysisError, match="'m'"):
        read_responses(problem, {"m": bad})
