import math

import numpy as np
import pytest

from optimizers import Study, minimize, snapshot
from optimizers.modelling.whole_box.spread import input_box, quantile
from optimizers.posterior.whole_box import Cells, OverBox
from optimizers.results.explored import estimates
from problems import Choice, Integer, Problem, ProblemError, Real
from surrogate import KrigingRegressor
from voropt import sensitivity


def bump(a, b):
    return a * np.exp(-a * a - b * b)


def wave(a, b):
    return np.sin(5 * a) / (1 + b * b)


def explored(problem, budget, batch, **keywords):
    study = Study(problem, method=keywords.pop("method", "explore"), budget=budget, **keywords)
    while designs := study.ask(batch):
        for x in designs:
            study.tell(x, problem.analysis(x))
    return study.result()


def true_error(result, function):
    X = result.history[["a", "b"]].to_numpy()
    tests = np.random.default_rng(0).uniform(result.problem.lower, result.problem.upper, (2000, 2))
    truth = function(*tests.T)
    return np.std(KrigingRegressor().fit(X, function(*X.T)).predict(tests) - truth) / truth.std()


def test_batches_find_a_local_feature_that_a_hypercube_blurs():
    problem = Problem(lambda x: bump(**x), {"a": (-2, 6), "b": (-2, 6)})
    ratios = [
        true_error(explored(problem, 50, 5, seed=seed), bump)
        / true_error(explored(problem, 50, 50, seed=seed, method="space-filling"), bump)
        for seed in range(3)
    ]
    assert np.median(ratios) < 0.4


@pytest.mark.parametrize("seed", range(2))
def test_it_stops_at_an_accuracy_that_the_model_really_has(seed):
    problem = Problem(lambda x: {"y": wave(**x), "same": 2.0}, {"a": (0, 1), "b": (0, 2)})
    result = explored(problem, 60, 3, seed=seed, options={"accuracy": 0.02})
    assert result.message.startswith("The accuracy of 2 % is reached.")
    assert result.nfev < 55
    assert true_error(result, wave) < 0.03


def test_a_problem_without_an_objective_resumes_as_if_unbroken(tmp_path):
    problem = Problem(lambda x: {"y": wave(**x)}, {"a": (0, 1), "b": (0, 2)})
    keywords = {"method": "explore", "options": {"initial": 8, "accuracy": 1e-4}}
    minimize(problem, budget=9, directory=tmp_path, **keywords)
    resumed = minimize(problem, budget=11, directory=tmp_path, **keywords)
    assert [a.x for a in resumed.analyses] == [a.x for a in minimize(problem, budget=11, **keywords).analyses]
    for result in (resumed, snapshot(tmp_path).result()):
        assert math.isnan(result.fun)
        assert "From 10 analyses" in result.message
        assert "0.01 % is not reached" in repr(result)
    assert problem.responses == ("objective",)


def test_mixed_variables_known_constraints_failures_and_arrays_go_together():
    def analysis(x):
        size = np.log(x["gap"]) + x["ribs"] * x["a"] + (x["steel"] == "hard")
        return np.nan if x["a"] > 0.75 else {"curve": np.sin(size * np.linspace(0, 0.5, 30))}

    variables = {"a": (0, 1), "gap": Real(0.01, 1, log=True), "ribs": Integer(0, 3), "load": (5, 5)}
    problem = Problem(analysis, variables | {"steel": Choice(["soft", "hard"])}, constraints="gap <= 1.1 - a")
    result = explored(problem, 42, 6)
    table = result.history
    assert (table.gap <= 1.1 - table.a + 1e-9).all()
    assert not table.duplicated(list(problem.variables)).any()
    chosen = table[table.rule == "error"]
    assert len(chosen) >= 18
    assert chosen.failure.notna().mean() < 0.3
    first, *_, last = estimates(result.analyses)
    assert last["errors"]["curve"] < first["errors"]["curve"]
    assert 0.6 < last["covered"] < 0.95
    assert "where analyses seem to fail" in result.message


def test_an_equality_is_kept_and_a_small_space_is_used_up():
    mixture = Problem(
        lambda x: wave(x["a"], x["b"]), dict.fromkeys("abc", (0, 1)), constraints="a + b + c == 1"
    )
    table = explored(mixture, 12, 2, options={"initial": 8}).history
    assert table[["a", "b", "c"]].sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-4)
    assert list(table.rule[-4:]) == ["error"] * 4
    grid = Problem(lambda x: wave(**x), {"a": Integer(0, 3), "b": Integer(0, 2)})
    result = explored(grid, 50, 3, options={"initial": 6})
    assert (result.nfev, result.message[:22]) == (12, "Every allowed design h")


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"target": 1.0}, "needs an objective"),
        ({"surrogate": "rbf"}, "its own models"),
        ({"options": {"accuracy": 5}}, "less than 1"),
        ({"options": {"responses": ["stres"]}}, "Did you mean 'stress'"),
    ],
)
def test_what_does_not_suit_it_is_refused(keywords, said):
    with pytest.raises(ProblemError, match=said):
        minimize(Problem(lambda x: {"stress": x["a"]}, {"a": (0, 1)}), method="explore", **keywords)


