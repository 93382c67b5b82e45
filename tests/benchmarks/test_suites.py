from dataclasses import replace

import numpy as np
import pytest

from benchmarks.suites import NAMES, Case, Finished, Meter, load
from benchmarks.suites.multistart import local_optima
from benchmarks.suites.truss import Truss

# Minimise x subject to x >= 10.
RAMP = Case("ramp", np.zeros(1), np.array([20.0]), 10.0, lambda x: [x[0], 10 - x[0]])


def test_only_distinct_feasible_designs_score():
    meter = Meter(RAMP)
    for x in [25, 20, 9.9, 10.05, 10.05]:  # the first is clipped to the second
        meter([x])
    assert (meter.used, meter.to_1pct, meter.score, meter.done) == (3, 3, None, False)
    meter([10 - 5e-5])
    assert (meter.score, meter.done) == (4, True)
    with pytest.raises(Finished):
        meter([11])


def test_the_budget_and_the_cpu_cap_end_a_run_as_a_miss():
    for meter in Meter(RAMP, budget=1), Meter(RAMP, cpu_cap=-1):
        meter([15])
        with pytest.raises(Finished):
            meter([10])
        assert meter.score is None
    assert meter.capped


def test_ripple_repeats_has_its_size_and_is_not_judged():
    case = replace(RAMP, ripple=1e-3, budget=1000)
    designs = np.linspace(15, 20, 400)[:, None]
    shown, again = (np.array(list(map(Meter(case), designs))) for _ in range(2))
    assert np.array_equal(shown, again)
    noise = (shown - np.c_[designs, 10 - designs]) / np.c_[designs, np.ones(400)]
    assert noise.std(axis=0) == pytest.approx(1e-3, rel=0.15)

    meter = Meter(case)
    meter([10 - 2.1e-3])
    assert not meter.done
    meter([10 - 1.9e-3])
    assert meter.score == 2


def test_units_change_what_is_shown_but_not_the_judgement():
    plain, scaled = load("open")["g06"], load("units")["g06"]
    u = (np.array([14.095, 0.84296]) - plain.lower) / (plain.upper - plain.lower)
    meter = Meter(scaled)
    assert meter.in_unit_box(u) / scaled.units == pytest.approx(Meter(plain).in_unit_box(u), abs=1e-9)
    assert meter.score == 1
    assert scaled.tolerances == pytest.approx(1e-4 * scaled.units[1:])
    assert np.ptp(np.log10(np.hstack([case.units for case in load("units").values()]))) > 11


@pytest.mark.parametrize("suite", NAMES)
def test_cases_are_finite_and_no_random_design_beats_the_optimum(suite):
    if package := {"outside": "optiprofiler", "fresh": "optiprofiler", "airfoil": "neuralfoil"}.get(suite):
        pytest.importorskip(package)
    rng = np.random.default_rng(0)
    for case in load(suite).values():
        inside = rng.random((40, case.n_variables))
        values = np.array([case.function(case.from_unit(u)) for u in [*inside, *inside.round()]])
        assert np.isfinite(values).all(), case.name
        feasible = (np.where(case.is_equality, np.abs(values[:, 1:]), values[:, 1:]) <= 0).all(axis=1)
        assert (values[feasible, 0] >= case.best - 1e-6 * abs(case.best)).all(), case.name


def test_no_problem_is_in_two_of_the_independent_suites():
    names = [name for suite in ("open", "development", "holdout", "large") for name in load(suite)]
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    ("suite", "name"), [("development", "tower_25_bar"), ("holdout", "shear_building"), ("large", "fin20")]
)
def test_multistart_finds_the_stated_optimum(suite, name):
    case = load(suite)[name]
    assert local_optima(case, starts=2)[0][0] == pytest.approx(case.best, rel=1e-6)


def test_a_two_bar_truss_obeys_statics():
    truss = Truss([(-3, 4), (3, 4), (0, 0)], [(0, 2), (1, 2)], pinned=[0, 1], modulus=100)
    stresses, displacements = truss.solve(np.array([2.0, 2.0]), {2: (0, -16)})
    assert stresses == pytest.approx([5, 5])
    assert displacements[2] == pytest.approx([0, -0.25 / 0.8])
