"""What may change between the runs of one study."""

import pytest

from optimizers import ChangedError, Study, minimize, snapshot
from problems import AnalysisError, Choice, ProblemError, Real
from tests.optimizers.simple import Wander, bowl, counted, listed, make

DESIGNS = listed([1, 0.5], [2, 1], [3, 3])


def fingerprinted(analysis=bowl, **fingerprint):
    wrapper = counted(analysis)
    wrapper.fingerprint = fingerprint
    return wrapper


@pytest.fixture
def folder(tmp_path):
    minimize(make(fingerprinted(template="1", command="1")), method=DESIGNS, directory=tmp_path)
    return tmp_path


def test_a_new_limit_or_objective_reuses_every_analysis(folder):
    analysis = counted()
    assert minimize(make(analysis, constraints="stress <= 7"), method=DESIGNS, directory=folder).fun == 2
    assert minimize(make(analysis, minimize="stress"), method=DESIGNS, directory=folder).fun == 4
    assert not analysis.calls


def test_rows_outside_tightened_bounds_inform_but_never_win(folder):
    with Study(make(None, {"b": (0, 4), "a": (1.5, 4)}), method=Wander, directory=folder) as study:
        assert len(study.record.usable) == 3 and study.result().x == {"b": 1, "a": 2}
    with pytest.raises(AnalysisError, match="within the bounds.*larger budget"):
        minimize(make(bowl, {"a": (3.5, 4), "b": (0, 4)}), method=Wander, budget=3, directory=folder)


@pytest.mark.parametrize(
    "changes", [{"variables": {"a": (1.5, 4), "b": (0, 4)}}, {"constraints": ["stress <= 9", "a >= 1.5"]}]
)
def test_a_lost_design_that_is_no_longer_allowed_is_not_run(tmp_path, changes):
    with Study(make(), method=DESIGNS, directory=tmp_path) as study:
        study.ask(2)
    with Study(make(**changes), method=listed(), directory=tmp_path) as study:
        assert study.ask(2) == [{"a": 2, "b": 1}]


def test_rows_without_a_newly_used_response_may_be_analysed_again(folder):
    problem = make(lambda x: bowl(x) | {"cost": x["b"]}, constraints="cost >= 1")
    with pytest.warns(UserWarning, match="3 earlier analyses cannot be used"):
        result = minimize(problem, method=DESIGNS, directory=folder)
    assert (result.x, result.nfev) == ({"a": 2, "b": 1}, 6)
    assert result.history["fun"].isna().sum() == 3


def test_rows_that_no_model_can_place_are_set_aside(tmp_path):
    with Study(
        make(None, {"a": (0, 1), "m": Choice(["x", "y"])}), method=Wander, directory=tmp_path
    ) as study:
        for x in ([0, "x"], [1, "y"], [1, "x"]):
            study.tell(x, {"mass": 1, "stress": 1})
    problem = make(None, {"a": Real(0.1, 1, log=True), "m": Choice(["x", "z"])})
    with (
        pytest.warns(UserWarning, match="2 earlier"),
        Study(problem, method=Wander, directory=tmp_path) as study,
    ):
        assert [a.number for a in study.record.usable] == [3] and len(study.result().history) == 3


def test_a_changed_analysis_needs_an_answer(folder):
    before, analysis = (folder / "journal.jsonl").read_bytes(), fingerprinted(template="2", command="1")
    with pytest.raises(ChangedError, match="template changed.*3 earlier analyses") as caught:
        minimize(make(analysis), method=DESIGNS, directory=folder)
    assert caught.value.changes == ("template changed",)
    assert (folder / "journal.jsonl").read_bytes() == before
    for answer in ("keep", None):
        assert minimize(make(analysis), method=DESIGNS, directory=folder, on_change=answer).nfev == 3
    assert not analysis.calls


def test_a_caller_without_the_analysis_does_not_erase_its_fingerprint(folder):
    Study(make(None), method=Wander, directory=folder).close()
    with pytest.raises(ChangedError, match="command changed"):
        Study(make(fingerprinted(template="1", command="2")), method=Wander, directory=folder)


def test_discarding_starts_afresh_once_and_destroys_nothing(folder):
    before, analysis = (folder / "journal.jsonl").read_bytes(), fingerprinted(template="2", command="1")
    for _ in range(2):
        result = minimize(make(analysis), method=DESIGNS, directory=folder, on_change="discard")
    assert len(analysis.calls) == result.nfev == snapshot(folder).record.spent == 3
    assert list(result.history.index) == [4, 5, 6]
    assert (folder / "journal.jsonl").read_bytes().startswith(before)


def test_repairing_an_analysis_that_never_worked_needs_no_answer(tmp_path):
    with pytest.raises(AnalysisError):
        minimize(make(fingerprinted(lambda x: 1 / 0, template="1")), method=DESIGNS, directory=tmp_path)
    result = minimize(make(fingerprinted(template="2")), method=DESIGNS, directory=tmp_path)
    assert (result.nfev, result.fun) == (3, 0.25)


def test_an_added_variable_needs_the_value_that_it_had(folder):
    problem = make(bowl, {"a": (0, 4), "c": (0, 9), "b": (0, 4)})
    with pytest.raises(ChangedError, match="variable 'c' was added"):
        Study(problem, method=Wander, directory=folder)
    with pytest.raises(ProblemError, match="no value for the new variable 'c'"):
        Study(problem, method=Wander, directory=folder, on_change="keep")
    Study(problem, method=Wander, directory=folder, on_change={"c": 7}).close()
    assert snapshot(folder).result().x == {"a": 1, "c": 7, "b": 0.5}


def test_a_removed_variable_is_dropped_and_an_added_constant_is_filled_in(folder):
    problem = make(None, {"a": (0, 4), "c": (2, 2)})
    with pytest.raises(ChangedError, match="'b' was removed.*equal bounds"):
        Study(problem, method=Wander, directory=folder)
    with Study(problem, method=Wander, directory=folder, on_change="keep") as study:
        assert study.result().x == snapshot(folder).result().x == {"a": 1, "c": 2}
