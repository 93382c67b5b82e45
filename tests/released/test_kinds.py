"""A study of each kind, as release a4d33cc left it. Nothing in kinds/ is ever rewritten.

Beside each journal, status.json is what that release's `voropt status --json` said. Each model.py adds a line
to calls.txt, so that the tests count the analyses that were really paid for.
"""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from optimizers import snapshot
from tests.voropt.conftest import cli  # noqa: F401

KINDS = Path(__file__).with_name("kinds")
RUN = ["arrays", "checking", "explore", "front", "noise", "scatter"]
ESTIMATED = ["noise", "scatter"]
WORDS = {"message", "note", "directory"}  # a release may reword these
JOURNAL = Path("study.study/journal.jsonl")


@pytest.fixture
def voropt(kind, cli):  # noqa: F811
    """The commands, in a copy of the study's folder."""
    shutil.copytree(KINDS / kind, ".", dirs_exist_ok=True)
    return cli


def leaves(data, path=()):
    """The values in nested JSON, by their paths."""
    if not isinstance(data, dict | list):
        return {} if path[-1] in WORDS else {path: data}
    entries = data.items() if isinstance(data, dict) else enumerate(data)
    return {place: leaf for key, value in entries for place, leaf in leaves(value, (*path, key)).items()}


def analyses():
    return snapshot(JOURNAL.parent).result().analyses


def calls():
    return len(Path("calls.txt").read_text().splitlines())


def events(name):
    return [line for line in map(json.loads, JOURNAL.read_text().splitlines()) if line.get("event") == name]


@pytest.mark.parametrize("kind", [*RUN, "sheet"])
def test_a_study_opens_whole(kind, voropt):
    released = json.loads(Path("status.json").read_text())
    now = voropt.json("status", "study.toml")
    before, after = leaves(released), leaves(now)
    assert before.keys() <= after.keys()
    if kind in ESTIMATED:  # a better model may move an estimate, and is held to the released interval
        for name, estimate in released["result"]["estimates"].items():
            assert estimate["low"] <= now["result"]["estimates"][name]["value"] <= estimate["high"]
        before = {path: value for path, value in before.items() if path[0] != "result"}
    assert {path: after[path] for path in before} == pytest.approx(before)

    for analysis, line in zip(analyses(), events("analysis"), strict=True):
        assert (analysis.number, analysis.failure) == (line["number"], line.get("failure"))
        if analysis.failure is None:
            held = {name: pd.Series(value).tolist() for name, value in analysis.responses.items()}
            assert held == {name: pd.Series(value).tolist() for name, value in line["responses"].items()}


@pytest.mark.parametrize("kind", [*RUN, "sheet"])
def test_a_study_is_reported_and_left_as_it_was(voropt):
    journal = JOURNAL.read_bytes()
    voropt("report", "study.toml", "-o", "report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "data:image/" in page and all(name in page for name in events("analysis")[0]["responses"])
    assert JOURNAL.read_bytes() == journal


@pytest.mark.parametrize("kind", RUN)
def test_a_study_resumes_and_pays_only_for_new_analyses(kind, voropt):
    old, journal = events("analysis"), JOURNAL.read_bytes()
    assert calls() == len(old)
    result = voropt.json("run", "study.toml", "--budget", len(old) + 2)
    assert result["nfev"] == calls() == len(old) + 2
    assert JOURNAL.read_bytes().partition(b"\n")[2].startswith(journal.partition(b"\n")[2])
    for new in events("analysis")[len(old) :]:
        assert new["rule"] != "initial"
        assert kind == "noise" or new["x"] not in [line["x"] for line in old]  # under noise, a repeat may pay


@pytest.mark.parametrize("kind", ["checking"])
def test_a_check_of_convergence_that_was_cut_short_is_finished(voropt):
    assert events("analysis")[-1]["rule"] == "probe"
    result = voropt.json("run", "study.toml", "--budget", 45)
    assert result["converged"] and result["fun"] == pytest.approx(1.171877, rel=1e-4)
    designs = [tuple(line["x"].values()) for line in events("analysis")]
    assert len(set(designs)) == len(designs) == calls()


@pytest.mark.parametrize("kind", ["sheet"])
def test_a_sheet_that_was_out_can_be_told(voropt):
    sheet = pd.read_csv("next.csv")
    area = sheet.width * sheet.height
    sheet = sheet.assign(mass=7.85e-3 * area, stress=6e7 / area / sheet.height)
    sheet.to_csv("next.csv", index=False)
    told = voropt.json("tell", "study.toml", "next.csv")
    assert (told["recorded"], told["pending"], told["result"]["nfev"]) == ([7, 8, 9], [], 9)
    assert told["result"]["fun"] == pytest.approx(sheet.mass[sheet.stress <= 250].min())
    assert [design["number"] for design in voropt.json("ask", "study.toml", "-n", 1)["designs"]] == [10]


def test_no_study_holds_a_path_of_the_machine_that_wrote_it():
    texts = {path: path.read_text() for path in KINDS.rglob("*.json*")}
    assert texts and [path for path, text in texts.items() if re.search(r'["\' ]/\w+/', text)] == []
