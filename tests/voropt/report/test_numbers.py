"""The numbers behind the figures, against brute force and known functions."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.report_accuracy import band_coverage
from optimizers import Study, minimize
from optimizers.modelling.influence import influence
from optimizers.modelling.space import DesignSpace
from problems import Choice, Integer, Problem, Real
from voropt.report.numbers.axes import free_axes
from voropt.report.numbers.cells import cell_edges
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run
from voropt.report.numbers.slices import slice_along
from voropt.report.text import fitted, number, ticks


def explore(problem, budget):
    return Landscape(open_run(minimize(problem, method="space-filling", budget=budget)))


@pytest.mark.parametrize(("count", "dimension"), [(2, 2), (30, 2), (60, 5)])
def test_cell_edges_are_where_the_nearest_sample_changes(count, dimension):
    sites = np.random.default_rng(count).random((count, dimension))
    plane = [dimension - 1, 0]

    def distances(points):
        full = np.tile(sites[0], (len(points), 1))
        full[:, plane] = points
        return cdist(full, sites)

    edges = cell_edges(sites, plane, sites[0])
    for share in (0.0, 0.4, 1.0):
        nearest = np.sort(distances(edges[:, 0] + share * (edges[:, 1] - edges[:, 0])))
        assert nearest[:, 0] == pytest.approx(nearest[:, 1])
    for height in (0.13, 0.5, 0.87):
        owners = distances(np.c_[np.linspace(0, 1, 5000), np.full(5000, height)]).argmin(axis=1)
        crossing = (edges[:, 0, 1] < height) != (edges[:, 1, 1] < height)
        assert crossing.sum() == np.count_nonzero(np.diff(owners))


def test_cells_of_one_sample_a_grid_and_repeats():
    assert len(cell_edges(np.array([[0.5, 0.5]]), [0, 1], np.zeros(2))) == 0
    corners = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1], [1, 1]])
    edges = cell_edges(corners, [0, 1], np.zeros(2))
    assert np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1).sum() == pytest.approx(2)


@pytest.mark.parametrize(
    "variable", [(-3, 7), (0.1, 10), Real(1e-6, 0.2, log=True), Integer(1, 400), (1e9, 1.001e9)]
)
def test_an_axis_is_spaced_as_the_search_is_and_its_ticks_have_room(variable):
    space = DesignSpace(Problem(None, {"other": (1, 50), "v": variable}))
    axis, u = free_axes(space)[1], np.linspace(0, 1, 7)
    assert axis.code(u) == pytest.approx(space.codes(np.c_[u, u])[:, 1])
    assert axis.unit(axis.code(u)) == pytest.approx(u, abs=1e-9)
    codes, texts = axis.ticks(5)
    assert 2 <= len(set(texts)) == len(codes) <= 7 and np.diff(axis.unit(codes)).min() > 0.14


def test_influence_shares_out_a_linear_function_and_covers_unused_responses():
    def analyse(x):
        return {"y": 3 * x["a"] + 2 * x["b"], "unused": [x["c"], -x["c"]], "fixed": 7}

    landscape = explore(Problem(analyse, dict.fromkeys("abc", (0, 1)), minimize="y"), 20)
    shares = dict(zip(*influence(landscape), strict=True))
    assert shares["y"] == pytest.approx([0.6, 0.4, 0], abs=0.01)
    assert shares["unused"] == pytest.approx([0, 0, 1], abs=0.01)
    assert not shares["fixed"].any()
    assert [axis.name for axis in landscape.leading_axes(2)] == ["a", "b"]


def test_cross_validation_tells_a_smooth_response_from_noise():
    rng = np.random.default_rng(0)

    def analyse(x):
        return {"smooth": x["a"] ** 2 + x["b"], "noise": rng.normal(), "fixed": 1}

    landscape = explore(Problem(analyse, dict.fromkeys("ab", (0, 1)), minimize="smooth"), 30)
    grades = {one.name: one.grade for one in landscape.validations}
    assert grades == {"smooth": "good", "noise": "poor", "fixed": "constant"}


def test_finite_difference_twins_do_not_flatter_the_cross_validation():
    rng = np.random.default_rng(1)
    with Study(Problem(None, dict.fromkeys("ab", (0, 1)))) as study:
        for point, value in zip(0.9 * rng.random((20, 2)), rng.normal(size=20), strict=True):
            for step in ((0, 0), (1e-6, 0), (0, 1e-6)):
                study.tell(point + step, value)
        (found,) = Landscape(open_run(study)).validations
    assert len(found.actual) == 20 and found.grade == "poor"


def test_the_bands_hold_most_of_the_true_function(paper):
    assert band_coverage(Landscape(open_run(paper[0]))) > 0.75


def test_a_slice_follows_the_worst_entry_and_marks_where_it_breaks_its_limit():
    problem = Problem(
        lambda x: {"s": [x["a"], 1 - x["a"]]}, {"a": (0, 1)}, minimize="a", constraints="s <= 0.8"
    )
    landscape = explore(problem, 9)
    one = slice_along(landscape, landscape.axes[0], [landscape.quantity("s<=0.8")])
    (curve,) = one.curves
    assert curve.value == pytest.approx(np.maximum(one.codes, 1 - one.codes), abs=1e-3)
    assert curve.broken == pytest.approx(np.array([[0, 0.2], [0.8, 1]]), abs=3e-3)
    assert curve.analysed == pytest.approx(np.maximum(one.analysed, 1 - one.analysed))
    assert len(one.analysed) == 8


def test_a_slice_over_names_visits_each():
    price = {"steel": 1.0, "brass": 3.0, "oak": 2.0}
    problem = Problem(lambda x: price[x["m"]] + x["a"], {"m": Choice(list(price)), "a": (0, 1)})
    landscape = explore(problem, 18)
    (curve,) = slice_along(landscape, landscape.axes[0], [landscape.objective]).curves
    assert curve.value - curve.value[0] == pytest.approx([0, 2, 1], abs=0.02)


def test_text_is_short_and_keeps_what_tells_it_apart():
    assert [number(value) for value in (30000.0, 1.234567891e-7, -0.0, 3, np.inf)] == [
        "30000", "1.23457e-7", "0", "3", "undefined",
    ]  # fmt: skip
    assert ticks([0.1 + 0.2, -40000.0, 2.38115]) == ["0.3", "−40000", "2.38115"]
    assert ticks([0, 1e6, 2e6]) == ["0", "1e6", "2e6"]
    assert ticks([0.00025, 5e-4, 0.00075]) == ["0.00025", "0.0005", "0.00075"]
    assert ticks([2.5e-5, 5e-5, 1e-4]) == ["2.5e−5", "5e−5", "1e−4"]
    for lines in (1, 3):
        cut = [fitted(f"{'thickness of the web ' * 5}{k}", 20, lines) for k in (11, 12)]
        assert cut[0] != cut[1] and [len(line) <= 20 for line in cut[0].split("\n")] == [True] * lines
