"""A claim of convergence is true on problems as people state them, and its absence is explained."""

import sys
import warnings

import numpy as np
import pytest
import scipy.optimize

from optimizers import Study, minimize, scipy_method, snapshot
from problems import Choice, Integer, Problem, Real
from voropt import write_report

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeds = pytest.mark.parametrize("seed", range(3))
QUICK = {"patience": 0}  # so that the check alone stands between the search and its claim


def bowl(x):
    return 1 + (x["a"] - 3) ** 2 + 4 * (x["b"] + 2) ** 2 + 0.1 * (x["a"] - 3) ** 4


def valley(x):
    return 1 + scipy.optimize.rosen([x["a"], x["b"]])


def square(half_width):
    return dict.fromkeys("ab", (-half_width, half_width))


@seeds
@pytest.mark.parametrize(
    ("function", "half_width", "x0", "offset"),
    [
        (bowl, 1e4, [1, 1], 0),
        (bowl, 1e4, [0, 0], 0),
        (bowl, 1e4, None, 0),
        (bowl, 1e4, [1, 1], 1e9),
        (valley, 100, [-1.2, 1], 0),
        (valley, 5, None, 1e6),
        (lambda x: min(bowl(x), 50), 20, [1, 1], 0),
    ],
    ids=[
        "wide",
        "wide from 0",
        "wide, no start",
        "wide and offset",
        "wide valley",
        "offset valley",
        "capped",
    ],
)
def test_distorted_problems_converge_and_only_at_the_optimum(function, half_width, x0, offset, seed):
    problem = Problem(lambda x: offset + function(x), square(half_width), x0=x0)
    result = minimize(problem, budget=130, options=QUICK, seed=seed)
    assert result.converged and result.message.startswith("Converged")
    assert result.fun - offset < 1.001


def test_a_constant_changes_nothing_and_wide_bounds_cost_a_few_analyses():
    def cost(half_width, offset):
        problem = Problem(lambda x: offset + bowl(x), square(half_width), x0=[1, 1])
        return np.median([minimize(problem, seed=seed, target=offset + 1.001).nfev for seed in range(5)])

    usual = cost(10, 0)
    assert abs(cost(10, 1e7) - usual) <= 3 and cost(1e4, 0) <= usual + 8


@pytest.mark.parametrize("penalty", [1e10, sys.float_info.max, 9999.0])
def test_a_penalty_is_taken_as_a_failure_and_mentioned_once(penalty):
    problem = Problem(lambda x: penalty if x["a"] + x["b"] > 1.5 else bowl(x), {"a": (1, 5), "b": (-3, 1)})
    told = []
    for seed in range(4):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            result = minimize(problem, budget=30, seed=seed, target=1.001)
        assert result.fun <= 1.001
        told.append(sum("NaN says that better" in str(warning.message) for warning in said))
        assert told[-1] == 1 or (result.history["objective"] == penalty).sum() < 2
    assert max(told) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@seeds
@pytest.mark.parametrize(
    ("function", "doubt"),
    [
        (lambda x: abs(x["a"] - x["b"]) ** 0.5 * 10 + abs(x["a"] + x["b"] - 1) ** 0.5, "not smooth"),
        (lambda x: bowl(x) + 100 * np.sin(1e7 * (x["a"] + 2 * x["b"])), "not smooth"),
        (lambda x: 7.0, "does not change"),
        (lambda x: x["a"] + x["b"] ** 2 if x["a"] > 0.3 else None, "fail"),
    ],
    ids=["cusp", "loud noise", "flat", "edge"],
)
def test_what_cannot_be_verified_is_not_claimed(function, doubt, seed):
    result = minimize(Problem(function, square(5)), budget=200, options=QUICK, seed=seed)
    assert not result.converged and "Convergence is not verified" in result.message
    assert doubt in result.message


@seeds
def test_a_penalty_that_would_win_is_not_the_answer_and_is_pointed_out(seed):
    problem = Problem(lambda x: -1e10 if x["a"] > 2 else bowl(x), square(5))
    with pytest.warns(UserWarning, match="looks like a penalty"):
        result = minimize(
            problem, budget=60, earlier=[{"a": 4, "b": 0, "objective": -1e10}], options=QUICK, seed=seed
        )
    assert result.fun == pytest.approx(bowl(result.x)) and result.x["a"] <= 2
    assert not result.converged and "Converged" not in result.message
    assert {"penalty", "penalty-would-win"} <= {finding.kind for finding in result.findings}


@seeds
def test_a_wrong_gradient_gives_no_false_claim(seed):
    def analyse(x):
        return {"value": bowl(x), "gradient": {"a": 2 * (x["a"] - 1), "b": 8 * (x["b"] + 2)}}

    result = minimize(Problem(analyse, square(5)), budget=40, options=QUICK, seed=seed)
    assert not result.converged or result.fun < 1.01


@seeds
def test_six_printed_digits_and_an_idle_variable_do_not_stop_the_check(seed):
    problem = Problem(lambda x: float(f"{bowl(x):.6g}"), square(5) | {"idle": (0, 1)})
    result = minimize(problem, options=QUICK, seed=seed)
    assert result.converged and result.fun < 1.001


@seeds
def test_every_name_gets_a_fair_try(seed):
    def cost(x):
        tube = 1 + 6 * (x["d"] - 0.7) ** 2 + 5 * (x["n"] - 4) ** 2 / 16
        return {"plain": 2.0, "rib": 1.5 + 4 * (x["h"] - 0.3) ** 2, "tube": tube}[x["kind"]]

    variables = {"kind": Choice(["plain", "rib", "tube"]), "h": (0, 1), "d": (0, 1), "n": Integer(1, 8)}
    assert minimize(Problem(cost, variables), seed=seed, target=1.001).fun <= 1.001


