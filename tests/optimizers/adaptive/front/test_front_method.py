"""The search, on problems whose fronts are known."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optimizers import Study, minimize
from optimizers.record.front import hypervolume
from problems import Choice, Integer, Problem

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = {"a": (0, 1), "b": (0, 1)}
ARC = 1.1**2 - np.pi / 4  # the hypervolume of a quarter circle


def arc(x):
    return {"cost": 1e6 * x["a"], "life": -1e-5 * x["b"], "radius": np.hypot(x["a"], x["b"])}


def on_arc(constraint, analysis=arc):
    return Problem(analysis, SQUARE, minimize="cost", maximize="life", constraints=constraint)


def share(result):
    return hypervolume(result.front[["a", "b"]].to_numpy(), np.zeros(2), np.ones(2)) / ARC


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("constraint", "budget"), [("radius >= 1", 20), ("radius == 1", 36), ("a^2 + b^2 == 1", 16)]
)
def test_a_concave_front_on_a_limit_is_found_in_any_units(constraint, budget, seed):
    result = minimize(on_arc(constraint), budget=budget, seed=seed)
    assert share(result) > 0.85
    assert result.x["a"] == pytest.approx(0.707, abs=0.1)
    assert not result.converged
    assert "not verified" in result.message


def test_a_limit_on_an_objective_keeps_the_search_to_that_part():
    result = minimize(on_arc(["radius >= 1", "cost <= 5e5"]), budget=20)
    assert len(result.front) >= 8
    assert result.front["cost"].max() == pytest.approx(5e5, rel=0.15)


def test_a_batch_spreads_along_the_front():
    study = Study(on_arc("radius >= 1"))
    for size in (4, 4, 4, 4, 4):
        for x in study.ask(size):
            study.tell(x, arc(x))
    assert share(study.result()) > 0.8


def test_the_front_is_found_beside_failures():
    def analysis(x):
        return arc(x) | ({"radius": np.nan} if x["a"] + x["b"] < 0.8 or x["a"] > 0.9 else {})

    assert share(minimize(on_arc("radius >= 1", analysis), budget=28)) > 0.7


def test_each_material_gets_its_part_of_the_front():
    def bar(x):
        density, price = {"steel": (3.0, 1.0), "alloy": (1.0, 3.0), "lead": (4.0, 4.0)}[x["material"]]
        return {"mass": density * x["n"] * (1 + x["t"]), "cost": price * x["n"] * (2 - x["t"])}

    variables = {"material": Choice(["steel", "alloy", "lead"]), "n": Integer(2, 9), "t": (0, 1)}
    front = minimize(Problem(bar, variables, minimize=["mass", "cost"]), budget=24).front
    assert set(front["material"]) == {"steel", "alloy"}
    assert set(front["n"]) == {2}


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    problem = on_arc("radius >= 1")
    minimize(problem, budget=6, directory=tmp_path)
    resumed, unbroken = minimize(problem, budget=9, directory=tmp_path), minimize(problem, budget=9)
    assert [a.x for a in resumed.analyses] == [a.x for a in unbroken.analyses]


def test_without_a_budget_it_stops_unverified_and_goes_on_for_another_objective(tmp_path):
    def bowl(x):
        return {"near": (x["a"] - 0.3) ** 2, "far": (x["a"] - 0.6) ** 2}

    options = {"options": {"patience": 4, "accuracy": 0.05}, "directory": tmp_path}
    result = minimize(Problem(bowl, {"a": (0, 1)}, minimize=["near", "far"]), **options)
    assert result.nfev < 25
    assert "stopped improving" in result.message
    assert "not verified" in result.message
    assert not result.converged
    again = minimize(Problem(bowl, {"a": (0, 1)}, minimize=["near", "a"]), **options)
    assert again.nfev >= result.nfev + 4
    assert again.front["a"].min() < 0.02


def test_objectives_that_agree_lead_to_their_one_optimum():
    def bowl(x):
        return {"p": (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2}

    result = minimize(Problem(bowl, SQUARE, minimize=["p", "2 * p + 1"]), budget=16)
    assert result.fun[0] < 1e-3


def test_ga_is_nsga2():
    result = minimize(on_arc("radius >= 1"), method="ga", budget=600)
    assert share(result) > 0.88
    formulas = Problem(lambda x: {}, SQUARE, minimize=["a", "b"], constraints="a^2 + b^2 >= 1")
    assert share(minimize(formulas, method="ga", budget=300)) > 0.85


def test_objectives_that_do_not_compete_get_their_one_design_once():
    def beam(x):
        area = x["width"] * x["height"]
        return {"mass": 7.85e-3 * area, "cost": 2 + 0.05 * area, "stress": 6e6 / (area * x["height"])}

    sizes = {"width": (10, 80), "height": (20, 120)}
    result = minimize(Problem(beam, sizes, minimize=["mass", "cost"], constraints="stress <= 250"), budget=16)
    apart = (result.history[list(sizes)] - list(result.x.values())).abs().max(axis=1)
    assert result.x == pytest.approx({"width": 10, "height": 2400**0.5}, rel=1e-3)
    assert (apart < 1e-4).sum() <= 3


@pytest.mark.parametrize("seed", range(2))
def test_a_front_of_one_design_leaves_the_budget_to_other_places(seed):
    def bowl(x):
        return {"p": (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2}

    result = minimize(Problem(bowl, SQUARE, minimize=["p", "2 * p + 1"]), budget=32, seed=seed)
    designs = result.history[list(SQUARE)].to_numpy()
    assert result.fun[0] < 1e-4
    assert (cdist(designs, designs, "chebyshev") < 0.02).sum(axis=1).max() <= 7
