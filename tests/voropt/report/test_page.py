"""The study's report, read as a person would, on ordinary and on awkward studies."""

import json
import math
import os
import shutil
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.report_size import made_up_study
from optimizers import Study, minimize
from problems import Choice, Integer, Problem, Real, benchmark
from voropt.cli.app import app
from voropt.report import ReportError, write_report

SQUARE = dict.fromkeys("ab", (0, 1))
ORDER = [
    "top",
    "design",
    "costs",
    "convergence",
    "slices",
    "sensitivity",
    "space",
    "trust",
    "failures",
    "repeat",
]


@pytest.fixture(scope="module")
def written(paper):
    journal = (paper[1] / "journal.jsonl").read_bytes()
    done = CliRunner().invoke(app, ["report", str(paper[1]), "--json"], catch_exceptions=False)
    assert (paper[1] / "journal.jsonl").read_bytes() == journal
    path = paper[1].with_name("paper-report.html")
    assert json.loads(done.stdout) == {"report": str(path)}
    return path


def test_the_report_has_every_part_in_order_and_loads_nothing(paper, written, read_page):
    result, page = paper[0], read_page(written)
    assert list(page.sections) == ORDER
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert {address[1:] for address in page.addresses if address.startswith("#")} == set(ORDER[1:])
    assert float(page.row("x1")[1]) == pytest.approx(result.x["x1"], rel=1e-5)
    assert page.row("g1 <= 0")[-1] == "active" and page.row("g2 <= 0")[-1] == ""
    assert page.row("Seed")[1] == "0" and f"numpy {np.__version__}" in page.row("Versions")[1]
    convergence, slices, _, indices, cells, parity = page.pictures
    assert {"share of the variance", "mean f", "x1"} <= indices
    assert {f"{rule} ({n})" for rule, n in result.history.rule.value_counts().items()} <= convergence
    assert {"x1", "x2", "limit", "90 % band"} <= slices
    assert {"Voronoi cells", "infeasible region", "g1 <= 0", "optimum"} <= cells
    assert {text.partition(":")[0] for text in parity} >= {"f", "g1", "g2"}


