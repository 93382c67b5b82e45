"""Cheap levels guide the search, and the answer rests on true analyses alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from optimizers import minimize
from optimizers.modelling.correction import Correction
from problems import AnalysisError, Fidelity, Problem, ProblemError, Stage

VARIABLES = {"b": (1, 3), "h": (1, 4), "c": (0, 3)}
BRIEF = {"patience": 1}  # looking elsewhere takes most of the time, and one test does so
TWO = Fidelity([8, 1], cost=[1, 20])


def beam(x):
    """Truly the optimum is 2, at b = 1, h = 2 and c = 1. A coarse mesh understates the stress."""
    error = 0.002 * (x["mesh"] ** 2 - 1)
    stress = 4 / (x["b"] * x["h"] ** 2) * (1 - error * (1 + 0.1 * x["h"]))
    return {"mass": x["b"] * x["h"] + (x["c"] - 1 - error) ** 2, "stress": stress}


def problem(analysis=beam, mesh=TWO, minimize="mass"):
    return Problem(analysis, VARIABLES | {"mesh": mesh}, minimize=minimize, constraints="stress <= 1")


def kinds(result):
    return {finding.kind for finding in result.findings}


def is_optimal(result):
    true = beam(result.x | {"mesh": 1})
    return result.x["mesh"] in (1, "fine") and true["stress"] <= 1.00001 and true["mass"] < 2.002


@pytest.mark.parametrize("seed", range(3))
def test_a_cheap_level_saves_true_analyses_and_is_not_taken_for_the_truth(seed):
    costs = []
    result = minimize(
        problem(),
        seed=seed,
        options=BRIEF if seed else None,
        callback=lambda p: costs.append((p.cost, p.feasible and p.fun)),
    )
    assert result.converged and is_optimal(result) and "level-helped" in kinds(result)
    true = sum(a.x["mesh"] == 1 for a in result.analyses)
    assert result.cost == pytest.approx(true + (result.nfev - true) / 20)
    whole = minimize(problem(mesh=(1, 1)), seed=seed, target=2.002)
    assert next(cost for cost, fun in costs if fun and fun < 2.002) < whole.nfev


@pytest.mark.parametrize("cheap", [lambda x: beam(x | {"h": 5 - x["h"], "b": 4 - x["b"]}), lambda x: 1 / 0])
def test_a_level_that_misleads_or_fails_is_dropped(cheap):
    result = minimize(problem(lambda x: beam(x) if x["mesh"] == 1 else cheap(x)), options=BRIEF)
    assert result.converged and is_optimal(result) and "levels-dropped" in kinds(result)


@pytest.mark.parametrize("budget", [1, 2])
def test_a_small_budget_still_ends_with_a_true_analysis(budget):
    result = minimize(problem(), budget=budget)
    assert result.x["mesh"] == 1 and result.cost <= budget and not result.converged


def test_cheap_analyses_alone_give_no_answer():
    with pytest.raises(AnalysisError, match="true fidelity"):
        minimize(problem(), callback=lambda progress: progress.finished == 6)


def test_a_level_that_costs_nearly_as_much_is_not_searched():
    result = minimize(problem(mesh=Fidelity([2, 1], cost=[3, 4])), budget=12)
    assert result.cost == result.nfev == 12 and kinds(result) & {"levels-too-dear", "levels-unused"}


@pytest.mark.parametrize("method", ["sqp", "explore"])
def test_other_methods_keep_to_the_true_level_and_say_so(method):
    result = minimize(problem(), method=method, budget=9)
    assert {a.x["mesh"] for a in result.analyses} == {1} and "levels-unused" in kinds(result)


def test_named_levels_work_with_workers():
    def named(x):
        return beam(x | {"mesh": {"coarse": 8, "fine": 1}[x["mesh"]]})

    with ThreadPoolExecutor(3) as pool:
        result = minimize(
            problem(named, Fidelity(["coarse", "fine"], cost=[1, 20])), executor=pool, options=BRIEF
        )
    assert is_optimal(result)


def test_the_answer_is_analysed_at_three_levels():
    result = minimize(problem(mesh=Fidelity([4, 2, 1], cost=[1, 8, 64])), options=BRIEF)
    assert {a.x["mesh"] for a in result.analyses if a.x | {"mesh": 1} == result.x} == {4, 2, 1}


def test_a_resumed_run_chooses_as_an_unbroken_one(tmp_path):
    for stop in (9, 6):
        with pytest.raises(KeyboardInterrupt):
            minimize(problem(), budget=5, directory=tmp_path, callback=interrupting(stop))
    resumed, unbroken = minimize(problem(), budget=5, directory=tmp_path), minimize(problem(), budget=5)
    assert [a.x for a in resumed.analyses] == [a.x for a in unbroken.analyses]


def interrupting(count):
    def callback(progress):
        if progress.finished == count:
            raise KeyboardInterrupt

    return callback


@pytest.mark.parametrize("seed", range(2))
def test_a_changed_constant_starts_from_what_the_earlier_analyses_showed(tmp_path, seed):
    coarse = minimize(problem(mesh=(8, 8)), budget=18, seed=seed, directory=tmp_path)
    fine = minimize(problem(mesh=(1, 1)), budget=18 + 6, seed=seed, directory=tmp_path)
    assert fine.analyses[18].x == coarse.x | {"mesh": 1}
    assert fine.feasible and fine.fun < 2.05


def test_a_constant_that_becomes_a_fidelity_keeps_its_analyses(tmp_path):
    coarse = minimize(problem(mesh=(8, 8)), budget=20, directory=tmp_path)
    result = minimize(problem(), budget=10, directory=tmp_path, target=2.002)
    assert is_optimal(result) and result.analyses[0].x == coarse.analyses[0].x
    assert sum(a.rule == "initial" for a in result.analyses[20:]) == 0


def test_a_front_holds_only_true_designs():
    result = minimize(
        problem(mesh=Fidelity([8, 1], cost=[1, 5]), minimize=["mass", "stress"]),
        budget=12,
        callback=lambda p: len(p.front) == 4,
    )
    assert len(result.front) >= 4 and set(result.front["mesh"]) == {1} and result.nfev > result.cost


def test_levels_work_with_stages():
    stages = {
        "drawing": Stage(lambda x: beam(x | {"mesh": 1})["mass"], ["b", "h", "c"], ["mass"], cost=0.01),
        "static": Stage(lambda x: beam(x | {"c": 1}), ["b", "h", "mesh"], ["stress"]),
    }
    result = minimize(problem(stages), options=BRIEF)
    assert result.converged and is_optimal(result) and result.cost < 0.5 * result.nfev


def test_the_correction_learns_a_factor_and_an_offset_and_meets_its_pairs():
    u = np.random.default_rng(0).random((40, 3))
    cheap = np.column_stack([1 + np.sin(5 * u[:, 0]) + u[:, 1], u[:, 2]])
    true = cheap * [1.2, 1.0] + [0.1, 0.0]
    correction = Correction(u[:12], cheap[:12], true[:12], np.ones((2, 3)), np.ones((2, 3), bool))
    found, errors = correction(u, cheap)
    assert np.abs(found - true)[:12].max() < 1e-6 and errors[:12].max() < 1e-4
    assert np.abs(found - true).max() < 0.1 * np.abs(cheap - true).max()


def test_a_level_that_leads_to_where_the_true_one_fails_is_dropped():
    result = minimize(problem(lambda x: 1 / 0 if x["mesh"] == 1 and x["h"] < 2.2 else beam(x)), target=2.6)
    assert result.feasible and result.fun <= 2.6


def test_an_array_whose_length_follows_the_level_is_refused_after_one_true_analysis():
    with pytest.raises(ProblemError, match="At mesh = 1.*8 entries, but had 1.*Every level") as caught:
        minimize(problem(lambda x: beam(x) | {"stress": np.full(9 - x["mesh"], beam(x)["stress"])}))
    assert caught.value.result is None


def test_a_level_that_was_never_analysed_is_not_said_to_have_helped():
    assert "level-helped" not in kinds(minimize(problem(), budget=1))


@pytest.mark.parametrize("only_if", [None, "s <= 0.9"])
def test_the_cheap_level_is_searched_again_after_a_stage_is_set_aside(tmp_path, only_if):
    meshes = []

    def run(load, **settings):
        def modal(x):
            meshes.append(x["mesh"])
            return load / x["h"] ** 2 * (1 - 0.001 * (x["mesh"] - 1))

        modal.fingerprint = {"deck": str(load)}
        stages = {
            "static": Stage(lambda x: 1.5 / x["h"], outputs=["s"]),
            "modal": Stage(modal, outputs=["f"], only_if=only_if),
        }
        staged = Problem(stages, {"h": (1, 4), "mesh": TWO}, minimize="h", constraints=["s <= 1", "f <= 1"])
        meshes.clear()
        return minimize(staged, directory=tmp_path, options={"patience": 0}, **settings)

    assert "level-helped" in kinds(run(4))
    result = run(9, on_change="discard")
    assert result.converged and result.fun == pytest.approx(3, rel=1e-3)
    assert "level-helped" in kinds(result) and meshes[:3] == [8, 8, 8]


def test_a_look_on_the_cheap_level_does_not_stand_for_a_limit_that_was_changed_since(tmp_path):
    before = minimize(problem(), directory=tmp_path, options=BRIEF)
    assert "level-helped" in kinds(before)
    tighter = Problem(beam, VARIABLES | {"mesh": TWO}, minimize="mass", constraints="stress <= 0.5")
    idle = minimize(tighter, directory=tmp_path, budget=int(before.cost))
    assert not idle.converged and "level-helped" not in kinds(idle)
    result = minimize(tighter, directory=tmp_path, options=BRIEF)
    assert result.converged and result.fun == pytest.approx(8**0.5, rel=1e-3)
    levels = [analysis.x["mesh"] for analysis in result.analyses[before.nfev :]]
    assert "level-helped" in kinds(result) and levels.count(8) > levels.count(1)
