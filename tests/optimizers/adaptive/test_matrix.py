"""Every adaptive method, on every kind of problem that it accepts, meets the same awkward inputs."""

import warnings
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from optimizers import Study, minimize
from optimizers.adaptive import recipes
from optimizers.adaptive.loop import AdaptiveMethod
from optimizers.registry import ADAPTIVE
from problems import Integer, Problem, ProblemError, Real

BOX = {"a": (0, 1), "b": (0, 1)}
LIMIT = {"constraints": "life >= 60"}
KINDS = {
    "one objective": (BOX, {"minimize": "mass", **LIMIT}),
    "many variables": (BOX | {f"c{i}": (0, 1) for i in range(29)}, {"minimize": "mass", **LIMIT}),
    "front": (BOX, {"minimize": "mass", "maximize": "life"}),
    "noise": (BOX, {"minimize": "mass", "noisy": ["life"], **LIMIT}),
    "scatter": (
        BOX | {"b": Real(0, 1, scatter=0.01)},
        {"minimize": "mass", "constraints": "expected(life) >= 60"},
    ),
    "no objective": (BOX, {}),
}
TAKES = {
    "voronoi": ("one objective", "many variables", "front", "noise", "scatter"),
    "voronoi-classic": ("one objective",),
    "explore": ("one objective", "many variables", "front", "noise", "no objective"),
    "space-filling": ("one objective", "many variables", "front", "noise", "no objective"),
}
PAIRS = [(method, kind) for method in ADAPTIVE for kind in TAKES[method]]
every_pair = pytest.mark.parametrize(("method", "kind"), PAIRS)


def part(x):
    return {"mass": 1 - x["a"] + x["b"] ** 2, "life": 50 + 100 * x["a"] * x["b"] + 10 * x["a"]}


def problem_of(kind, analysis=part):
    variables, goals = KINDS[kind]
    return Problem(analysis, variables, **goals)


def earlier_rows(kind, analysis=part):
    """Enough that the next design comes from a model. Every fourth lies where `a` is above 0.75."""
    names = list(KINDS[kind][0])
    X = np.random.default_rng(0).random((len(names) + 14, len(names)))
    X[:, 0] = (np.arange(len(X)) % 4 + X[:, 0]) / 4
    designs = [dict(zip(names, row, strict=True)) for row in X]
    return [x | analysis(x) for x in designs]


def run(method, kind, analysis=part, budget=2, **keywords):
    """Only 'explore' would want more designs than the earlier rows before its first model."""
    options = {"initial": 8} if method == "explore" else {}
    keywords = {"earlier": earlier_rows(kind, analysis), "budget": budget, "options": options} | keywords
    return minimize(problem_of(kind, analysis), method=method, **keywords)


def spoilt(value):
    return lambda x: part(x) | ({"life": value} if x["a"] > 0.75 else {})


def chosen(result):
    return [analysis.x for analysis in result.analyses if not analysis.imported]


@pytest.mark.parametrize(("method", "kind"), [(m, k) for m in ADAPTIVE for k in KINDS if k not in TAKES[m]])
def test_a_kind_is_refused_with_a_reason(method, kind):
    with pytest.raises(ProblemError, match=r"(?i)(use|method=|make) .*\.$|did not return it"):
        minimize(problem_of(kind), method=method, budget=1)


@every_pair
def test_a_penalty_a_failure_and_a_masked_value_mean_the_same(method, kind):
    results, models = [], (method, kind) != ("space-filling", "no objective")
    for value in (1e30, np.nan, np.ma.masked):
        warns = models and value == 1e30
        with pytest.warns(UserWarning, match="looks like a penalty") if warns else nullcontext():
            results.append(run(method, kind, spoilt(value)))
    penalty, failure, masked = results
    assert chosen(masked) == chosen(failure) and len(chosen(penalty)) == 2
    assert ("penalty" if models else "penalty-unused") in {finding.kind for finding in penalty.findings}
    for result in results if kind != "no objective" else ():
        history = result.history
        assert result.x["a"] <= 0.75 and result.responses["life"] < 200
        assert history["failure"].notna().tolist() == (history["a"] > 0.75).tolist()
        assert (result.front["a"] <= 0.75).all()


