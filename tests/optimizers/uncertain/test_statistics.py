"""Optimising statistics, against theory."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from optimizers import Study, minimize, snapshot
from optimizers.registry import METHODS
from problems import Choice, Problem, ProblemError, Real

VARIABLES = {"t": Real(1, 4, scatter=0.05), "load": stats.norm(100, 10)}
FIXTURE = Path(__file__).parents[1] / "record" / "fixtures" / "journal-format-4.jsonl"


def rod(x):
    return {"mass": x["t"], "stress": x["load"] / x["t"]}


def chance_at(t):
    return stats.norm.sf((50 * t - 100) / math.hypot(10, 2.5))


def reliable(analysis=rod, limit="chance(stress > 50) <= 1e-3"):
    return Problem(analysis, VARIABLES, minimize="mass", constraints=limit)


@pytest.mark.parametrize(
    ("seed", "limit"),
    [
        (0, "chance(stress > 50) <= 1e-3"),
        (1, "0.999 <= chance(stress <= 50)"),
        (2, "quantile(stress, 0.999) <= 50"),
    ],
)
def test_the_reliable_optimum_is_found_and_its_nominal_design_is_analysed(seed, limit):
    result = minimize(reliable(limit=limit), budget=16, seed=seed)
    assert result.feasible
    assert chance_at(result.x["t"]) <= 1.25e-3
    assert result.fun <= 1.005 * (100 + stats.norm.isf(1e-3) * math.hypot(10, 2.5)) / 50
    assert (result.x["load"], result.responses, result.fun_error) == (100, rod(result.x), 0)
    assert "estimates" in result.message
    assert result.history.loc[result.number, "feasible"]


def test_a_mean_is_estimated_with_its_error_over_names_and_catalogues():
    def cost(x):
        return (x["a"] - 1) ** 2 + 0.1 * (x["size"] - 3) ** 2 + {"cast": 1.0, "forged": 0.0}[x["make"]]

    variables = {"a": Real(-2, 3, scatter=0.5), "size": Choice([1, 3, 6]), "make": Choice(["cast", "forged"])}
    result = minimize(Problem(cost, variables, minimize="expected(objective)"), budget=22)
    assert (result.x["size"], result.x["make"]) == (3, "forged")
    assert cost(result.x) < 0.01
    assert abs(result.fun - cost(result.x) - 0.25) < 4 * result.fun_error < 0.1


def test_a_front_trades_a_mean_against_its_spread():
    variables = {"a": (0, 1), "b": (0, 1), "wind": stats.norm()}
    problem = Problem(
        lambda x: {"y": x["a"] + (1.2 - x["a"]) * x["wind"] + (x["b"] - 0.4) ** 2},
        variables,
        minimize=["expected(y)", "std(y)"],
    )
    front = minimize(problem, budget=24).front
    assert len(front) >= 4
    assert np.ptp(front["a"]) > 0.9
    assert front["fun[1]"].tolist() == pytest.approx(1.2 - front["a"], abs=0.02)
    assert front["fun[0]"].tolist() == pytest.approx(front["a"], abs=0.02)


def test_the_search_keeps_the_scatter_out_of_a_failing_region():
    def analysis(x):
        return {"y": x["t"] + 0 * math.sqrt(x["t"] - 2)}

    result = minimize(Problem(analysis, {"t": Real(1, 4, scatter=0.1)}, minimize="expected(y)"), budget=22)
    assert result.feasible
    assert 2.2 < result.x["t"] < 2.7


def test_a_resumed_run_proposes_what_an_unbroken_one_would_and_keeps_waiting_designs(tmp_path):
    unbroken = minimize(reliable(), budget=10)
    minimize(reliable(), budget=7, directory=tmp_path)
    with Study(reliable(None), directory=tmp_path) as study:
        study.ask()
    resumed = minimize(reliable(), budget=10, directory=tmp_path)
    assert [a.x for a in resumed.analyses] == [a.x for a in unbroken.analyses]
    assert snapshot(tmp_path).result().estimates == unbroken.estimates


def test_nominal_analyses_alone_make_no_design_feasible():
    study = Study(reliable(None))
    for t in np.linspace(1, 4, 12):
        study.tell({"t": t}, rod({"t": t, "load": 100}))
    assert not study.result().feasible
    assert "Too few analyses have varied" in study.result().message


def test_a_search_for_any_feasible_design_stops_only_once_it_is_sure():
    result = minimize(
        Problem(rod, VARIABLES, constraints=["chance(stress > 50) <= 1e-3", "mass <= 2.8"]), budget=25
    )
    assert result.feasible
    assert result.nfev < 25
    assert chance_at(result.x["t"]) < 1e-3


@pytest.mark.parametrize("method", METHODS[1:])
def test_other_methods_refuse_statistics(method):
    with pytest.raises(ProblemError, match="no statistics"):
        minimize(reliable(pytest.fail), method=method)


def test_format_4_still_opens(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "journal.jsonl")
    seen = snapshot(tmp_path)
    assert {name: s.std for name, s in seen.problem.scatters.items()} == pytest.approx(
        {"t": 0.05, "load": 10}
    )
    assert (seen.problem.noisy, len(seen.problem.statistics), seen.record.spent) == (("mass",), 1, 3)
    assert len(seen.record.pending) == 1


def test_a_study_that_had_settled_searches_again_for_a_changed_limit(tmp_path):
    settings = {"directory": tmp_path, "options": {"patience": 2}}
    assert "settled" in (first := minimize(reliable(), **settings)).message
    assert minimize(reliable(), **settings).nfev == first.nfev
    changed = minimize(reliable(limit="chance(stress > 50) <= 0.05"), **settings)
    assert 0.04 < chance_at(changed.x["t"]) < 0.0625


def test_an_answer_from_few_analyses_an_input_says_that_it_may_be_too_cautious(tmp_path):
    assert "Below 11 analyses" in minimize(reliable(), budget=10, directory=tmp_path).message
    assert "more cautious" not in minimize(reliable(), budget=11, directory=tmp_path).message
