"""Second thoughts: an analysis is withdrawn, brought back or told again, and the journal keeps it all."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from optimizers import Study, minimize, snapshot
from problems import AnalysisError, Integer, Problem, ProblemError, Real

BOX = {"a": (0, 1), "b": (0, 1)}


def bowl(x):
    return {"y": 1 + (x["a"] - 0.3) ** 2 + (x["b"] - 0.6) ** 2, "z": x["a"] + 2 * x["b"]}


def kinds(result):
    return {finding.kind for finding in result.findings}


@pytest.mark.parametrize(
    ("stated", "method"),
    [
        ({"minimize": "y"}, "voronoi"),
        ({"minimize": "y"}, "sqp"),
        ({"minimize": "y"}, "ga"),
        ({"minimize": "y", "noisy": True}, "voronoi"),
        ({"minimize": ["y", "z"]}, "voronoi"),
        ({"minimize": "expected(y)", "variables": BOX | {"a": Real(0, 1, scatter=0.01)}}, "voronoi"),
        ({}, "explore"),
    ],
)
def test_a_withdrawn_value_has_no_say_in_any_kind_of_study(stated, method):
    problem, asked = Problem(None, **({"variables": BOX} | stated)), []
    for slip in (-5.0, 70.0):
        study = Study(problem, method=method)
        for number in range(1, 17 if method == "explore" else 11):
            if number == 4:
                study.drop(3)
            for x in study.ask():
                study.tell(x, bowl(x) | {"y": slip} if number == 3 else bowl(x))
        asked.append([analysis.x for analysis in study.record.analyses])
        assert study.result().history.y.min() >= 1 and "withdrawn" in kinds(study.result())
    assert asked[0] == asked[1] and asked[0].count(asked[0][2]) == 1 and len(asked[0]) > 4


@pytest.mark.parametrize("noisy", [False, True])
def test_a_mistyped_result_is_told_again_at_no_cost(tmp_path, noisy):
    with Study(Problem(None, BOX, minimize="y", noisy=noisy), budget=3, directory=tmp_path) as study:
        designs = study.ask(3)
        for x, y in zip(designs, [1.0, 200.0, 3.0], strict=True):
            study.tell(x, {"y": y})
        study.drop(2)
        assert study.tell(designs[1], {"y": 2.0}).number == 2
    for record in (study.record, snapshot(tmp_path).record):
        assert [(a.number, a.responses["y"]) for a in record.analyses] == [(1, 1), (2, 2), (3, 3)]
        assert record.spent == 3
    assert '"y": 200.0' in (tmp_path / "journal.jsonl").read_text()


def test_convergence_does_not_outlive_the_analysis_that_it_rests_on(tmp_path):
    problem = Problem(bowl, BOX, minimize="y")
    first = minimize(problem, directory=tmp_path)
    with Study(problem, directory=tmp_path) as study:
        study.drop(first.number)
        assert first.converged and not study.result().converged
        study.drop(first.number, undo=True)
        assert study.result().converged and study.result().number == first.number
        study.drop(first.number)
    again = minimize(problem, directory=tmp_path)
    assert again.number != first.number and again.fun == pytest.approx(1, abs=1e-3)


def test_a_space_with_a_withdrawn_design_is_not_called_solved():
    study = Study(Problem(None, {"k": Integer(1, 3)}))
    for x in study.ask(3):
        study.tell(x, x["k"])
    study.drop(study.result().number)
    assert study.ask() == [] and not study.result().converged


def test_an_import_stays_withdrawn_until_its_row_is_corrected():
    study, table = Study(Problem(None, BOX, minimize="y")), {"a": [0.1, 0.2], "b": [0, 0], "y": [-9.0, 2.0]}
    study.import_analyses(table)
    study.drop(1)
    assert study.import_analyses(table) == 0 and study.result().fun == 2
    assert Study(study.problem).import_analyses(study.result().history) == 1
    assert study.import_analyses(table | {"y": [0.9, 2.0]}) == 1 and study.result().fun == 0.9
    with pytest.raises(ProblemError, match="first drop analysis 3"):
        study.drop(1, undo=True)


def test_a_wrong_number_withdraws_nothing():
    study = Study(Problem(None, BOX))
    study.tell(study.ask(2)[0], 1.0)
    for numbers, said in [([1, 2], "2 is pending"), ([1, 9], "9 is not in the study"), (1.5, "whole number")]:
        with pytest.raises(ProblemError, match=said):
            study.drop(numbers)
    assert study.result().fun == 1
    study.drop(np.int64(1))
    with pytest.raises(AnalysisError, match="Withdrawn"):
        study.result()


def test_a_failure_keeps_the_values_that_did_come():
    study = Study(Problem(None, BOX, minimize="y", constraints="z <= 1"))
    told = study.tell([0.5, 0.5], {"y": 3.0, "z": np.nan})
    assert told.failure and told.responses == {"y": 3.0} and not study.record.usable


def test_format_5_still_opens(tmp_path):
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-format-5.jsonl", tmp_path / "journal.jsonl")
    result = snapshot(tmp_path).result()
    assert (result.number, result.fun, result.nfev) == (2, 2.0, 3)
    assert result.analyses[0].withdrawn.responses == {"y": -9.0}
