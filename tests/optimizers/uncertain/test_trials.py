"""A statistic must survive trials, or say that it has not."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from optimizers import minimize, propagate
from optimizers.estimation.hiding import places
from optimizers.estimation.trials import TRIAL
from optimizers.results.estimated import far_past
from problems import Problem, Real

UNIT = stats.norm()


def margin(function, names="abc"):
    return Problem(lambda x: {"g": function(**x)}, dict.fromkeys(names, UNIT), constraints="g >= 0")


def kinds(result):
    return {finding.kind for finding in result.findings}


@pytest.mark.parametrize("dimension", [1, 2, 7])
def test_hiding_places_are_as_likely_as_they_say(dimension):
    found = places(dimension, 1.5)
    assert found.chances()[~found.is_band] == pytest.approx(UNIT.sf(1.5))
    assert np.diag(found.hold(found.feet())).all() and not np.diag(found.hold(found.feet(-0.01))).any()
    z = np.random.default_rng(0).normal(size=(20_000, dimension))
    some = found.part(slice(None, None, 20)).grown(np.full(len(found) // 20, 0.2))
    assert some.hold(z).mean(axis=0) == pytest.approx(some.chances(), abs=0.015)


@pytest.mark.parametrize(
    ("second", "truth"),
    [
        (lambda b, c, d: 20 * max((b - c + d) / 3**0.5 - 3, 0), 6.4e-4),
        (lambda b, c, d: 9 * (b < -1.9 and d > 1.9), 8.2e-4),
    ],
    ids=["a sum of three", "both of two"],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_second_way_to_fail_in_inputs_that_seem_idle_is_found(second, truth, seed):
    found = propagate(margin(lambda a, **rest: 4.6 - a - second(**rest), "abcd"), budget=26, seed=seed)
    assert any(a.responses["g"] < 4 - a.x["a"] for a in found.analyses)
    assert found.chances["g < 0"].high > truth / 2 or found.chances["g < 0"].note
    assert "intervals-narrow" not in kinds(found)


def test_a_chance_is_untested_until_the_trials_that_it_asks_for_are_paid(tmp_path):
    problem = margin(lambda a, b, c: 3.5 - 0.8 * a - 0.6 * b)
    short = propagate(problem, budget=10, directory=tmp_path)
    (owed,) = (f.figures["trials"] for f in short.findings if f.kind == "claims-untested")
    assert f"about {owed} more" in short.chances["g < 0"].note and ", untested" in str(short)
    assert "confirmed" not in short.message

    resumed = propagate(problem, directory=tmp_path)
    assert "intervals-narrow" in kinds(resumed) and "claims-untested" not in kinds(resumed)
    assert not resumed.chances["g < 0"].note
    assert resumed.chances["g < 0"].value == pytest.approx(UNIT.sf(3.5), rel=0.03)
    assert owed / 2 <= sum(TRIAL in a.notes for a in resumed.analyses[10:]) <= 2 * owed + 2
    assert [a.x for a in resumed.analyses] == [a.x for a in propagate(problem).analyses]


def test_a_surprise_that_is_gone_farther_out_is_a_peak_and_one_that_lasts_is_not():
    """Each is put where the last trial of the plain margin lies, so that the same run must meet it."""
    plain = propagate(margin(lambda a, b: 4.2 - a, "ab"))
    trials = [a.x for a in plain.analyses if TRIAL in a.notes and abs(a.x["b"]) > 2]
    there = trials[-1]["b"]

    peak = propagate(margin(lambda a, b: 4.2 - a - 9 * (abs(b - there) < 1e-3), "ab"), budget=plain.nfev + 3)
    assert "narrow-peak" in kinds(peak) and "intervals-narrow" not in kinds(peak)
    assert peak.chances["g < 0"].note and peak.chances["g < 0"].high >= 0.01

    step = propagate(margin(lambda a, b: 4.2 - a - 9 * (b / there > 0.999), "ab"), budget=plain.nfev + 3)
    assert any(a.responses["g"] < -a.x["a"] for a in step.analyses) and "narrow-peak" not in kinds(step)


def test_the_moments_of_a_long_tail_lie_in_their_intervals():
    variables = {"stress": stats.lognorm(0.5, scale=100), "strength": stats.lognorm(0.2, scale=10)}
    problem = Problem(lambda x: {"damage": (x["stress"] / 200) ** 5 / x["strength"]}, variables)
    truth = stats.lognorm(math.hypot(2.5, 0.2), scale=0.5**5 / 10)
    found = propagate(problem, budget=20).spreads["damage"]
    assert found["std"].low < truth.std() < found["std"].high < 1.2 * truth.std()
    assert found["mean"].value == pytest.approx(truth.mean(), rel=0.01)
    assert not found["std"].note


def test_a_variance_that_ever_rarer_parts_make_is_not_stated_plainly():
    problem = Problem(lambda x: {"y": x["a"] ** 2}, {"a": stats.pareto(3)})  # a^4 has no mean
    found = propagate(problem, budget=14)
    assert found.spreads["y"]["std"].note and not found.spreads["y"]["99 %"].note


def test_a_reliable_design_is_warned_of_until_it_is_tested(tmp_path):
    variables = {"t": Real(1, 5), "load": stats.norm(100, 10), "idle": UNIT}
    limit = "chance(stress > 50) <= 1e-3"
    problem = Problem(lambda x: {"stress": x["load"] / x["t"]}, variables, minimize="t", constraints=limit)
    short = minimize(problem, budget=10, directory=tmp_path)
    assert short.feasible and "claims-untested" in kinds(short)
    assert "untested" in short.estimates["chance(stress > 50)"].note
    longer = minimize(problem, budget=22, directory=tmp_path)
    assert longer.feasible and "Warning" not in longer.message
    assert longer.fun == pytest.approx((100 + 10 * UNIT.isf(1e-3)) / 50, rel=0.01)


@pytest.mark.parametrize("limit", ["chance(g < 0) <= 1e-3", "chance(g > 0) >= 0.999"])
@pytest.mark.parametrize(("highest", "ratios"), [(1.5e-3, []), (5e-3, [5])])
def test_a_chance_that_may_be_twice_what_is_allowed_is_a_warning(limit, highest, ratios):
    (constraint,) = Problem(None, {"a": Real(0, 1, scatter=0.1)}, constraints=limit).constraints
    is_floor = ">=" in limit
    estimator = SimpleNamespace(interval=lambda *_: (1 - highest, 1.0) if is_floor else (0.0, highest))
    check = constraint.compare(np.array([1.0 * is_floor]), np.array([0.999 if is_floor else 1e-3]))
    assert [finding.figures["ratio"] for finding in far_past(estimator, check)] == pytest.approx(ratios)
