"""The search runs a dear stage only where it needs it, and its answer has had every stage."""

import numpy as np
import pytest

from optimizers import Study, minimize
from problems import Problem, Stage


def beam(limit=50.0, crash=None, minimize="mass", **settings):
    """The optimum is b = 1 and h = 2, where the intrusion is 2."""
    stages = {
        "static": Stage(
            lambda x: {"mass": x["b"] * x["h"] + (x["c"] - 1) ** 2, "stress": 4 / x["b"] / x["h"] ** 2},
            outputs=["mass", "stress"],
        ),
        "crash": Stage(crash or (lambda x: 4 / x["h"]), ["h"], ["intrusion"], cost=19, **settings),
    }
    variables = {"b": (1, 3), "h": (1, 4), "c": (0, 3)}
    return Problem(stages, variables, minimize=minimize, constraints=["stress <= 1", f"intrusion <= {limit}"])


def answer_of(result):
    return next(analysis for analysis in result.analyses if analysis.number == result.number)


@pytest.mark.parametrize("seed", range(3))
def test_a_dear_stage_whose_limit_is_far_off_is_seldom_run(seed):
    result = minimize(beam(), seed=seed, options={"patience": 8})
    assert result.converged and result.fun == pytest.approx(2, rel=1e-3)
    assert set(answer_of(result).stages) == {"static", "crash"}
    assert result.responses["intrusion"] == 4 / result.x["h"]
    assert result.cost < 0.5 * result.nfev
    assert result.nfev == len({tuple(a.x.values()) for a in result.analyses})


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_that_the_dear_stages_model_did_not_foresee_is_met(seed):
    """A narrow rise covers the optimum, and ends at h = 2.1."""
    result = minimize(
        beam(crash=lambda x: 1 + 49 * np.exp(1 - ((x["h"] - 2) / 0.1) ** 2)),
        seed=seed,
        budget=25,
        target=2.12,
    )
    assert result.feasible and 1 + 49 * np.exp(1 - ((result.x["h"] - 2) / 0.1) ** 2) <= 50.001
    assert result.fun < 2.12 and result.cost <= 25


@pytest.mark.parametrize("budget", [1, 4])
def test_a_small_budget_still_ends_with_a_whole_analysis(budget):
    result = minimize(beam(1.6), budget=budget)
    assert budget - 1 < result.cost <= budget and len(answer_of(result).stages) == 2


def test_a_stage_is_never_run_where_its_condition_is_false():
    result = minimize(
        beam(1.6, only_if="stress <= 0.5"), x0={"b": 1, "h": 1, "c": 0}, options={"patience": 1}
    )
    assert result.converged and result.fun == pytest.approx(8**0.5, rel=1e-3)
    assert all(a.responses["stress"] <= 0.50001 for a in result.analyses if "crash" in a.stages)
    assert not any(a.failure for a in result.analyses)


def test_a_resumed_run_chooses_as_an_unbroken_one(tmp_path):
    def course(result):
        return [(a.x, sorted(a.stages)) for a in result.analyses]

    for stop in (7, 5):
        minimize(beam(1.6), budget=7, directory=tmp_path, callback=lambda p, stop=stop: p.finished == stop)
    assert course(minimize(beam(1.6), budget=7, directory=tmp_path)) == course(minimize(beam(1.6), budget=7))


def test_a_caller_who_asks_in_batches_gets_a_whole_answer():
    problem = beam(1.6)
    study = Study(problem, options={"patience": 5})
    while designs := study.ask(3):
        for x in designs:
            static = problem.stages["static"].given.analysis(x) if "static" in x.stages else {}
            study.tell(x, static | ({"intrusion": 4 / x["h"]} if "crash" in x.stages else {}))
    assert study.result().converged and study.result().fun == pytest.approx(2.5, rel=1e-3)


def test_every_design_of_a_front_has_had_every_stage():
    result = minimize(beam(minimize=["mass", "stress"]), budget=9)
    assert len(result.front) >= 4 and result.front["intrusion"].notna().all() and result.cost < result.nfev


@pytest.mark.parametrize("seed", range(2))
def test_sellars_loop_is_closed_without_iterating_it(seed):
    stages = {
        "first": Stage(
            lambda x: x["z1"] ** 2 + x["z2"] + x["x"] - 0.2 * x["y2"], ["z1", "z2", "x", "y2"], ["y1"]
        ),
        "second": Stage(lambda x: abs(x["y1"]) ** 0.5 + x["z1"] + x["z2"], ["z1", "z2", "y1"], ["y2"]),
    }
    variables = {"z1": (-10, 10), "z2": (0, 10), "x": (0, 10), "y1": (1, 50), "y2": (-5, 24)}
    problem = Problem(stages, variables, minimize="x**2 + z2 + y1 + exp(-y2)", constraints="y1 >= 3.16")
    result = minimize(problem, seed=seed, budget=30, options={"patience": "auto"})
    assert result.cost < 22, "a predictable problem needs no long look elsewhere"
    assert result.converged and result.fun == pytest.approx(3.18339, rel=1e-3)
    for name in ("y1", "y2"):
        assert result.responses[f"{name}_output"] == pytest.approx(result.x[name], rel=1e-3)


def test_a_stage_that_fails_about_the_optimum_is_not_tried_there_again_and_again():
    result = minimize(beam(crash=lambda x: 4 / x["h"] if x["h"] > 2.4 else 1 / 0), budget=30, target=2.6)
    assert result.feasible and result.fun <= 2.6


def test_a_stage_that_only_passes_or_fails_is_never_assumed():
    result = minimize(beam(0.5, crash=lambda x: x["h"] < 2.4), budget=40, target=2.5)
    assert result.feasible and result.fun <= 2.5 and all(len(a.stages) == 2 for a in result.analyses)


def test_a_design_whose_skipped_stage_was_run_for_another_becomes_the_answer():
    problem = beam()
    study = Study(problem, options={"patience": 1})
    static = problem.stages["static"].given.analysis
    study.tell(best := {"b": 1.0, "h": 2.0, "c": 1.0}, static(best))
    for x in ({"b": 2.0, "h": h, "c": h / 2} for h in (2.0, 3.0, 4.0)):
        study.tell(x, static(x) | {"intrusion": 4 / x["h"]})
    while designs := study.ask():
        (x,) = designs
        study.tell(x, static(x) | ({"intrusion": 4 / x["h"]} if "crash" in x.stages else {}))
    assert study.result().converged and study.result().fun == pytest.approx(2, rel=1e-4)
