"""The figures from Python, and the report of a comparison."""

import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from optimizers import minimize, propagate
from problems import Problem, Real
from surrogate import compare
from voropt.cli.app import app
from voropt.report import ReportError, plot, write_report
from voropt.report.plots import STUDY_KINDS


@pytest.mark.parametrize("kind", STUDY_KINDS)
def test_each_plot_is_a_figure_that_leaves_the_settings_alone(paper, kind):
    with matplotlib.rc_context({"font.size": 17}):
        figure = plot(paper[0], kind)
        assert matplotlib.rcParams["font.size"] == 17
    assert isinstance(figure, Figure) and figure.canvas.manager is None
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_pyplot_and_pyvista_stay_unloaded(paper):
    code = "import sys, voropt; voropt.plot(sys.argv[1])\n"
    code += "print({'matplotlib.pyplot', 'pyvista'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code, paper[1]], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"


def test_convergence_follows_the_best_feasible_objective(paper):
    history = paper[0].history
    expected = history.fun.where(history.feasible).cummin().ffill()
    assert plot(paper[1]).axes[0].lines[0].get_ydata() == pytest.approx(expected.to_numpy(), nan_ok=True)


def test_a_chosen_slice_is_in_the_variables_own_units(paper):
    (panel,) = plot(paper[0], "slices", variables="x2", responses="2 * x2 + x1").axes
    across, up = panel.lines[0].get_data()
    assert panel.get_xlim() == (-2, 2) and up == pytest.approx(2 * across + paper[0].x["x1"])


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        ("slice", {}, "Did you mean 'slices'"),
        ("slices", {"variables": ["depth"]}, "Choose from x1, x2"),
        ("slices", {"responses": "mass"}, "The responses are: f, g1, g2"),
        ("slices", {"responses": "[f, g1]"}, "has 2 entries"),
        ("cells", {"variables": ["x1", "x1"]}, "named twice"),
        ("cells", {"variables": "x1"}, "over two variables"),
        ("parity", {"responses": "mass"}, "no response 'mass'"),
        ("convergence", {"variables": "x1"}, "takes no variables"),
    ],
)
def test_a_mistake_is_named(paper, kind, keywords, message):
    with pytest.raises(ReportError, match=message):
        plot(paper[0], kind, **keywords)


def test_something_that_is_no_study_is_refused(paper):
    with pytest.raises(ReportError, match="Give a Result, a Study or the path"):
        plot(paper[0].problem)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 40))
    return pd.DataFrame({"a": a, "b": b, "<u>$y^$": a**2 + b, "noise": rng.normal(size=40)})


def test_a_comparisons_plots_show_its_own_predictions(table, tmp_path):
    found = compare(table.drop(columns="noise"), outputs=["<u>$y^$"], models=["linear", "polynomial"])
    actual, predicted = plot(found).axes[0].lines[1].get_data()
    assert actual == pytest.approx(table["<u>$y^$"]) and predicted == pytest.approx(actual, abs=1e-3)
    assert plot(found, "learning").axes[0].lines[0].get_xdata().tolist() == [4, 8, 16, 32]
    assert write_report(found, tmp_path / "c.html").stat().st_size > 10_000


def test_compare_writes_a_report(table, tmp_path, read_page):
    table.to_csv(tmp_path / "runs.csv", index=False)
    arguments = ["--outputs", "<u>$y^$", "--outputs", "noise", "--models", "linear,polynomial", "--report"]
    done = CliRunner().invoke(app, ["compare", str(tmp_path / "runs.csv"), *arguments])
    assert done.exit_code == 0, done.output
    page = read_page(tmp_path / "runs-comparison.html")
    assert page.row("<u>$y^$")[1] == "polynomial" and page.row("noise")[4] == "NO" and "u" not in page.tags
    assert ["predicted" in picture for picture in page.pictures] == [True, False, True, False, False]
    assert {"share of the variance", "<u>$y^$"} <= page.pictures[4]
    assert {"rows trained on", "<u>$y^$", "linear"} <= page.pictures[1]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_sample_of_the_scatter_is_not_drawn_as_infeasible(tmp_path):
    problem = Problem(
        lambda x: {"y": x["a"] * x["b"]}, dict.fromkeys("ab", Real(1, 2, scatter=0.01)), minimize="y"
    )
    result = minimize(problem, budget=4, method="space-filling", directory=tmp_path)
    propagate(problem, x=result.x, budget=2, directory=tmp_path)
    assert legend(plot(tmp_path, "parallel")) == ["a part as made", "best design"]
    assert "infeasible (hollow)" not in legend(plot(tmp_path, "cells"))


def test_constraints_alone_are_plotted_by_their_violation():
    problem = Problem(lambda x: {"y": x["a"]}, {"a": (0, 1)}, constraints="y >= 2")
    result = minimize(problem, budget=5, method="space-filling")
    assert [panel.get_ylabel() for panel in plot(result).axes] == ["violation", ""]
    assert "near the least violating design" in legend(plot(result, "parity"))