def test_chromium_shows_every_picture_and_no_sideways_scroll(written, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH.")
    # The report allows no script, so a second page measures it.
    (tmp_path / "probe.html").write_text(
        f"""<iframe src="{written.as_uri()}" width="800" onload="
        const page = this.contentDocument, root = page.documentElement;
        document.body.textContent = 'FOUND' + JSON.stringify({{
            widths: [...page.images].map(image => image.naturalWidth),
            overflow: root.scrollWidth - root.clientWidth,
            styled: getComputedStyle(page.querySelector('.tiles')).display,
        }}) + 'FOUND'"></iframe>"""
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--allow-file-access-from-files",
    ]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", (tmp_path / "probe.html").as_uri()]
    done = subprocess.run([browser, *flags], capture_output=True, text=True, timeout=300, check=True)
    assert json.loads(done.stdout.split("FOUND")[1]) == {"widths": [960] * 6, "overflow": 0, "styled": "flex"}


def test_names_and_messages_stay_text(report_of):
    name, response, choice = '<img src=x onerror="1">$a^$', "_</td>$\\frac$ 応力", "<script>\x1b&amp;"
    problem = Problem(
        None, {name: (0, 1), "m": Choice([choice, "$"])}, minimize=f"`{response}`", name="</title><u>"
    )
    with Study(problem, method="space-filling") as study:
        for x in study.ask(8):
            study.tell(x, {response: x[name] + (x["m"] == "$"), "{{ 7 * 7 }}": x[name]})
        study.fail(study.ask()[0], "<script>alert(1)</script>\x00\udcff\n</pre><u>")
        page = report_of(study)
    assert not page.tags & {"script", "u"} and "x" not in page.addresses
    for text in (
        name,
        response,
        "<script>\\x1b&amp;",
        "{{ 7 * 7 }}",
        "<script>alert(1)</script>",
        "</pre><u>",
    ):
        assert text in page.text
    assert name in page.pictures[1] and response in page.pictures[2]


def test_mixed_variables_an_array_and_a_maximum_during_a_run(report_of, tmp_path):
    variables = {"gap": Real(1e-4, 0.2, log=True), "ribs": Integer(1, 4), "plate": Choice([2, 3, 5])}
    variables |= {"metal": Choice(["steel", "brass"]), "load": (3, 3)}
    problem = Problem(
        None, variables, maximize="gain", constraints="stress <= 9", x0=[0.01, 1, 2, "steel", 3]
    )
    with Study(problem, directory=tmp_path / "mixed.study") as study:
        for _ in range(16):
            (x,) = study.ask()
            study.tell(
                x, {"gain": x["ribs"] + x["gap"] + (x["metal"] == "brass"), "stress": [x["plate"], x["ribs"]]}
            )
        study.ask(2)
        page = report_of(tmp_path / "mixed.study")
    assert list(page.sections) == ORDER and len(page.pictures) == 6
    assert "Maximise gain" in page.text and "still going, with 2 analyses under way" in page.text
    assert "Starting design" in page.sections["top"]
    assert page.row("ribs")[1:3] == ["1", "4"] and page.row("ribs")[-1] == "upper bound"
    assert page.row("load")[3] == "constant" and {"steel", "brass"} <= page.pictures[1]


def test_a_large_study_folds_its_long_parts_away_and_drops_no_name(report_of):
    with made_up_study(13, 25, 60) as study:
        page = report_of(study)
    assert "9 more constraints" in page.sections["design"] and "13 more responses" in page.sections["trust"]
    _, slices, influence, more_influence, _, _, parallel, parity, more_parity = page.pictures
    assert set(study.problem.variables) <= influence & parallel
    assert set(study.problem.responses) <= influence | more_influence
    assert len([text for text in parity | more_parity if ": " in text]) == 25
    assert "tightest of 24 constraints" in page.sections["slices"] and "mass" in slices


def test_a_single_analysis(report_of):
    page = report_of(minimize(benchmark("welded_beam"), budget=1))
    assert "needs at least 5 successful analyses, and there is 1" in page.sections["slices"]
    assert len(page.pictures) == 2


def test_nothing_feasible(report_of):
    problem = Problem(lambda x: {"y": x["a"] + x["b"]}, SQUARE, minimize="a", constraints="y >= 3")
    page = report_of(minimize(problem, budget=8))
    assert page.sections["design"].startswith("Least violating design") and page.row("y >= 3")[-1] == "broken"
    assert "no limit has a cost" in page.sections["costs"]
    assert not any("best design" in picture for picture in page.pictures)


def test_a_problem_of_formulas_alone_by_a_classical_method(report_of):
    problem = Problem(lambda x: {}, SQUARE, minimize="a + 2*b", constraints="a*b >= 0.08", x0=[0.8, 0.8])
    page = report_of(minimize(problem, method="sqp", budget=40))
    assert page.row("Method")[1] == "sqp" and "Nothing is modelled" in page.sections["trust"]
    cost = [row for row in page.rows if row[0] == "a*b >= 0.08"][1]
    assert float(cost[2]) == pytest.approx(math.sqrt(2 / 0.08), rel=0.01)


def test_every_analysis_failed(report_of):
    reasons = ["No convergence in 12 steps\nlast line", "No convergence in 1.5e3 steps", "Exit status 1"]
    with Study(Problem(None, SQUARE)) as study:
        for x, reason in zip(study.ask(4), [*reasons, "Exit status 201"], strict=True):
            study.fail(x, reason)
        page = report_of(study)
    assert "Every analysis failed" in page.sections["top"] and "failed" in page.pictures[0]
    assert "2 analyses: No convergence in 12 steps last line" in page.sections["failures"]
    assert page.sections["failures"].count("1 analysis: Exit status") == 2


def test_no_analysis_yet(report_of):
    with Study(Problem(None, SQUARE)) as study:
        assert "No analysis has finished yet" in report_of(study).sections["convergence"]


def test_a_failure_links_to_its_folder(tmp_path, read_page):
    (tmp_path / "model.py").write_text("def f(x):\n    print('meshing')\n    raise ValueError('bad mesh')\n")
    study = tmp_path / "my #1.toml"
    study.write_text('budget = 2\n[variables]\na = [0, 1]\n[analysis]\nfunction = "model.py:f"\n')
    CliRunner().invoke(app, ["run", str(study)])
    page = read_page(write_report(study))
    links = [address for address in page.addresses if address.startswith("./my%20%231.study/")]
    assert len(links) == 2 and all((tmp_path / link.replace("%20%23", " #")).is_dir() for link in links)
    assert "bad mesh" in page.sections["failures"]


@pytest.mark.filterwarnings("ignore:.*earlier analyses cannot be used")
def test_old_analyses_outside_tightened_bounds(report_of, tmp_path):
    def run(variables, budget):
        problem = Problem(lambda x: (x["a"] - 0.2) ** 2 + x["b"] + len(x["m"]), variables)
        return minimize(problem, budget=budget, directory=tmp_path / "s.study", method="space-filling")

    run({"a": (-1, 1), "b": (0, 1), "m": Choice(["x", "yy"])}, 12)
    page = report_of(run({"a": (0.1, 1), "b": (0, 1), "m": Choice(["x"])}, 18))
    assert list(page.sections) == ORDER and "Voronoi cells" in page.pictures[-2]


def test_a_destination_that_cannot_be_used_is_refused(paper, tmp_path):
    (precious := tmp_path / "study.toml").write_text("budget = 1")
    for path, reason in (
        (precious, "not an HTML"),
        (tmp_path, "is a folder"),
        (tmp_path / "no/r.html", "Create"),
    ):
        done = CliRunner().invoke(app, ["report", str(paper[1]), "-o", str(path)], catch_exceptions=False)
        assert done.exit_code == 2 and reason in done.output
    assert precious.read_text() == "budget = 1"
    with pytest.raises(ReportError, match="Give the report's path"):
        write_report(paper[0])
