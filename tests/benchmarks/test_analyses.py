import json

import pytest

from benchmarks import analyses
from benchmarks.peers import PEERS
from benchmarks.runs import Job, Run, perform
from benchmarks.scoring import Scores


def runs(label, problem, *scores):
    return [
        Run(label, problem, seed, 100, s, s, 0.0, s or 100, (s or 100) / 500) for seed, s in enumerate(scores)
    ]


def test_the_summary_matches_a_hand_calculation():
    scores = Scores(
        runs("ours", "a", 10, 20, None)
        + runs("ours", "b", 25)
        + runs("slsqp", "a", 10)
        + runs("slsqp", "b", None)
        + runs("egobox", "a", None, None, 5)
    )
    assert scores.ratios("ours") == {"a": 2, "b": 0.125}
    assert scores.ratio("ours") == pytest.approx(0.5)
    assert scores.solved("ours") == pytest.approx(5 / 6)
    assert scores.solved("ours", within=10) == pytest.approx(1 / 6)
    assert scores.cpu_ms("ours") == pytest.approx(2)
    assert [scores.cell(label, "a") for label in scores.runs] == ["20 (2/3)", "10", "- (1/3)"]
    assert [scores.cell(label, "b") for label in scores.runs] == ["25", "-", ""]


@pytest.mark.parametrize("method", [*PEERS, "voronoi"])
def test_every_method_solves_an_easy_case(method):
    if method == "egobox":
        pytest.importorskip("egobox")
    case = (
        ("distorted", "tubular_column-offset")
        if method == "cobyqa-once"
        else ("development", "tubular_column")
    )
    run = perform(Job(case[0], method, case[1], 0, method))
    assert run.error == ""
    assert run.score == run.used <= 50


def test_a_crash_is_a_miss_that_is_reported():
    run = perform(Job("open", "typo", "branin", 0, "voronoi-classic", {"no_such_option": 1}))
    assert run.score is None
    assert "no_such_option" in Scores([run]).remarks()[0]


def test_runs_on_file_are_used_again_unless_fresh(tmp_path, capsys):
    def seeds_on_file(*more):
        analyses.main(["--methods", "slsqp", "--problems", "branin", "--results", str(tmp_path), *more])
        return [json.loads(line)["seed"] for line in (tmp_path / "open.jsonl").read_text().splitlines()]

    assert seeds_on_file("--seeds", "2") == [0, 1]
    assert seeds_on_file("--seeds", "1-2") == [0, 1, 2]
    assert seeds_on_file("--seeds", "1", "--fresh", "slsqp") == [0, 1, 2, 0]
    assert "| branin " in capsys.readouterr().out
    assert (tmp_path / "open.png").read_bytes().startswith(b"\x89PNG")


def test_options_label_our_columns_only():
    arguments = analyses.parse(
        ["--methods", "voronoi", "slsqp", "--options", "{}", '{"a": 1}', "--seeds", "1"]
    )
    assert [job.label for job in analyses.plan(arguments, "open", ["g06"])] == [
        "voronoi",
        "voronoi a=1",
        "slsqp",
    ]


@pytest.mark.parametrize("mistake", [["--problems", "g99"], ["--seeds", "0"], ["--options", "[1]"]])
def test_mistakes_exit_before_any_run(mistake):
    with pytest.raises(SystemExit, match="2"):
        analyses.parse(mistake)
