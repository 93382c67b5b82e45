"""What a report says of a factorial plan or a sweep."""

import numpy as np
import pytest

from optimizers import minimize
from problems import AnalysisError, Choice, Problem
from voropt.report import write_report
from voropt.report.numbers.effects import Effects, latest_grid
from voropt.report.numbers.run import open_run

CODED = dict.fromkeys("abc", (-1, 1))


def known(x):
    return {"y": 10 + 3 * x["a"] - x["b"] + 2 * x["a"] * x["c"]}


def effects_of(analysis, method="factorial", **keywords):
    run = open_run(minimize(Problem(analysis, CODED), method=method, **keywords))
    effects = Effects(run, latest_grid(run))
    return effects, effects.quantities[0]


def test_two_levels_give_the_textbook_effects():
    effects, y = effects_of(known)
    assert [effects.main(y, name).size for name in "abc"] == pytest.approx([6, 2, 0])
    assert [(one.names, one.size) for one in effects.interactions(y)] == [(("a", "c"), pytest.approx(4))]


def test_a_failure_is_not_taken_for_an_effect():
    def analysis(x):
        if x == dict.fromkeys("abc", 1):
            raise AnalysisError("No mesh.")
        return {"y": 100 * x["a"] + x["b"]}

    effects, y = effects_of(analysis)
    assert effects.missing == 1 and not effects.interactions(y)
    assert [effects.main(y, name).size for name in "abc"] == pytest.approx([200, 2, 0])


def test_a_swept_curve_passes_through_the_start():
    effects, y = effects_of(known, "sweep", options={"levels": 2}, x0=[0.5, 0, 1])
    assert effects.levels["a"] == [-1, 0.5, 1]
    assert effects.main(y, "a").means == pytest.approx(10 + 5 * np.array([-1, 0.5, 1]))


def test_the_page_shows_the_plan_from_the_journal(tmp_path):
    def analysis(x):
        return {"y": x["a"] * len(x["kind"]), "curve": [x["a"], 2.0]}

    problem = Problem(
        analysis, {"a": (1, 2), "kind": Choice(["<b>", "$x^$", "z"])}, derived={"twice": "2 * y"}
    )
    minimize(problem, method="factorial", directory=tmp_path / "s.study")
    page = write_report(tmp_path / "s.study").read_text(encoding="utf-8")
    assert "Main effects and interactions" in page and "a × kind" in page
    assert "max(curve)" in page and "twice" in page
