"""What the report and the commands show of a study in stages and levels."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from optimizers import Study, minimize
from optimizers.modelling.fitted import FittedProblem
from optimizers.modelling.whole_box.sensitivities import QUICK
from optimizers.modelling.whole_box.studies import of_record
from problems import Problem
from tests.optimizers.staged.studies import BOX, MESH, ladder, loop, meshed, mixed, staged, stress
from voropt.cli.progress import Display
from voropt.report import limit_costs, plot
from voropt.report.errors import ReportError
from voropt.report.numbers.front import Front
from voropt.report.numbers.run import open_run
from voropt.report.page.costed import describe_costed
from voropt.report.page.opening import open_with
from voropt.report.page.rendering import render
from voropt.whatif.studies import of_study

SPREAD = [y for t, b in np.random.default_rng(0).uniform(1.5, 4, (5, 2)) for y in ladder(t, b)]


@pytest.fixture
def folder(tmp_path):
    mixed(tmp_path / "mixed.study", crash_seconds=800).close()
    return tmp_path / "mixed.study"


@pytest.fixture
def parts_of(tmp_path, read_page):
    """Only the parts on stages and levels, since a whole report takes seconds."""

    def read(result):
        html = render(
            "costed.html", run=(run := open_run(result)), costed=describe_costed(run), units=run.problem.units
        )
        (tmp_path / "parts.html").write_text(html, encoding="utf-8")
        return read_page(tmp_path / "parts.html")

    return read


def test_the_report_says_where_the_cost_went(folder, report_of):
    page = report_of(folder)
    assert "2.48 of 107 analyses, 2 cheap, 1 partial, 1 ruled out, 1 failed" in page.sections["top"]
    assert page.row("static at mesh = 3")[1:] == [
        "4",
        "0",
        "0.2",
        "0.8",
        "32 %",
        "",
        "200",
        "20",
        "misstated",
    ]
    assert any({"cheap", "partial", "ruled out", "crash (2)"} <= texts for texts in page.pictures)
    assert "a part as made" not in set().union(*page.pictures)


def test_the_history_is_drawn_against_cost_and_only_true_analyses_lead(folder):
    objective, *_, rules = plot(folder).axes
    so_far = objective.lines[0]
    assert rules.get_xlabel() == "cost, in whole true analyses"
    assert so_far.get_xdata()[-1] == pytest.approx(2.475)
    assert list(np.nan_to_num(so_far.get_ydata())) == [0, 0, 0, 0, 5, 5, 5, 5]
    assert sorted(y for marks in objective.collections for _, y in marks.get_offsets()) == [5, 6]


def test_the_report_compares_the_levels_and_extrapolates(parts_of):
    page = parts_of(result := minimize(meshed(), designs=SPREAD + ladder(2.9, 1)))
    assert ["stress", "10", "6", "-48 %", "-48 %", "1.000", "good"] in page.rows
    values = ["103.45, 181.03, 197.59", "2", "206.9", "5.9 %", "not converged"]
    assert ["stress", "18, the best design", *values] in page.rows
    assert "even the true level is only approximate" in open_with(open_run(result)).sure


def test_a_loop_is_shown_closed_and_is_no_limit(parts_of):
    result = minimize(loop(), designs={"a": [3, 1, 2, 4, 0.5, 3.5, 2], "lift": [6, 9, 1, 3, 5, 8, 7]})
    assert ["lift", "flow", "6", "6", "0 %", "0.01 %", "closed"] in parts_of(result).rows
    assert "A loop's guess moves freely" in of_study(open_run(result)).notices[0]
    assert limit_costs(result)["rate"].to_dict() == {"sag <= 3": pytest.approx(1)}


def test_a_front_holds_no_cheap_design():
    problem = Problem(lambda x: {"stress": stress(x)}, BOX | {"mesh": MESH}, minimize=["t + b", "stress"])
    result = minimize(problem, designs=SPREAD)
    assert list(np.isfinite(Front(open_run(result)).analysed[:, 1])) == [False, False, True] * 5
    assert plot(result, "convergence").axes[0].lines[0].get_xdata()[-1] == pytest.approx(result.cost)


def test_a_what_if_page_lists_only_whole_true_analyses():
    result = minimize(staged(), designs=[*SPREAD, {"t": 1, "b": 1, "mesh": 3}])
    subject, history = of_study(open_run(result)), result.history
    assert [one.number for one in subject.analyses] == list(history.index[history["status"] == "whole"])
    assert (
        f"leaves out {(history['status'] != 'whole').sum()} cheap or partial analyses" in subject.notices[-1]
    )


def spared(crashed):
    """A grid whose crash, 9 / b and a ripple, has been run only at the first `crashed` values of b."""
    study, ripple = Study(staged(constraints="intrusion <= 4.5")), [0, 0.1, -0.1, 0.1, -0.1, 0.1]
    for k, b in enumerate([2, 4, 3, 2.5, 3.5, 1.5, 1.75, 3.25]):
        for t in (2.2, 3.1, 4):
            x = {"t": t, "b": b, "mesh": 3}
            crash = {"intrusion": 9 / b + ripple[k]} if k < crashed and t == 2.2 else {}
            study.tell(x, {"stress": stress(x)} | crash)
    return study


def test_models_learn_from_partial_analyses_but_show_and_test_only_real_runs():
    study = spared(5)
    fitted, real = FittedProblem(study.record), [4.5, 2.35, 2.9, 3.7, 9 / 3.5 - 0.1]
    tested = {one.name: one for one in fitted.validations}
    assert len(tested["stress"].actual) == 24 and list(tested["intrusion"].actual.ravel()) == pytest.approx(
        real
    )
    assert np.abs(tested["intrusion"].predicted - tested["intrusion"].actual).min() > 0.01  # no twin told it
    shown = fitted.analysed()["intrusion"].ravel()
    assert list(shown[:15:3]) == pytest.approx(real) and np.isnan(shown[15:]).all()
    indices = of_record(study.record, ["intrusion"], replace(QUICK, evaluations=1, backgrounds=2))
    assert indices.rows == 5
    assert len(of_study(open_run(study)).responses) == 2


def test_a_stage_that_has_run_once_gives_no_rate_and_no_grade():
    study = spared(1)
    with pytest.raises(ReportError, match="Stage crash has had too few runs"):
        limit_costs(study)
    assert {one.name: one.grade for one in of_study(open_run(study)).responses}["intrusion"] == "untested"


def test_status_and_export(folder, cli):
    assert "Cost 2.48 of 10, in whole true analyses. 7 analyses, 1 failed" in cli("status", folder).stdout
    data = cli.json("status", folder)
    assert (data["cost"], data["nfev"], data["imported"]) == (2.475, 7, 0)
    crash = {"stage": "crash", "level": None, "runs": 2, "failed": 0, "cost": 1.6, "seconds": 800}
    assert data["spending"][-1] == crash
    table = pd.read_csv(io.StringIO(cli("export", folder).stdout), index_col="number")
    assert table["status"][3] == "ruled out" and table["cost"].sum() == pytest.approx(2.475)


def test_progress_goes_by_cost(capsys):
    with Display(problem := meshed(), None, False) as display:
        minimize(problem, designs=ladder(3, 3), budget=2, callback=display)
    first, _, last = capsys.readouterr().err.splitlines()
    assert first.startswith("cost 0.0625/2, 1 analysis, no result yet")
    assert last.startswith("cost 1.31/2, 3 analyses, best t + b = 6")
