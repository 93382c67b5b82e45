"""Labels and curves, measured as they are drawn."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from optimizers import minimize
from problems import Problem, Real
from voropt.report import plot
from voropt.report.figures import style


@pytest.fixture(scope="module")
def steep():
    variables = {"a": Real(1e-6, 0.25, log=True), "b": Real(2.5e-4, 7.5e-3, log=True), "c": (0.1, 10)}
    variables |= {"d": Real(1e-4, 1e6, log=True), "e": Real(12345, 98765, log=True)}

    def analyse(x):
        return {"y": 1e-4 / x["c"] ** 3, "g": 1 / x["c"] ** 3 - x["b"] * 1e3}

    problem = Problem(analyse, variables, minimize="y", constraints=["g <= 0", "1e-3 / a <= 1"])
    return minimize(problem, budget=14, method="space-filling")


def labels_along(figure):
    FigureCanvasAgg(figure).draw()
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        yield [text for text in axis.get_ticklabels() if text.get_visible() and text.get_text()]


def assert_readable(figure):
    along = list(labels_along(figure))
    boxes = [(text.get_text(), text.get_window_extent()) for texts in along for text in texts]
    assert boxes and not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    for texts in along:
        numbers = [t.get_text() for t in texts if t.get_text()[-1].isdigit() and t.get_text() != "0"]
        assert len({"e" in number for number in numbers}) <= 1, numbers


@pytest.mark.parametrize("kind", ["slices", "convergence", "parity", "sensitivity"])
@pytest.mark.filterwarnings("ignore:The model is too poor", "ignore:Constraints on the variables alone")
@pytest.mark.filterwarnings("ignore:In these 14 samples")
def test_tick_labels_stay_apart_and_share_a_style(steep, kind):
    assert_readable(plot(steep, kind))


@pytest.mark.parametrize("ends", [(2.5e-4, 7.6e-4), (101, 104), (1e-30, 1e30), (0.00012, 0.09), (9e4, 4e6)])
def test_a_short_logarithmic_axis_has_readable_ticks(ends):
    figure = style.Picture((4, 1))
    panel = style.place_panel(figure, 1, 0.1, 1.3, 0.5)
    panel.set(xscale="log", xlim=ends, yticks=[])
    style.number_ticks(panel.xaxis, 6)
    panel.tick_params(labelsize=8)
    assert_readable(figure)


def test_a_slice_is_drawn_whole_unless_it_runs_far_past_its_limit(steep):
    figure = plot(steep, "slices", variables=["a"], responses=["1e-3 / a <= 1", "5 - 1e-3 / a", "a"])
    for panel, formula in zip(
        figure.axes, (lambda a: 1e-3 / a, lambda a: 5 - 1e-3 / a, np.array), strict=True
    ):
        (at, drawn), (low, high) = panel.lines[0].get_data(), panel.get_ylim()
        assert drawn == pytest.approx(formula(at)) and low < drawn.min()
        assert 1 < high < 2.5 if panel is figure.axes[0] else drawn.max() < high
    assert figure.axes[0].get_yscale() == "linear"
    assert plot(steep, "slices", variables=["a"], responses=["1e-3 / a"]).axes[0].get_yscale() == "log"
