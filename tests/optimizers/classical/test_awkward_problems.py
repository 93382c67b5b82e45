"""Every method on a small beam, with what real analyses do to it."""

import shlex
import shutil

import numpy as np
import pytest

from optimizers import minimize
from optimizers.registry import CLASSICAL
from problems import AnalysisError, Choice, Integer, Problem, ProblemError, Program, Real, benchmark
from problems.benchmarks.classical.trusses import sizing

GRADIENT_BASED = [name for name in CLASSICAL if name not in ("ga", "dorar")]
OPTIMUM = 2 * 0.5 ** (2 / 3)
every_method = pytest.mark.parametrize("method", GRADIENT_BASED)


def beam(x):
    return {"mass": x["b"] * x["h"], "stress": 6 / (x["b"] * x["h"] ** 2)}


def make(analysis=beam, **changes):
    given = {
        "variables": {"b": (0.1, 5), "h": (0.1, 5)},
        "minimize": "mass",
        "constraints": ["stress <= 3", "h <= 2 * b"],
        "x0": {"b": 2, "h": 2},
    }
    return Problem(analysis, **given | changes)


def solve(problem, method, optimum=OPTIMUM, rel=1e-3, **keywords):
    result = minimize(problem, method=method, **keywords)
    assert result.feasible
    assert result.fun == pytest.approx(optimum, rel=rel)
    designs = [tuple(one.x.values()) for one in result.analyses]
    assert len(set(designs)) == len(designs) == result.nfev
    assert all(problem.contains(one.x) for one in result.analyses)
    return result


@every_method
def test_maximising_with_constants_and_no_start(method):
    variables = {"k": Integer(3, 3), "b": (0.1, 5), "steel": Choice(["S235"]), "h": (0.1, 4), "c": (1, 1)}
    problem = make(variables=variables, minimize=None, maximize="k - c * mass", x0=None)
    result = solve(problem, method, 3 - OPTIMUM)
    assert result.analyses[0].x == pytest.approx({"k": 3, "b": 2.55, "steel": "S235", "h": 2.05, "c": 1})


@every_method
def test_units_do_not_matter(method):
    def rescaled(x):
        responses = beam({"b": x["b"] * 1e6, "h": x["h"] / 1e6})
        return {"mass": responses["mass"] * 1e-6, "stress": responses["stress"] * 1e6}

    problem = make(
        rescaled,
        variables={"b": (1e-7, 5e-6), "h": (1e5, 5e6)},
        constraints=["stress - 3e6 <= 0", "h <= 2e12 * b"],
        x0=(2e-6, 2e6),
    )
    assert solve(problem, method, OPTIMUM * 1e-6).nfev <= 1.5 * solve(make(), method).nfev


@every_method
def test_an_equality(method):
    def hock_schittkowski_71(x):
        a, b, c, d = x.values()
        return {
            "f": a * d * (a + b + c) + c,
            "product": a * b * c * d,
            "squares": a * a + b * b + c * c + d * d,
        }

    variables, limits = dict.fromkeys("abcd", (1, 5)), ["product >= 25", "squares == 40"]
    problem = Problem(hock_schittkowski_71, variables, minimize="f", constraints=limits, x0=[2, 4, 4, 2])
    solve(problem, method, 17.0140173)


@every_method
def test_variables_of_either_sign(method):
    def disc(x):
        return {"f": (x["a"] - 2) ** 2 + (x["b"] + 1) ** 2, "radius": x["a"] ** 2 + x["b"] ** 2}

    problem = Problem(disc, dict.fromkeys("ab", (-3, 3)), minimize="f", constraints="radius <= 1")
    solve(problem, method, (5**0.5 - 1) ** 2)


@every_method
def test_failures_at_the_start_and_beyond_the_limit(method):
    def fragile(x):
        if x["b"] == 2 or x["b"] < 0.6 or x["b"] * x["h"] ** 2 < 1.9:
            raise RuntimeError("no convergence")
        return beam(x)

    assert solve(make(fragile), method).analyses[0].failure


@pytest.mark.parametrize("method", ["sqp", "conlin", "gradient-projection"])
def test_an_optimum_on_the_edge_of_failure_is_approached_and_reported(method):
    problem = make(lambda x: beam(x) if x["b"] >= 0.9 else {"mass": np.nan, "stress": np.nan})
    assert "analyses fail" in solve(problem, method, 1.8**0.5, rel=0.03).message


class TwoDecimalsInFiveDigitsOut:
    def snap(self, x, variables):
        return {name: round(value, 2) for name, value in x.items()}

    def __call__(self, x):
        return {name: float(f"{value:.5g}") for name, value in beam(self.snap(x, {})).items()}


@every_method
def test_coarse_formats(method):
    solve(make(TwoDecimalsInFiveDigitsOut()), method, 0.80 * 1.59, rel=0.015)


@pytest.mark.skipif(shutil.which("awk") is None, reason="The solver here is awk.")
def test_a_real_program_with_a_coarse_template(tmp_path):
    script = 'BEGIN { print "mass =", b * h; print "stress =", 6 / (b * h * h) }'
    awk = "awk -v b={{b:.3f}} -v h={{h:.3f}} " + shlex.quote(script)
    solve(make(Program(awk, base=tmp_path)), "conlin", rel=2e-3)


