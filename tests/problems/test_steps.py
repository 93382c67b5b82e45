"""Real variables that are kept to steps."""

import sys

import numpy as np
import pytest

from optimizers import Study, minimize, propagate, snapshot
from problems import Problem, ProblemError, Program, Real


def beam(x):
    return {"mass": x["t"] * x["h"], "stress": 600 / (x["t"] * x["h"] ** 2)}


def stepped(**keywords):
    variables = {"t": Real(1.1, 6.1, step=0.25, **keywords), "h": Real(1, 5, step=0.1)}
    return Problem(beam, variables, minimize="mass", constraints="stress <= 10")


def test_the_values_are_those_that_a_person_would_write():
    variable = Real(0, 1.05, step=0.1)
    assert variable.upper == 1 and variable.decode(0.33) == 0.3 and variable.decode(9) == 1
    assert variable.contains(0.1 + 0.2) and not variable.contains(0.35) and not variable.contains(1.1)
    assert Real([0, 1], [1.3, 2.3], step=0.5).upper == (1, 2)


@pytest.mark.parametrize("step", [0, -1, 6, 1e-9, "0.25", float("nan"), True])
def test_a_step_that_makes_no_sense_is_refused(step):
    with pytest.raises(ProblemError, match="step"):
        Real(1, 6, step=step)


@pytest.mark.parametrize(("method", "budget"), [("voronoi", 25), ("ga", 60), ("space-filling", 12)])
def test_only_allowed_sizes_are_analysed(method, budget, tmp_path):
    result = minimize(stepped(), method=method, budget=budget, directory=tmp_path)
    assert set(result.history["t"]) <= {round(1.1 + 0.25 * k, 2) for k in range(21)}
    assert set(result.history["h"]) <= {k / 10 for k in range(10, 51)}
    assert snapshot(tmp_path).problem.variables == result.problem.variables
    assert b'"format": 5' in (tmp_path / "journal.jsonl").read_bytes()
    if method == "voronoi":
        t, h = np.meshgrid(1.1 + 0.25 * np.arange(21), np.arange(10, 51) / 10)
        assert result.fun == pytest.approx((t * h)[t * h**2 >= 60].min())


def test_a_small_stepped_space_is_exhausted():
    problem = Problem(lambda x: x["t"], {"t": Real(0.1, 0.7, step=0.2)})
    assert sorted(minimize(problem, method="space-filling").history["t"]) == [0.1, 0.3, 0.5, 0.7]


def test_a_part_is_made_with_its_error_between_the_steps():
    found = propagate(stepped(scatter=0.02), {"t": 3.1, "h": 5}, budget=12)
    made = found.history["t"]
    assert made.nunique() > 5 and np.abs(made - 3.1).max() < 0.125


def test_what_cannot_keep_to_steps_says_so():
    with pytest.raises(ProblemError, match="'t' is kept to steps"):
        minimize(stepped(), method="sqp")
    with pytest.raises(ProblemError, match="step=0.25"):
        Study(stepped(), x0={"t": 2, "h": 2})
    program = Program([[sys.executable, "-c", "print({{t:.1f}})"]])
    with pytest.raises(ProblemError, match="1.25 would be written as 1.2"):
        Study(Problem(program, {"t": Real(1, 6, step=0.25)}))
