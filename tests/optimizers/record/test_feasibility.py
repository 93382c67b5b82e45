"""What counts as a failure, and as feasible, whatever the units."""

import numpy as np
import pytest

from optimizers import Study, minimize, snapshot
from problems import Choice, Constraint, Integer, Problem


@pytest.mark.parametrize(
    "value",
    [np.ma.masked, np.ma.array([1.0, 2.0], mask=[0, 1]), [1.0, np.ma.masked], {"value": np.ma.masked}],
)
def test_a_masked_value_is_a_failure(value):
    study = Study(Problem(None, {"t": (0, 1)}, minimize="sum(f)"))
    assert "not a finite number" in study.tell([0.5], {"f": value}).failure
    assert study.tell([0.6], {"f": np.ma.array([1.0, 2.0])}).failure is None


def test_a_masked_cell_of_earlier_analyses_is_a_failure():
    study = Study(Problem(None, {"t": (0, 1)}))
    study.import_analyses([[0.1], [0.2]], np.ma.array([[1.0], [0.0]], mask=[[0], [1]]))
    study.import_analyses({"t": [0.3, 0.4], "objective": np.ma.array([2.0, 0.0], mask=[0, 1])})
    assert [a.failure is None for a in study.record.analyses] == [True, False, True, False]


def beam(unit, constraint):
    def analyse(x):
        return {"mass": x["w"] * x["h"], "gap": unit * (1 - 2e6 / (x["w"] * x["h"] ** 3))}

    return Problem(analyse, {"w": (10, 80), "h": (20, 200)}, minimize="mass", constraints=[constraint])


@pytest.mark.parametrize(("method", "budget"), [("voronoi", 20), ("sqp", 90)])
@pytest.mark.parametrize("relation", [">=", "=="])
@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e10])
def test_the_units_of_a_response_do_not_decide_a_limit_of_zero(unit, relation, method, budget, tmp_path):
    result = minimize(beam(unit, f"gap {relation} 0"), method=method, budget=budget, directory=tmp_path)
    assert result.feasible and result.fun == pytest.approx(10 * 2e5 ** (1 / 3), rel=2e-3)
    assert snapshot(tmp_path).result().number == result.number


def test_a_given_tolerance_is_taken_as_it_is_and_a_loosened_one_is_mentioned():
    def told(constraint):
        study = Study(Problem(None, {"t": (0, 9)}, maximize="t", constraints=[constraint]))
        for t, h in enumerate([3e10, -1e10, 2e10, 4e10, 1e10, 0.01]):
            study.tell([t], {"h": h})
        return study.result()

    default, own = told("h == 0"), told(Constraint("h == 0", 1e-4))
    assert default.feasible and "5e-13 of its typical size, and counts as met" in default.message
    assert not own.feasible and "counts as broken" in own.message


def test_a_known_constraint_in_small_units_holds():
    problem = Problem(
        lambda x: x["a"] + x["b"], dict.fromkeys("ab", (0, 1)), constraints="1e-9 * (a - 0.4) == 0"
    )
    assert minimize(problem, budget=6).history["a"].to_numpy() == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [
        ("a < b", (4, 5), (5, 5)),
        ("a < b", (10**9 - 1, 10**9), (10**9, 10**9)),
        ("2 * a + 1 > b", (2, 4), (2, 5)),
        ("0 < a", (1, 0), (0, 0)),
        ("a < 2.5", (2, 0), (3, 0)),
        ("a / 2 < b", (3, 2), (4, 2)),
        ("plate < a", (3, 0), (2, 0)),
    ],
)
def test_a_comparison_of_discrete_variables_is_strict(text, good, bad):
    variables = dict.fromkeys("ab", Integer(0, 10**9)) | {"plate": Choice([1.5, 2])}
    problem = Problem(None, variables, minimize="a", constraints=text)
    found = [problem.assess({"a": a, "b": b, "plate": 2}, {}).feasible for a, b in (good, bad)]
    assert found == [True, False]


def test_the_search_keeps_a_strict_order_and_a_response_at_its_limit_is_mentioned():
    variables = dict.fromkeys("ab", Integer(1, 100))
    problem = Problem(lambda x: (x["a"] - 30) ** 2 + (x["b"] - 25) ** 2, variables, constraints="a < b")
    result = minimize(problem, budget=12)
    assert result.x == {"a": 27, "b": 28} and (result.history["a"] < result.history["b"]).all()
    study = Study(Problem(None, variables, minimize="a", constraints="cracks < 5"))
    study.tell([1, 1], {"cracks": 5})
    assert "Both sides of cracks < 5 are 5" in study.result().message


def test_a_constant_in_a_response_and_its_limit_does_not_loosen_the_limit():
    def analyse(x):
        return {"pressure": 1e6 + 4 / x["t"]}

    problem = Problem(analyse, {"t": (1, 5)}, minimize="t", constraints="pressure <= 1000002")
    study = Study(problem)
    for t in (1, 1.5, 3, 4, 5):
        study.tell([t], analyse({"t": t}))
    assert study.result().x == {"t": 3} and not study.result().checks[0].active
    assert minimize(problem, budget=15).fun == pytest.approx(2, rel=2e-3)
