"""Noisy responses."""

import math
import random
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from optimizers import Study, minimize
from optimizers.posterior.noisy import fit_noisy
from problems import Choice, Problem, ProblemError


def bowl(x):
    return (x["t"] - 1.5) ** 2


def noisy(truth, size, seed):
    rng = np.random.default_rng(seed)
    return lambda x: truth(x) + size * rng.normal()


def test_intervals_hold_the_true_mean_where_the_model_looks_best():
    scores = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = rng.random((30, 2))
        truth = np.sin(4 * X[:, 0]) + (X[:, 1] - 0.3) ** 2
        model = fit_noisy(X, truth + 0.2 * rng.normal(size=30))
        best = model.mean(X).argmin()
        scores.append((model.mean(X)[best, 0] - truth[best]) / model.std(X)[best, 0])
    assert np.mean(np.abs(scores) < 1.96) >= 0.85
    assert np.std(scores) > 0.4


def test_noise_in_proportion_to_the_response_does_not_bias_its_mean():
    X = np.linspace(0, 1, 200)[:, None]
    truth = np.exp(5 * X[:, 0])
    model = fit_noisy(X, truth * np.random.default_rng(0).lognormal(-0.32, 0.8, 200))
    assert np.mean(model.mean(X)[:, 0] / truth) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_a_mean_and_not_the_luckiest_draw(seed):
    result = minimize(Problem(noisy(bowl, 0.5, seed), {"t": (0, 5)}, noisy=True), budget=24, seed=seed)
    assert bowl(result.x) < 0.3
    assert abs(result.fun - bowl(result.x)) < 3.5 * result.fun_error < 1.2
    assert result.responses["objective"] == result.fun > result.history["objective"].min()
    assert "repeat" in set(result.history["rule"])


def test_repeats_are_told_and_imported_once_each():
    table = {"t": [1, 1, 1, 2], "objective": [0.0, 5.0, 5.0, 2.0]}
    study = Study(Problem(None, {"t": (0, 5)}, noisy=True))
    assert (study.import_analyses(table), study.import_analyses(table)) == (4, 0)
    study.tell({"t": 2}, 2.1)
    assert study.result().x == {"t": 2}
    with pytest.warns(UserWarning, match="declare the problem noisy"):
        Study(Problem(None, {"t": (0, 5)})).import_analyses(table)


def test_repeats_of_one_design_give_their_mean_and_about_its_standard_error():
    values, study = (
        np.random.default_rng(0).normal(10, 2, 25),
        Study(Problem(None, {"t": (0, 5)}, noisy=True)),
    )
    study.tell({"t": 1}, values[0])
    assert math.isnan(study.result().fun_error)
    study.import_analyses({"t": [1] * 24, "objective": values[1:]})
    assert study.result().fun == pytest.approx(values.mean())
    assert 1 <= study.result().fun_error / (values.std(ddof=1) / 5) < 1.5


def test_feasibility_is_judged_by_means_and_an_exact_response_stays_exact():
    study = Study(Problem(None, {"t": (0, 5)}, minimize="mass", constraints="stress <= 10", noisy=["stress"]))
    for t, stresses in {1: [9.5, 13, 12, 13.5, 12], 2: [10.5, 8, 7.5, 8, 8.5]}.items():
        for stress in stresses:
            study.tell({"t": t}, {"mass": 3.0 * t, "stress": stress})
    result = study.result()
    assert (result.x, result.fun, result.fun_error, result.feasible) == ({"t": 2}, 6, 0, True)
    assert result.history["feasible"].tolist() == [False] * 5 + [True] * 5


def test_a_few_designs_are_repeated_in_batches_and_across_a_resume(tmp_path):
    analysis = noisy(lambda x: {"a": 1.0, "b": 0.0, "c": 2.0}[x["kind"]], 0.3, 0)
    problem = Problem(analysis, {"kind": Choice(["a", "b", "c"])}, noisy=True)
    minimize(problem, budget=8, directory=tmp_path)
    with Study(problem, directory=tmp_path) as study:
        waiting = study.ask(5)
    assert sorted(x["kind"] for x in waiting) == ["a", "b", "c"]
    result = minimize(problem, budget=14, directory=tmp_path)
    assert [a.x for a in result.analyses[8:11]] == waiting
    assert (result.x, result.nfev) == ({"kind": "b"}, 14)