@pytest.mark.parametrize("goal", [{}, {"minimize": "y"}])
def test_a_penalty_is_left_out_of_the_model_and_of_the_indices(goal):
    def plane(x):
        return {"y": 1e10 if x["a"] > 0.8 else x["a"] + 3 * x["b"]}

    with pytest.warns(UserWarning, match=r"y = 1e\+10 in analysis \d+ looks like a penalty"):
        result = minimize(Problem(plane, dict.fromkeys("ab", (0, 1)), **goal), method="explore", budget=16)
    assert "y under 0.001 %" in result.message and "seem to fail" in result.message
    with pytest.warns(UserWarning) as said:
        assert sensitivity(result)["total"].tolist() == pytest.approx([0.1, 0.9], abs=0.005)
    assert any("penalty" in str(warning.message) for warning in said)


@pytest.mark.parametrize("name", ["Cd(f)", "s[1]"])
def test_the_indices_tell_of_a_penalty_whatever_its_response_is_called(name):
    problem = Problem(lambda x: {name: 1e10 if x["a"] > 0.8 else x["b"]}, dict.fromkeys("ab", (0, 1)))
    with pytest.warns(UserWarning, match="taken as failed"):
        result = minimize(problem, method="explore", budget=15)
    with pytest.warns(UserWarning) as said:
        sensitivity(result)
    assert any("looks like a penalty" in str(warning.message) for warning in said)


def steep(a, b, c):
    """Nearly all of its variance is in one corner."""
    return (c / np.maximum(a / b**2, 0.8 * np.sqrt(a) / b)) ** 4


def stopped(a, b, c):
    """A plane, but for a stiff stop in 2 % of the box."""
    return a + 40 * np.maximum(b + c - a - 4.5, 0)


@pytest.mark.parametrize("function", [steep, stopped])
@pytest.mark.parametrize("seed", range(2))
def test_a_corner_that_holds_the_variance_is_analysed_before_the_run_ends(function, seed):
    box = {"a": (0.2, 1.2), "b": (1.6, 2.6), "c": (1.6, 2.6)}
    result = explored(
        Problem(lambda x: {"y": function(**x)}, box), 30, 3, seed=seed, options={"accuracy": 0.1}
    )
    assert result.history["y"].max() > 0.5 * function(0.2, 2.6, 2.6)


def test_an_error_is_untested_until_its_trials_are_paid_for(tmp_path):
    problem = Problem(lambda x: {"y": x["a"] + x["b"] ** 2}, dict.fromkeys("ab", (0, 1)))
    keywords = {"method": "explore", "options": {"accuracy": 0.05}}
    short = minimize(problem, budget=17, directory=tmp_path, **keywords)
    (owed,) = (f.figures["trials"] for f in short.findings if f.kind == "accuracy-untested")
    assert "reached" not in short.message
    resumed = minimize(problem, budget=40, directory=tmp_path, **keywords)
    assert "is reached" in resumed.message and "untested" not in resumed.message
    assert abs(resumed.nfev - 17 - owed) <= 1
    assert [a.x for a in resumed.analyses] == [a.x for a in minimize(problem, budget=40, **keywords).analyses]
    assert "That estimate is untested" in minimize(problem, method="explore", budget=16).message


def test_the_indices_tell_of_a_failing_part_that_the_designs_avoided():
    problem = Problem(lambda x: math.nan if x["a"] > 0.7 else x["a"] + x["b"], dict.fromkeys("ab", (0, 1)))
    rng = np.random.default_rng(0)
    study = Study(problem)
    for a, b in [*rng.uniform(0, [0.7, 1], (70, 2)), (0.75, 0.1), (0.75, 0.9), (0.9, 0.5)]:
        study.tell({"a": a, "b": b}, problem.analysis({"a": a, "b": b}))
    with pytest.warns(UserWarning, match="3 of the analyses failed"):
        sensitivity(study)


@pytest.mark.parametrize("seed", range(2))
def test_doubt_gathers_where_a_response_jumps(seed):
    X, probes = np.split(np.random.default_rng(seed).random((560, 2)), [60])
    y = np.where(X.sum(axis=1) > 1, 3 + X[:, 0] ** 2, np.sin(X[:, 1]))
    std = OverBox(Cells(X, probes, input_box([Real(0, 1)] * 2)), y).std(probes)[:, 0]
    apart = np.abs(probes.sum(axis=1) - 1)
    assert np.median(std[apart < 0.03]) > 10 * np.median(std[apart > 0.3])  # kriging gives 2 to 6


def test_a_variable_with_steps_is_spread_evenly_over_them():
    codes = quantile(Real(1, 2, step=0.5), (np.arange(6) + 0.5) / 6)
    assert codes.tolist() == [1, 1, 1.5, 1.5, 2, 2]
