"""The journal. A file in fixtures/ is never rewritten: a new format adds one, and the old must still open."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizers import JournalError, Study, minimize, snapshot
from optimizers.record.journal.lines import decode, encode
from problems import Choice, Constraint, Integer, Real
from tests.optimizers.simple import Wander, bowl, counted, make

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


def run(directory, budget=4, analysis=bowl):
    return minimize(make(analysis), method=Wander, budget=budget, directory=directory)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The bytes of a journal of four analyses, and a folder to put variants of them in."""
    folder = tmp_path_factory.mktemp("journal")
    run(folder)
    return (folder / "journal.jsonl").read_bytes(), folder / "journal.jsonl"


def designs(result):
    return [analysis.x for analysis in result.analyses]


def test_a_resumed_run_is_the_unbroken_one_and_the_budget_is_the_total(tmp_path):
    analysis = counted()
    for budget in (3, 8, 8, 5):
        result = run(tmp_path, budget, analysis)
    assert analysis.calls == designs(result) == designs(run(None, 8))


def test_designs_asked_in_one_process_can_be_told_in_another(tmp_path):
    with Study(make(None), method=Wander, directory=tmp_path) as study:
        asked = study.ask(3)
    with Study(make(None), method=Wander, directory=tmp_path) as study:
        assert study.tell(asked[1], bowl(asked[1])).rule == "wander"
        again = study.ask(3)
    assert again[:2] == [asked[0], asked[2]] and again[2] not in asked


def test_a_journal_cut_anywhere_is_repaired(finished, tmp_path):
    text, unbroken = finished[0], designs(run(None))
    ends = [i for i, byte in enumerate(text) if byte == 10]
    for cut in sorted({0, 7, *ends, *(end - 1 for end in ends), *(end + 40 for end in ends)}):
        (tmp_path / "journal.jsonl").write_bytes(text[:cut])
        whole = [
            line for line in text[:cut].split(b"\n") if b'"analysis"' in line and line in text.split(b"\n")
        ]
        analysis = counted()
        assert designs(run(tmp_path, 4, analysis)) == unbroken
        assert len(analysis.calls) == 4 - len(whole)
        assert designs(snapshot(tmp_path).result()) == unbroken


@pytest.mark.parametrize(
    "tail", [b"\0" * 4096, b'{"event": "anal' + b"\0" * 99 + b'1.5, "crc": "00000000"}\n']
)
def test_zeros_after_a_power_cut_are_a_torn_line(finished, tmp_path, tail):
    (tmp_path / "journal.jsonl").write_bytes(finished[0] + tail)
    assert run(tmp_path, 5).nfev == snapshot(tmp_path).record.spent == 5


@seeded
@given(st.data())
def test_any_changed_byte_before_the_last_line_is_noticed(finished, data):
    text, path = finished
    position = data.draw(st.integers(text.index(b"\n") + 1, text.rindex(b"\n", 0, -1) - 1))
    byte = data.draw(st.integers(0, 255).filter(lambda byte: byte not in (10, text[position])))
    path.write_bytes(text[:position] + bytes([byte]) + text[position + 1 :])
    line = text.count(b"\n", 0, position) + 1
    with pytest.raises(JournalError, match=f"Line {line} .* damaged"):
        snapshot(path.parent)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=3),
    max_leaves=5,
)