def test_a_noisy_front_lists_each_design_once():
    first, second = noisy(lambda x: x["t"], 0.02, 0), noisy(lambda x: (1 - x["t"]) ** 2, 0.02, 1)
    problem = Problem(
        lambda x: {"f": first(x), "g": second(x)}, {"t": (0, 1)}, minimize=["f", "g"], noisy=True
    )
    result = minimize(problem, budget=14)
    assert result.front["t"].is_unique
    assert len(result.front) >= 5
    assert result.front["fun[0]"].tolist() == pytest.approx(result.front["t"], abs=0.05)
    assert all(0 < error < 0.05 for error in result.fun_error)


@pytest.mark.parametrize("seed", range(2))
def test_a_random_analysis_is_pointed_out_and_a_kink_is_not(seed):
    def message(analysis):
        return minimize(Problem(analysis, {"t": (0, 5)}), budget=40, seed=seed).message

    assert "looks random" in message(noisy(bowl, 1.0, seed))
    assert "looks random" not in message(lambda x: abs(x["t"] - 1.5) ** 0.5)


@pytest.mark.parametrize("method", ["sqp", "ga", "voronoi-classic"])
def test_methods_that_would_follow_the_noise_refuse_it(method):
    with pytest.raises(ProblemError, match="follow the noise"):
        minimize(Problem(pytest.fail, {"t": (0, 5)}, noisy=True), method=method)


def test_a_study_that_had_settled_searches_again_for_a_changed_objective(tmp_path):
    analysis = noisy(lambda x: x["t"], 1e-5, 0)
    for aim in (0.3, 0.8):
        problem = Problem(lambda x: {"y": analysis(x)}, {"t": (0, 1)}, minimize=f"(y - {aim})**2", noisy=True)
        result = minimize(problem, directory=tmp_path, options={"patience": 3})
        assert result.x["t"] == pytest.approx(aim, abs=0.01)


def test_repeats_that_agree_are_pointed_out_unless_another_response_is_random():
    def message(*wears):
        study = Study(Problem(None, {"t": (0, 5)}, minimize="wear", constraints="time <= 9", noisy=True))
        study.import_analyses({"t": [1, 1, 2], "wear": [*wears, 7.5], "time": [3.0, 3.0, 4.0]})
        return study.result().message

    assert "exactly the same" in message(1.25, 1.25)
    assert "exactly the same" not in message(1.25, 1.5)


@pytest.mark.parametrize("source", [np.random.default_rng(), random.Random(), stats.norm()])
def test_random_numbers_that_each_worker_would_repeat_are_pointed_out_before_any_analysis(source):
    problem = Problem(lambda x: pytest.fail(repr(source)), {"t": (0, 5)}, noisy=True)
    with warnings.catch_warnings(action="error"), ProcessPoolExecutor(1) as pool:
        for where in ({"workers": 2}, {"executor": pool}):
            with pytest.raises(UserWarning, match="same random numbers"):
                minimize(problem, **where)


def test_threads_share_one_generator_and_need_no_warning():
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as threads:
        problem = Problem(noisy(bowl, 0.5, 0), {"t": (0, 5)}, noisy=True)
        assert minimize(problem, budget=2, executor=threads).nfev == 2


@pytest.mark.parametrize("seed", range(2))
def test_a_penalty_does_not_spoil_the_means(seed):
    analysis = noisy(lambda x: bowl(x) if x["t"] > 0.8 else 1e10, 0.01, seed)
    with pytest.warns(UserWarning, match="looks like a penalty"):
        result = minimize(Problem(analysis, {"t": (0, 3)}, noisy=True), budget=14, seed=seed)
    assert bowl(result.x) < 0.03 and abs(result.fun) < 0.05 and "looks like a penalty" in result.message


@pytest.mark.parametrize(("jump", "said"), [(0.3, [0.3]), (1e-9, [])])
def test_a_response_that_is_taken_as_exact_but_differs_between_repeats_is_named(jump, said):
    study = Study(Problem(None, {"t": (0, 4)}, minimize="wear", constraints="heat <= 9", noisy="wear"))
    for t, luck in [(1, 0), (2, 0), (3, 0), (2, 1)]:
        study.tell({"t": t}, {"wear": t + 0.1 * luck, "heat": t + jump * luck})
    found = [one.figures for one in study.result().findings if one.kind == "noise-undeclared"]
    assert [one["jump"] for one in found if one["response"] == "heat"] == pytest.approx(said)
