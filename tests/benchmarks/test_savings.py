"""The benchmarks of levels and stages count what was paid, and only a true, whole analysis solves."""

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks import levels, stages
from benchmarks.levels import WHOLE, Bill, Pair, PairMeter
from benchmarks.suites import Case

# Minimise x subject to x >= 10. A second basin, at 18, has the value 12.
RAMP = Case(
    "ramp", np.zeros(1), np.array([20.0]), 10.0, lambda x: [min(x[0], 12 + (x[0] - 18) ** 2), 10 - x[0]]
)


def test_only_a_true_feasible_analysis_solves_a_pair():
    meter = PairMeter(Pair(RAMP, RAMP.function))
    for x, is_true in (10, False), (9.9, True), (11, True), (10, True), (10.001, True):
        meter(np.array([x]), is_true)
    assert (meter.reached, meter.spent) == pytest.approx((3.05, 4.05))


@pytest.mark.parametrize(("x", "kind"), [(10.005, "optimal"), (18, "local"), (11, "false"), (9.9, "false")])
def test_a_claim_is_judged_on_the_true_problem(x, kind):
    assert levels.verdict(RAMP, np.array([x], float)) == kind


def test_ratios_pair_the_seeds_and_leave_out_what_is_unknown(tmp_path):
    bills = {
        ("a", WHOLE, 0): Bill(10, 20),
        ("a", "levels", 0): Bill(5, 30, "false"),
        ("a", WHOLE, 1): Bill(None, 40, capped=True),
        ("a", "levels", 1): Bill(1, 2),
    }
    for perform in lambda *task: bills[task], None:  # the second time, nothing is run
        assert levels.kept(tmp_path / "runs.jsonl", list(bills), perform) == bills
    assert [levels.ratio(bills, "levels", figure) for figure in ("reached", "spent")] == pytest.approx(
        [0.5, 1.5]
    )
    assert all(words in levels.table(bills) for words in ("10.0 -; 20 40+", "1 of 2", "0, 0, 1"))


@pytest.mark.parametrize("pair", list(levels.helpful())[1:4], ids=lambda pair: pair.true.name)
def test_a_local_solver_finds_the_stated_optimum_where_the_coarse_mesh_is_wrong(pair):
    case = pair.true
    found = minimize(
        lambda u: case.function(case.from_unit(u))[0],
        np.full(case.n_variables, 0.5),
        method="SLSQP",
        bounds=[(0, 1)] * case.n_variables,
        constraints={"type": "ineq", "fun": lambda u: -np.array(case.function(case.from_unit(u))[1:])},
        options={"ftol": 1e-8},
    )
    x = case.from_unit(found.x)
    assert abs(case.gap(np.array(case.function(x)))) < 2e-4 < abs(case.gap(np.array(pair.cheap(x))))


def test_the_fine_plate_bends_as_a_beam_and_the_coarse_one_locks():
    tip = 4000 * 1000**3 / (3 * 70e3 * 10 * 100**3 / 12)
    fine, coarse = (14 * (1 + levels.plate(np.full(5, 100.0), *mesh)[1]) for mesh in ((48, 6), (8, 1)))
    assert fine == pytest.approx(tip, rel=0.02) and coarse < 0.7 * tip


@pytest.mark.parametrize("split", list(stages.side_by_side()), ids=lambda split: split.name)
def test_stages_that_see_only_their_inputs_give_the_whole_problem(split):
    case = stages.load("open")[split.name]
    x = case.from_unit(np.random.default_rng(0).random(case.n_variables))
    assert split.case.function(x) == pytest.approx(case.function(x))


def test_a_loop_is_solved_only_when_every_stage_has_run_and_the_guesses_agree():
    meter = stages.StageMeter(stages.sellar())
    optimum = {"z1": 1.977639, "z2": 0.0, "x": 0.0, "y1": 3.16, "y2": 3.755278}
    meter.split.sweep(unclosed := optimum | {"z1": 2.5})
    meter.split.stages["first"].analysis(optimum)
    for x in unclosed, optimum:
        meter.judge(x)
    assert (meter.reached, meter.spent) == (None, 1.5)
    meter.split.stages["second"].analysis(optimum)
    meter.judge(optimum)
    assert meter.reached == 2
    assert levels.verdict(stages.sellar().case, np.array([1.977639, 0, 0])) == "optimal"
