"""A result, the terminal, --json, the report and the journal all have the same findings."""

import html
import json
import re
from pathlib import Path

import pytest

from optimizers import Study, minimize, propagate, snapshot
from optimizers.method import Proposal, Stop
from optimizers.record.journal.lines import FILE_NAME, encode
from problems import Problem, Real
from voropt.report import write_report
from voropt.report.numbers.run import open_run
from voropt.report.page.opening import open_with

STUDY = """
budget = 4
constraints = ["y <= -1"]
method = "space-filling"

[variables]
a = [0, 1]

[units]
z = "kg"

[analysis]
function = "model.py:analyse"
"""
MANY = "Among so many variables, the check can miss a gain that needs several to move together."
LINE = Problem(lambda x: x["a"], {"a": (0, 1)})


def kinds(source):
    return [finding.kind for finding in source.findings]


def rewrite_end(folder, **end):
    lines = (folder / FILE_NAME).read_bytes().splitlines(keepends=True)
    assert json.loads(lines[-1])["event"] == "end"
    (folder / FILE_NAME).write_bytes(b"".join(lines[:-1]) + encode({"event": "end", **end}))


@pytest.mark.filterwarnings("default:The analysis has returned")  # the command prints it
def test_every_display_words_the_same_findings(cli):
    Path("model.py").write_text("def analyse(x):\n    return {'y': x['a'], 'objectiv': 1.0}\n")
    Path("beam.toml").write_text(STUDY)
    first = cli.json("run", "beam.toml", status=1)
    found = first["findings"]
    assert {each["kind"]: each["weight"] for each in found} == {
        "budget-used": "stop",
        "slip": "warning",
        "infeasible": "caveat",
        "unit-unused": "note",
    }
    assert found[0]["figures"] == {"budget": 4}
    assert first["message"] == " ".join(each["text"] for each in found)

    result, status = snapshot("beam.study").result(), cli.json("status", "beam.toml")
    resumed = cli.json("run", "beam.toml", status=1)
    assert [each.to_dict() for each in result.findings] == status["result"]["findings"] == found
    assert resumed["findings"] == found and status["findings"] == found[:1]

    page = html.unescape(re.sub("<[^>]*>", "", write_report("beam.study").read_text(encoding="utf-8")))
    for shown in (
        cli("run", "beam.toml", status=1).stdout,
        cli("status", "beam.toml").stdout,
        repr(result),
        page,
    ):
        assert [shown.count(each["text"]) for each in found] == [1] * 4
    assert "Mind the warning below" in page


def test_a_propagation_has_findings_and_leaves_those_of_the_study(tmp_path):
    problem = Problem(lambda x: x["a"] ** 2, {"a": Real(1, 2, scatter=0.01)})
    before = minimize(problem, budget=3, method="space-filling", directory=tmp_path)
    found = propagate(problem, x=[1.5], budget=2, directory=tmp_path)
    assert kinds(found)[:2] == ["design-budget-used", "scatter-estimated"]
    assert " ".join(each["text"] for each in found.to_dict()["findings"]) == found.message
    assert snapshot(tmp_path).findings == before.findings[:1]


def test_a_users_method_may_stop_with_plain_text(tmp_path):
    class Once:
        def __init__(self, context):
            self.record = context.record

        def propose(self):
            return (
                Stop("Warning: {a} is guessed.", True)
                if self.record.analyses
                else Proposal({"a": 0.5}, "one")
            )

    result = minimize(LINE, method=Once, directory=tmp_path)
    assert kinds(result) == ["message"] and result.message == "Warning: {a} is guessed."
    assert result.converged and snapshot(tmp_path).result().findings == result.findings
    assert "Warning: {a} is guessed." in open_with(open_run(tmp_path)).sure


def test_a_message_that_the_caller_sets_reaches_the_journal(tmp_path):
    with Study(LINE, directory=tmp_path) as study:
        study.message = "Paused for the night."
    assert snapshot(tmp_path).message == "Paused for the night."


@pytest.mark.parametrize(
    "end",
    [
        {"message": MANY},
        {"message": MANY, "findings": "damaged"},
        {"findings": [{"kind": "of-the-future", "weight": "caveat", "text": MANY, "figures": {}}]},
    ],
)
def test_the_words_of_another_release_are_shown_whole_and_claim_no_more_than_they_did(end, tmp_path):
    minimize(LINE, budget=3, method="space-filling", directory=tmp_path)
    rewrite_end(tmp_path, converged=True, **end)
    assert snapshot(tmp_path).result().message == MANY
    sure = open_with(open_run(tmp_path)).sure
    assert MANY in sure and "no design close by is better" not in sure


def test_the_journal_keeps_the_message_that_an_older_release_reads(tmp_path):
    result = minimize(LINE, budget=2, directory=tmp_path)
    end = json.loads((tmp_path / FILE_NAME).read_bytes().splitlines()[-1])
    assert end["message"] == result.message
    assert [each["kind"] for each in end["findings"]] == kinds(result) == ["budget-used", "unchecked"]
