"""Responses that are not smooth: the search finds out which kind they are, and claims only what is true."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.runs import as_problem
from benchmarks.suites import Meter, load
from optimizers import Study, minimize
from problems import Choice, Problem, Real

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = pytest.mark.parametrize("seed", range(3))
QUICK = {"patience": 0}
SQUARE = dict.fromkeys("ab", (-5, 5))


def bowl(x):
    return 1 + (x["a"] - 3) ** 2 + 4 * (x["b"] + 2) ** 2


def findings(result):
    return {finding.kind: finding.figures for finding in result.findings}


def shaft(x):
    """Each of three steps is fully stressed at the optimum, and only the highest stress is returned."""
    sizes = np.array(list(x.values()))
    return {"size": sizes.sum(), "stress": max(1e5 * np.array([1, 2, 3]) / sizes**3)}


def shaft_problem(analysis=shaft):
    return Problem(analysis, dict.fromkeys("abc", (10, 100)), minimize="size", constraints=["stress <= 1"])


@seeds
def test_a_limit_on_a_maximum_is_met_in_its_corner(seed):
    result = minimize(shaft_problem(), budget=150, options=QUICK, seed=seed)
    assert result.converged and result.fun == pytest.approx(np.cbrt([1e5, 2e5, 3e5]).sum(), rel=1e-3)
    assert findings(result)["regimes"] == {"response": "stress", "join": "largest", "meet": 3}


@seeds
def test_an_optimum_on_a_kink_of_the_objective_is_verified(seed):
    problem = Problem(lambda x: abs(x["a"] - x["b"]) * 10 + abs(x["a"] + x["b"] - 1), SQUARE)
    result = minimize(problem, budget=200, options=QUICK, seed=seed)
    assert result.converged and result.fun < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_kink_between_curved_regimes_does_not_pass_for_roughness(seed):
    """Problem g24 of the CEC 2006 suite, with only the larger of its two limits."""

    def analyse(x):
        a, b = x.values()
        limits = np.polyval([-2, 8, -8, 0, -2], a) + b, np.polyval([-4, 32, -88, 96, -36], a) + b
        return {"f": -a - b, "g": max(limits)}

    problem = Problem(analyse, {"a": (0, 3), "b": (0, 4)}, minimize="f", constraints=["g <= 0"])
    assert "converged-within-roughness" not in findings(minimize(problem, options=QUICK, seed=seed))


def test_room_that_a_model_smooths_away_beside_a_kink_does_not_pass_for_an_active_limit():
    """This seed comes to a design 1.2 % off, whose changes a smooth model foretells, but not its values."""
    case = load("worst")["g24"]
    result = minimize(as_problem(Meter(replace(case, best=-1e300), budget=100)), seed=1)
    assert not result.converged or result.fun == pytest.approx(case.best, rel=5e-3)


@pytest.mark.parametrize("seed", range(2))
def test_roughness_that_was_measured_is_told_by_a_run_that_is_cut_short(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(lambda x: bowl(x) + 0.1 * rng.normal(), SQUARE)
    study, told = Study(problem, seed=seed, options=QUICK), {}
    while "rough-so-far" not in told and (designs := study.ask()):
        study.tell(designs[0], problem.analysis(designs[0]))
        told = findings(study.result())
    assert 0.02 < told["rough-so-far"]["roughness"]["objective"] < 0.3


def test_a_run_that_is_resumed_among_its_seeds_proposes_the_same_designs(tmp_path):
    whole = minimize(shaft_problem(), budget=45, seed=0)
    first_seed = next(a.number for a in whole.analyses if "seed" in a.notes)
    for budget in (first_seed + 1, first_seed + 9, 45):
        resumed = minimize(shaft_problem(), budget=budget, seed=0, directory=tmp_path)
    assert [a.x for a in resumed.analyses] == [a.x for a in whole.analyses]


@seeds
def test_batches_find_the_corner_too(seed):
    with Study(shaft_problem(None), budget=150, options=QUICK, seed=seed) as study:
        while designs := study.ask(3):
            for x in designs:
                study.tell(x, shaft(x))
    assert study.result().fun == pytest.approx(np.cbrt([1e5, 2e5, 3e5]).sum(), rel=1e-2)


@seeds
def test_a_claim_under_noise_says_how_rough_the_solver_is_and_holds_to_that(seed):
    problem = Problem(lambda x: bowl(x) + np.sin(1e7 * (x["a"] + 2 * x["b"])) / 10, SQUARE)
    result = minimize(problem, budget=200, options=QUICK, seed=seed)
    if result.converged:
        worth = findings(result)["converged-within-roughness"]["worth"]
        assert 0.01 < worth < 0.3 and bowl(result.x) - 1 < 3 * worth
    else:
        assert "not smooth" in result.message


def test_a_remeshed_solver_stops_early_near_the_true_optimum():
    case = load("remeshed")["welded_beam_fine"]
    endless = replace(case, best=-1e300)
    results = [minimize(as_problem(Meter(endless, budget=100)), seed=seed) for seed in range(5)]
    assert sum("converged-within-roughness" in findings(result) for result in results) >= 3
    assert np.median([result.nfev for result in results]) < 65
    assert (
        np.median([case.gap(np.array(case.function(np.array([*r.x.values()])))) for r in results])
        < case.target
    )


def stop_on(name, seed):
    case = load("remeshed")[name]
    problem = as_problem(Meter(replace(case, best=-1e300), budget=100))
    result = minimize(problem, seed=seed, budget=65, options={"patience": "auto"})
    return findings(result), case.function(np.array([*result.x.values()]))[0] - case.best


def test_roughness_is_seen_at_a_vertex_where_the_samples_differ_by_little_more():
    found = [stop_on("speed_reducer_coarse", seed)[0] for seed in (3, 5, 6)]
    assert sum("converged-within-roughness" in kinds for kinds in found) >= 2


def test_what_the_roughness_is_worth_covers_the_margins_to_many_limits():
    found, gap = stop_on("g07_coarse", 0)
    assert "converged" not in found
    assert gap < 1.5 * found.get("converged-within-roughness", {"worth": np.inf})["worth"]


def test_poor_steps_in_many_variables_buy_no_seed():
    def chain(x):
        return 100 * np.sum((x["t"][1:] - x["t"][:-1] ** 2) ** 2) + np.sum((1 - x["t"]) ** 2)

    def limited(x):
        return {"f": x["t"].sum(), "g": chain(x)}

    problem = Problem(limited, {"t": Real(-2, 2, size=13)}, minimize="f", constraints="g <= 5")
    assert not any("seed" in analysis.notes for analysis in minimize(problem, budget=30).analyses)


@seeds
def test_differences_between_names_are_taken_for_neither(seed):
    def cost(x):
        return {"rib": 1.5 + 4 * (x["a"] - 0.3) ** 2, "tube": 1 + 6 * (x["b"] - 0.7) ** 2}[x["kind"]]

    result = minimize(Problem(cost, {"kind": Choice(["rib", "tube"]), "a": (0, 1), "b": (0, 1)}), seed=seed)
    assert not any({"seed", "transect"} & set(a.notes) for a in result.analyses)


@seeds
def test_a_run_looks_elsewhere_for_longer_where_the_model_cannot_predict_the_box(seed):
    def waves(x):
        return np.sin(3 * x["a"]) * np.sin(3 * x["b"]) + bowl(x) / 500

    plain, wavy = (
        findings(minimize(Problem(f, SQUARE), seed=seed))["looked-elsewhere"] for f in (bowl, waves)
    )
    assert plain["predictable"] and not wavy["predictable"]
    assert plain["analyses"] < wavy["analyses"]


@pytest.mark.parametrize("is_mistaken", [False, True])
def test_limits_with_four_digits_leave_no_poor_design_called_converged(is_mistaken, monkeypatch):
    """Taken for jumps, the digits give margins too fine to show, and then no good design is feasible."""
    if is_mistaken:
        monkeypatch.setattr("optimizers.adaptive.voronoi.transects.ROUNDED", 0.0)
    case = load("remeshed")["g07_printed"]
    problem = as_problem(Meter(replace(case, best=-1e300), budget=1000))
    result = minimize(problem, seed=0, budget=95, options={"patience": "auto"})
    assert result.fun < 1.01 * case.best or not result.converged
    assert is_mistaken or not any("jumps" in analysis.notes for analysis in result.analyses)