def test_few_steps_fail_in_a_row_where_the_objective_improves_into_failures():
    def analyse(x):
        point = np.array(list(x.values()))
        return None if ((point - 0.3) ** 2).sum() > 0.25 else 5 - np.linspace(1, 2, 4) @ point

    results = [minimize(Problem(analyse, dict.fromkeys("abcd", (0, 1))), budget=40, seed=s) for s in range(3)]
    steps = ["".join(".x"[a.failure is not None] for a in r.analyses if a.rule != "initial") for r in results]
    assert "x" * 7 not in " ".join(steps) and "".join(steps).count("x") < 0.6 * len("".join(steps))
    assert np.median([result.fun for result in results]) < 1.03 * (3.2 - np.sqrt(86 / 9) / 2)


@pytest.mark.parametrize("batch", [1, 4])
def test_the_claim_follows_the_record_and_reaches_every_display(batch, tmp_path):
    with Study(Problem(None, square(5)), directory=tmp_path, budget=36 + 9 * batch) as study:
        claims = []
        while designs := study.ask(batch):
            for x in designs:
                study.tell(x, bowl(x))
            claims.append((study.result().converged, study.result().fun))
    assert not claims[0][0] and claims[-1][0] and all(fun < 1.001 for claimed, fun in claims if claimed)
    assert study.result().converged and snapshot(tmp_path).result().to_dict()["converged"]
    with Study(Problem(None, square(5)), directory=tmp_path) as study:
        assert study.result().converged
        study.tell([-4.0, 4.0], 0.5)
        assert not study.result().converged and "larger budget" in study.result().message
    assert "Convergence is not verified" in write_report(tmp_path, tmp_path / "page.html").read_text()


@pytest.mark.parametrize(("options", "status"), [({"maxfev": 6}, 1), ({}, 0), ({"f_target": 1.5}, 0)])
def test_scipy_reports_success_only_when_verified_or_on_target(options, status):
    found = scipy.optimize.minimize(
        lambda v: bowl({"a": v[0], "b": v[1]}),
        [1, 1],
        bounds=[(-5, 5)] * 2,
        method=scipy_method,
        options=options,
    )
    assert (found.status, found.success) == (status, status == 0)


@pytest.mark.parametrize("method", ["sqp", "slp", "ga", "space-filling", "voronoi-classic"])
def test_no_other_method_claims_a_plateau(method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = minimize(Problem(lambda x: min(bowl(x), 5), square(20), x0=[9, 9]), method=method, budget=15)
    assert not result.converged


def test_a_classical_method_claims_an_optimum_that_its_gradient_confirms():
    assert minimize(Problem(bowl, square(5)), method="sqp").converged
    earlier = {"a": [-4.0], "b": [4.0], "objective": [0.5]}
    assert not minimize(Problem(bowl, square(5)), method="sqp", earlier=earlier).converged


@seeds
@pytest.mark.parametrize(("variables", "offset"), [("a", 0), ("a", 1e4), ("ab", 1e8)])
def test_an_optimum_at_the_origin_is_verified_in_silence(variables, offset, seed, capfd):
    problem = Problem(
        lambda x: offset + 1.2 * sum(v**2 for v in x.values()), dict.fromkeys(variables, (-1, 1))
    )
    result = minimize(problem, seed=seed, options=QUICK)
    assert result.converged and result.fun == offset
    assert capfd.readouterr() == ("", "")


def test_designs_that_all_but_coincide_with_the_best_do_not_crowd_out_the_others(capfd):
    study = Study(Problem(None, {"a": (-1, 1)}), options=QUICK)
    for a in (-0.9, 0.5, 0.0, 4e-11, -9e-11):
        study.tell({"a": a}, a**2)
    while designs := study.ask():
        study.tell(designs[0], designs[0]["a"] ** 2)
    assert study.result().converged and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("least_working", [1, 3])
def test_trying_every_design_proves_an_optimum_only_if_none_failed(least_working):
    result = minimize(Problem(lambda x: x["a"] if x["a"] >= least_working else np.nan, {"a": Integer(1, 4)}))
    assert (result.nfev, result.fun, result.converged) == (4, least_working, least_working == 1)
    assert ("but 2 failed" in result.message) == (least_working == 3)


def test_a_stricter_accuracy_checks_the_design_again(tmp_path):
    problem = Problem(bowl, square(5))
    coarse = minimize(problem, directory=tmp_path, options=QUICK | {"accuracy": 0.02})
    assert minimize(problem, directory=tmp_path, options=QUICK | {"accuracy": 0.02}).nfev == coarse.nfev
    fine = minimize(problem, directory=tmp_path, options=QUICK | {"accuracy": 1e-9})
    assert coarse.converged and fine.converged and fine.nfev > coarse.nfev and fine.fun < 1 + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_gradients_show_that_a_curved_optimum_is_smooth(seed):
    """A stretched chain. At its optimum a probe's change is all curvature, which few samples cannot fix."""

    def energy(v):
        d = np.r_[1.0, v, 2.0]
        return ((0.01 + np.diff(d) ** 2) / (d[1:] + d[:-1]) ** 4).sum()

    def analyse(x):
        slopes = [energy(x["d"] + 1e-30j * axis).imag / 1e-30 for axis in np.eye(10)]
        return {"energy": {"value": energy(x["d"]), "gradient": {"d": slopes}}}

    problem = Problem(analyse, {"d": Real(0.8, 3, size=10)}, minimize="energy")
    assert minimize(problem, seed=seed, options={"patience": 0}).converged