@every_pair
def test_a_warm_start_costs_nothing_and_a_resumed_run_is_the_unbroken_one(method, kind, tmp_path):
    run(method, kind, budget=1, directory=tmp_path)
    resumed, unbroken = run(method, kind, directory=tmp_path), run(method, kind)
    assert resumed.nfev == 2 and len(resumed.analyses) == len(earlier_rows(kind)) + 2
    if method == "voronoi-classic":  # it spends the last two analyses of any budget on its optimum
        assert [analysis.rule for analysis in resumed.analyses[-2:]] == ["optimum"] * 2
    elif method != "space-filling":  # whose hypercube is as large as the budget
        assert chosen(resumed) == chosen(unbroken)
    old = [tuple(analysis.x.values()) for analysis in resumed.analyses if analysis.rule != "repeat"]
    assert len(set(old)) == len(old)


@every_pair
def test_a_repeat_counts_only_where_there_is_noise(method, kind):
    rows = earlier_rows(kind)
    again = [row | {"life": row["life"] + 1} for row in rows[:3]]
    with (
        nullcontext() if kind == "noise" else pytest.warns(UserWarning, match="3 earlier .* repeat a design")
    ):
        result = run(method, kind, earlier=pd.DataFrame(rows + again), budget=1)
    study = Study(result.problem, method=method)
    study.import_analyses(result)
    assert len(study.record.observations.good) == len(rows) + 1 + 3 * (kind == "noise")


class Broken(LinearRegression):
    def fit(self, X, y):
        raise NameError("a slip of the pen")


@every_pair
def test_a_users_model_that_raises_is_named_or_refused(method, kind):
    if method in ("explore", "space-filling") or kind in ("noise", "scatter"):
        with pytest.raises(ProblemError, match="Leave out the surrogate"):
            run(method, kind, surrogate=Broken())
        return
    with pytest.warns(RuntimeWarning, match="slip of the pen"):
        result = run(method, kind, surrogate=Broken(), budget=20)
    assert result.nfev == 2 and not result.converged
    assert result.findings[0].kind == "model-broken" and "slip of the pen" in result.message


@pytest.mark.parametrize(
    ("recipe", "kind"),
    [
        (recipes.ONE_OBJECTIVE, "one objective"),
        (recipes.MANY_VARIABLES, "many variables"),
        (recipes.FRONT, "front"),
        (recipes.NOISE, "noise"),
        (recipes.SCATTER, "scatter"),
        (recipes.EXPLORE, "one objective"),
        (recipes.CLASSIC, "one objective"),
    ],
)
def test_when_our_own_model_fails_the_run_goes_on_and_says_so(recipe, kind):
    def singular(_):
        raise np.linalg.LinAlgError("singular")

    def method(context):
        return AdaptiveMethod(replace(recipe, rules=(singular,), initial=lambda *_: 8), context)

    with warnings.catch_warnings(record=True, action="always") as said:
        result = minimize(problem_of(kind), method=method, budget=3, earlier=earlier_rows(kind))
    (finding,) = (finding for finding in result.findings if finding.kind == "model-failed")
    assert result.nfev == finding.figures["count"] == len(said) == 3 and "singular" in finding.text


@pytest.mark.parametrize("method", ["voronoi", "explore", "space-filling"])
def test_noisy_designs_are_repeated_evenly_once_each_has_been_tried_and_nothing_is_claimed(method):

    rng = np.random.default_rng(0)
    problem = Problem(lambda x: 0.2 * x["k"] + rng.normal(), {"k": Integer(0, 2)}, noisy=True)
    result = minimize(problem, method=method, budget=6)
    assert result.history["k"].value_counts().tolist() == [2, 2, 2] and not result.converged


@pytest.mark.parametrize("method", ["explore", "space-filling"])
def test_a_sweep_needs_no_objective_and_resumes_without_one(method, tmp_path):
    for budget in (3, 6):
        result = minimize(problem_of("no objective"), method=method, budget=budget, directory=tmp_path)
    assert result.nfev == 6 and not result.problem.has_objective