@seeded
@given(st.sampled_from(["run", "proposal", "analysis", "end"]), anything, anything)
def test_a_line_with_nonsense_under_a_good_checksum_gives_no_other_error(finished, kind, a, b):
    event = {"event": kind, "number": a, "x": b, "rule": a, "problem": b, "responses": a, "message": b}
    assert decode(encode(event)).items() >= event.items()
    finished[1].write_bytes(finished[0] + encode(event))
    try:
        assert snapshot(finished[1].parent).record.spent >= 4
    except JournalError as error:
        assert "Line 12" in str(error)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format": 1', b'"format": 6', "format 6.*Upgrade"),
        (b'{"journal"', b"[" * 5000, "no voropt journal"),
        (b'"mass": ', b'"mass": 1', "Line 4 .* delete that line"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_and_left_alone(finished, tmp_path, old, new, message):
    path, text, analysis = tmp_path / "journal.jsonl", finished[0].replace(old, new, 1), counted()
    path.write_bytes(text)
    with pytest.raises(JournalError, match=message):
        run(tmp_path, 9, analysis)
    assert path.read_bytes() == text and not analysis.calls


@pytest.mark.parametrize("noisy", [False, True])
def test_a_result_whose_line_was_deleted_can_be_told_again(tmp_path, noisy):
    problem, path = make(None, noisy=noisy), tmp_path / "journal.jsonl"
    with Study(problem, method=Wander, budget=3, directory=tmp_path) as study:
        designs = study.ask(3)
        for x, mass in zip(designs, [1.0, 200.0, 3.0], strict=True):
            study.tell(x, {"mass": mass, "stress": 0.0})
    kept = [line for line in path.read_text().splitlines() if '"event": "analysis", "number": 2,' not in line]
    path.write_bytes("\r\n".join(kept).encode("utf-8-sig"))  # as Notepad may save it
    with Study(problem, method=Wander, budget=3, directory=tmp_path) as study:
        assert study.ask() == [designs[1]]
        study.tell(designs[1], {"mass": 2.0, "stress": 0.0})
    record = snapshot(tmp_path).record
    assert {a.number: a.responses["mass"] for a in record.analyses} == {1: 1, 2: 2, 3: 3}
    assert (record.spent, record.pending) == (3, {})


def test_deleting_a_line_loses_only_what_it_held(finished, tmp_path):
    lines = finished[0].splitlines(keepends=True)
    for gone in range(1, len(lines)):
        (tmp_path / "journal.jsonl").write_bytes(b"".join(lines[:gone] + lines[gone + 1 :]))
        analysis = counted()
        assert run(tmp_path, 4, analysis).nfev == 4
        assert len(analysis.calls) == (b'"event": "analysis"' in lines[gone])


def test_a_journal_that_passed_through_an_editor_still_reads(finished, tmp_path):
    (tmp_path / "journal.jsonl").write_bytes(b"\xef\xbb\xbf" + finished[0].replace(b"\n", b"\r\n") + b"\r\n")
    assert run(tmp_path, 5).nfev == snapshot(tmp_path).record.spent == 5


def test_a_snapshot_has_the_problem_the_settings_and_exact_numbers(tmp_path):
    variables = {"Höhe": Real(1e-4, 0.2, log=True), "k": Integer(1, 3), "steel": Choice(["S235", "S355"])}
    constraints = [Constraint("1 <= stress <= 9", 0.5), "k == 2"]
    problem = make(None, variables, minimize=None, maximize="mass", constraints=constraints, name="beam")
    x = {"Höhe": 0.1 + 2**-50, "k": 2, "steel": "S355"}
    with Study(
        problem, method=Wander, budget=7, seed=5, x0=x, options={"f": len}, directory=tmp_path
    ) as study:
        study.ask(2)
        study.tell(x, {"mass": 1 / 3, "stress": {"value": [2, np.pi], "gradient": {"k": [0.1, 0.2]}}})
        before = (tmp_path / "journal.jsonl").read_bytes()
        seen = snapshot(tmp_path)
        assert seen.live and list(seen.record.pending) == [2]
        assert (tmp_path / "journal.jsonl").read_bytes() == before
    assert not snapshot(tmp_path).live
    assert (seen.problem.variables, seen.problem.x0, seen.problem.name) == (variables, x, "beam")
    assert [c.tolerance for c in seen.problem.constraints] == [0.5, 0.5, 1e-4] and seen.problem.sign == -1
    assert (seen.settings["seed"], seen.settings["budget"], seen.settings["method"]) == (5, 7, "Wander")
    assert study.result().settings.items() < seen.result().settings.items()
    assert seen.settings["versions"]["numpy"] == np.__version__
    unsaid = {"message": "", "findings": []}
    assert seen.result().to_dict() | unsaid == study.result().to_dict() | unsaid
    assert list(seen.record.analyses[0].gradients["stress"]["k"]) == [0.1, 0.2]


def test_a_run_on_another_host_is_live_while_it_holds_the_lock(tmp_path, monkeypatch):
    with Study(make(), method=Wander, directory=tmp_path / "a"):
        monkeypatch.setattr("platform.node", lambda: "elsewhere")
        shutil.copytree(tmp_path / "a", tmp_path / "b")
        assert snapshot(tmp_path / "a").live and not snapshot(tmp_path / "b").live


def test_a_snapshot_of_nothing_creates_nothing(tmp_path):
    with pytest.raises(JournalError, match="No study has been run"):
        snapshot(tmp_path / "absent")
    assert not list(tmp_path.iterdir())


def test_format_2_still_opens_as_predictions(tmp_path):
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-format-2.jsonl", tmp_path / "journal.jsonl")
    result = snapshot(tmp_path).result()
    assert (result.x, result.fun, result.to_dict()["predicted"]) == ({"a": 3.0}, 6.0, True)
    assert "a = 3 is outside the samples' 0 to 2" in result.message


def test_format_1_still_opens_and_resumes(tmp_path):
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-format-1.jsonl", tmp_path / "journal.jsonl")
    seen = snapshot(tmp_path)
    result = seen.result()
    assert result.x == {"gap": 0.01, "ribs": 2, "steel": "S355", "plate": 3}
    assert (result.fun, result.nfev, list(result.responses["stress"])) == (4.5, 2, [100, 200])
    assert [a.failure for a in result.analyses] == [None, "no mesh", None]
    with Study(seen.problem, method=Wander, directory=tmp_path) as study:
        assert study.ask() == [{"gap": 0.2, "ribs": 8, "steel": "S235", "plate": 5}]
