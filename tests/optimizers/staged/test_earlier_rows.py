"""Rows of any level and of any stages come in from tables, results and old journals."""

import shutil
from math import nan
from pathlib import Path

import pytest

from optimizers import Study, check_gradients, minimize, propagate
from optimizers.results.snapshot import snapshot
from problems import Fidelity, Problem, ProblemError, Real, Stage
from tests.optimizers.staged.test_stage_runs import GRID, chain, counts


def failing():
    return chain(crash=lambda x: 1 / x["b"] + 0 / (x["b"] - 3))


@pytest.mark.parametrize("form", ["history", "result"])
def test_a_whole_study_comes_in_with_its_gaps_and_failures_and_only_once(form):
    old = minimize(failing()[0], designs=GRID)
    earlier, (problem, logs) = old.history if form == "history" else old, failing()
    study = Study(problem)
    assert [study.import_analyses(earlier) for _ in range(2)] == [6, 0]
    assert [a.failure for a in study.record.analyses] == [a.failure for a in old.analyses]
    assert list(map(study.record.is_partial, study.record.analyses)) == [False] * 3 + [True, False, False]
    result = minimize(problem, designs=[*GRID, {"a": 1.5, "b": 2}], earlier=earlier)
    assert counts(logs) == [1, 1, 0] and result.cost == pytest.approx(0.2) and result.x == old.x


def test_tables_of_single_stages_add_up_and_only_the_rest_is_run():
    problem, logs = chain()
    study = Study(problem)
    static = {"a": [1, 2], "b": [2, 2], "force": [[1, 2], [2, 4]], "stress": [1.5, 3]}
    tables = [static, {"a": [1], "b": [2], "intrusion": [0.5]}]
    assert [study.import_analyses(table) for table in tables * 2] == [2, 1, 0, 0]
    assert study.result().x == {"a": 1, "b": 2}
    minimize(problem, designs=GRID[4:5], earlier=static | {"intrusion": [nan, nan]})
    assert counts(logs) == [0, 0, 1]


def test_rows_keep_their_levels_and_must_have_them():
    problem = Problem(None, {"a": (0, 1), "mesh": Fidelity(["coarse", "fine"], [1, 4])}, minimize="f")
    study = Study(problem)
    assert study.import_analyses({"a": [0.5, 0.5], "mesh": ["coarse", "fine"], "f": [1, 2]}) == 2
    assert study.result().fun == 2
    with pytest.raises(ProblemError, match="at which mesh"):
        study.import_analyses({"a": [0.1], "f": [0]})


def test_a_corrected_analysis_takes_the_place_of_the_dropped_one():
    study = Study(chain()[0], designs=GRID[:1])
    study.tell(x := study.ask()[0], {"force": [1, 2], "stress": 3, "intrusion": 9})
    study.drop(1)
    assert study.tell(x, {"force": [1, 2], "stress": 3, "intrusion": 0.5}).number == 1
    assert study.result().feasible and study.result().cost == 1


def test_a_lower_budget_holds_back_the_designs_that_wait(tmp_path):
    problem, logs = chain()
    with Study(problem, designs=GRID[:3], directory=tmp_path) as study:
        study.ask(3)
    assert minimize(problem, budget=1, directory=tmp_path).cost == 1


def test_a_journal_with_stages_and_a_fidelity_still_opens(tmp_path):
    fixture = Path(__file__).parents[1] / "record" / "fixtures" / "journal-format-5-stages.jsonl"
    shutil.copy(fixture, tmp_path / "journal.jsonl")
    record = snapshot(tmp_path).record
    assert [(a.x["mesh"], list(a.stages)) for a in record.analyses] == [
        ("coarse", ["load", "static"]),
        ("fine", ["load", "static"]),
        ("fine", ["load", "static", "crash"]),
    ]
    assert record.judge.best().analysis.responses["intrusion"] == 0.25
    assert record.stages_to_run(record.pending[4], 4) == ["crash"]
    assert record.cost == pytest.approx((2 * 1 + (0.25 + 2) * 1 + 8) / 10)


def test_scatter_is_propagated_through_stages():
    stages = {
        "one": Stage(lambda x: 2 * x["a"], ["a"], ["p"]),
        "two": Stage(lambda x: x["p"] + x["b"], ["p", "b"], ["q"]),
    }
    variables = {"a": Real(0, 1, scatter=0.15), "b": Real(0, 1, scatter=0.4), "h": Fidelity([2, 1], [1, 2])}
    found = propagate(Problem(stages, variables, minimize="q"), {"a": 0.5, "b": 0.5}, budget=8)
    assert found.spreads["q"]["std"].value == pytest.approx(0.5, rel=0.05)


def test_the_gradients_of_a_stage_are_checked():
    stages = {
        "one": Stage(lambda x: {"value": x["a"] ** 2, "gradient": {"a": 3 * x["a"]}}, ["a"], ["p"]),
        "two": Stage(lambda x: {"value": x["b"], "gradient": {"b": 1}}, ["b"], ["q"]),
    }
    found = check_gradients(Problem(stages, {"a": (1, 2), "b": (1, 2)}, minimize="p + q"))
    assert [(one.response, one.variable) for one in found.derivatives if not one.ok] == [("p", "a")]
