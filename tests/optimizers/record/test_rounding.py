"""Telling the values that were really used."""

import pytest

from optimizers import Study
from problems import Choice, Problem, ProblemError

RIG = Problem(None, {"dose": (0, 50), "heat": (20, 90)})


def loss(x):
    return 1 + ((x["dose"] - 30.27) / 20) ** 2 + ((x["heat"] - 61.4) / 25) ** 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("step", "best"), [(0.1, (30.3, 61.4)), (0.5, (30.5, 61.5)), (1, (30, 61))])
def test_a_coarse_rig_reaches_its_best_setting_and_repeats_none(step, best, seed):
    study = Study(RIG, budget=16, seed=seed)
    while asked := study.ask():
        used = {name: round(round(value / step) * step, 1) for name, value in asked[0].items()}
        study.tell(used, loss(used))
    result = study.result()
    assert result.nfev == len({tuple(a.x.values()) for a in result.analyses}) == 16
    assert tuple(result.x.values()) == best and not study.record.pending


def test_a_rounded_answer_closes_a_design_that_was_asked_on_another_day(tmp_path):
    for _ in range(4):
        with Study(RIG, directory=tmp_path) as study:
            (asked,) = study.ask()
        with Study(RIG, directory=tmp_path) as study:
            study.tell({name: round(value) for name, value in asked.items()}, loss(asked))
    assert [a.number for a in study.record.analyses] == [1, 2, 3, 4] and not study.record.pending


def test_a_far_answer_needs_the_asked_design_and_another_name_is_another_design():
    study = Study(Problem(None, {"t": (0, 1), "kind": Choice(["p", "q"])}))
    (asked,) = study.ask()
    assert study.tell(asked | {"kind": "p" if asked["kind"] == "q" else "q"}, 1.0).rule == "user"
    far = asked | {"t": (asked["t"] + 0.5) % 1}
    assert study.tell(far, 2.0, asked=asked).number == 1 and not study.record.pending
    with pytest.raises(ProblemError, match="not pending"):
        study.tell(far, 2.0, asked=asked)


def test_a_classical_method_goes_on_from_rounded_answers():
    study = Study(RIG, method="sqp", budget=40, options={"step": 0.01})
    while asked := study.ask():
        used = {name: round(value, 2) for name, value in asked[0].items()}
        study.tell(used, loss(used), asked=asked[0])
    assert study.result().fun < 1.001 and not study.record.pending
