"""Stages and levels with scatter and noise: the right figure, or a refusal before anything is paid for."""

import numpy as np
import pytest

from optimizers import Study, minimize, propagate
from problems import Fidelity, Problem, ProblemError, Real, Stage

MADE = Real(0, 4, scatter=0.05)


def unpaid(x):
    pytest.exit("An analysis was paid for.")


def wing(limit, skin="t"):
    """The loop takes a and its own guess. A second loop takes the first's guess."""
    stages = {
        "flow": Stage(unpaid, ["a", "lift"], ["lift", "sag"]),
        "heat": Stage(unpaid, ["lift", "warmth"], ["warmth", "glow"]),
        "scales": Stage(unpaid, ["a", "t"], ["mass"]),
    }
    variables = {"a": (0, 4), "t": (0, 4), "lift": (0, 9), "warmth": (0, 9)} | {skin: MADE}
    return Problem(stages, variables, maximize="a", constraints=limit)


@pytest.mark.parametrize("name", ["sag", "lift", "lift_output", "glow"])
def test_a_statistic_that_rests_on_a_loop_which_scatter_reaches_is_refused(name):
    with pytest.raises(ProblemError, match="Scatter reaches the loop of 'lift'"):
        minimize(wing(f"chance({name} > 3) <= 0.01", "a"))
    with pytest.raises(ProblemError, match="Scatter reaches the loop"):
        propagate(wing(f"{name} <= 3", "a"), {"a": 1, "t": 1, "lift": 2, "warmth": 2})


@pytest.mark.parametrize(("name", "skin"), [("mass", "a"), ("sag + mass", "t")])
def test_scatter_that_passes_a_loop_by_is_taken(name, skin):
    assert Study(wing(f"chance({name} > 3) <= 0.01", skin)).ask()


def test_propagating_refuses_a_cheap_level_and_a_condition():
    problem = Problem(unpaid, {"a": MADE, "mesh": Fidelity([4, 1], cost=[1, 9])})
    with pytest.raises(ProblemError, match="true level alone"):
        propagate(problem, {"a": 1, "mesh": 4})
    stages = {"one": Stage(unpaid, outputs=["f"]), "two": Stage(unpaid, outputs=["g"], only_if="f <= 1")}
    with pytest.raises(ProblemError, match="only_if of stage 'two'"):
        propagate(Problem(stages, {"a": MADE}, minimize="g"), {"a": 1})


def test_a_stage_that_is_fed_noise_is_noisy_and_its_answer_is_a_mean():
    stages = {
        "rig": Stage(None, ["a"], ["load"]),
        "frame": Stage(None, ["load"], ["stress"]),
        "life": Stage(None, ["stress"], ["damage"]),
        "scales": Stage(None, ["a"], ["mass"]),
    }
    problem = Problem(stages, {"a": (0, 4)}, minimize="damage", constraints="mass <= 9", noisy="load")
    assert problem.noisy == ("damage", "load", "stress")
    study = Study(problem)
    for a in (1.0, 2.0, 3.0):
        for load in a + np.array([-0.2, 0.2, -0.1, 0.1]):
            study.tell({"a": a}, {"load": load, "stress": 2 * load, "damage": 4 * load, "mass": a})
    assert study.result().fun == pytest.approx(4, abs=0.25)  # the luckiest gave 3.2


@pytest.mark.parametrize("sparing", [False, True])
def test_a_front_is_not_told_to_run_on_for_a_check_that_never_comes(sparing):
    def both(x):
        return {"f": x["a"] + x["mesh"], "g": (4 - x["a"]) ** 2}

    analysis = {"all": Stage(both, outputs=["f", "g"])} if sparing else both
    problem = Problem(analysis, {"a": (0, 4), "mesh": Fidelity([4, 1], cost=[1, 4])}, minimize=["f", "g"])
    kinds = [finding.kind for finding in minimize(problem, budget=2).findings]
    assert "front-unverified" in kinds and "unchecked" not in kinds