@every_method
def test_formulas_alone_cost_one_analysis(method):
    problem = make(lambda x: {}, minimize="b * h", constraints=["6 / (b * h^2) <= 3", "h <= 2 * b"])
    assert solve(problem, method).nfev == 1


def test_only_missing_derivatives_are_differenced():
    def half_known(x):
        responses = beam(x)
        slopes = {"mass": {"b": x["h"], "h": x["b"]}, "stress": {"b": -responses["stress"] / x["b"]}}
        return {name: {"value": value, "gradient": slopes[name]} for name, value in responses.items()}

    analyses = solve(make(half_known), "conlin").analyses
    steps = [
        (before.x, one.x)
        for before, one in zip(analyses, analyses[1:], strict=False)
        if one.rule == "difference"
    ]
    assert steps and all(old["b"] == new["b"] for old, new in steps)


@pytest.mark.parametrize("budget", [8, 11, 14])
def test_a_short_budget_still_ends_feasible_and_light(budget):
    # SLP's iterates here are all infeasible after the start, which weighs 853.
    problem = sizing("seventy_two_bar", forces=False, tolerance=None)
    result = minimize(problem, method="slp", budget=budget)
    assert result.feasible and result.nfev == budget
    assert result.analyses[result.number - 1].rule == "restoration"
    assert result.fun < {8: 2, 11: 1.5, 14: 1.1}[budget] * problem.optimum


@pytest.mark.parametrize("method", ["sqp", "slp", "conlin", "gradient-projection", "augmented-lagrangian"])
def test_an_impossible_limit_ends_soon_on_the_least_violation(method):
    result = minimize(make(constraints="stress <= 0.001"), method=method)
    assert not result.feasible and "converged" not in result.message
    assert result.x == pytest.approx({"b": 5, "h": 5}, rel=0.01) and result.nfev < 200


@pytest.mark.parametrize("method", ["sqp", "ga"])
def test_every_analysis_failing_shows_the_error(method):
    with pytest.raises(AnalysisError, match="ZeroDivisionError"):
        minimize(make(lambda x: 1 / 0), method=method)


@pytest.mark.parametrize(
    ("method", "changes", "keywords", "message"),
    [
        ("sqp", {"variables": {"b": Integer(1, 5), "h": (1, 5)}}, {}, "'b' is an integer.*'voronoi' or 'ga'"),
        ("dual", {"variables": {"b": Choice([1, 2]), "h": (1, 5)}}, {}, "'b' is a choice"),
        ("ga", {}, {"surrogate": object()}, "no surrogate.*'voronoi'"),
        ("sumt", {}, {"x0": (1, 4)}, "feasible start.*h <= 2.*'sqp'"),
        ("dorar", {}, {}, "sum of resources.*response 'mass'.*'sqp'"),
        ("dorar", {"minimize": "b * h"}, {}, "not linear"),
        ("dorar", {"minimize": "b"}, {}, "'h' costs nothing"),
        ("dorar", {"minimize": "b + h", "constraints": "stress == 3"}, {}, "equality"),
        ("slp", {}, {"options": {"move_limits": 1}}, "Did you mean 'move_limit'"),
        ("slp", {}, {"options": {"move_limit": -1}}, "greater than 0"),
        ("sqp", {}, {"options": {"differences": "backward"}}, "'forward', 'central' or 'adaptive'"),
        ("sqp", {}, {"options": {"scaling_constant": 1}}, "scaling too"),
    ],
)
def test_refusals_come_before_any_analysis(method, changes, keywords, message):
    calls = []
    with pytest.raises(ProblemError, match=message):
        minimize(make(calls.append, **changes), method=method, **keywords)
    assert not calls


def test_sumt_refuses_a_start_that_the_analysis_finds_infeasible():
    with pytest.raises(ProblemError, match=r"displacement.*'sqp'") as caught:
        minimize(benchmark("ten_bar_displacement"), method="sumt")
    assert caught.value.result.nfev == 1


def test_the_ga_follows_an_oblique_limit_and_skips_designs_that_break_a_formula():
    result = solve(make(), "ga", rel=5e-3, budget=800)
    assert all(one.x["h"] <= 2 * one.x["b"] * (1 + 1e-6) for one in result.analyses)


def test_the_ga_takes_every_kind_of_variable_and_repeats_with_its_seed():
    def mixed(x):
        return 1 + (x["n"] - 3) ** 2 + abs(x["t"] - 5) + (x["alloy"] != "b") + np.log10(x["gap"] / 1e-3) ** 2

    variables = {"n": Integer(1, 8), "t": Choice([2, 5, 40]), "alloy": Choice(["a", "b", "c"])}
    problem = Problem(mixed, variables | {"gap": Real(1e-5, 1, log=True)})
    first, second = (solve(problem, "ga", 1, budget=400, seed=1) for _ in range(2))
    assert first.x == second.x
