"""The report of a study with a kink shows the regimes that the search went by."""

import numpy as np
import pytest

from optimizers import minimize
from tests.optimizers.adaptive.voronoi.test_kinks_and_roughness import QUICK, shaft, shaft_problem
from voropt.report import limit_costs, plot
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run
from voropt.report.numbers.slices import slice_along


@pytest.fixture(scope="module", params=[0, 1])
def result(request):
    return minimize(shaft_problem(), budget=150, options=QUICK, seed=request.param)


def test_a_slice_turns_where_the_response_does_and_marks_the_place(result):
    landscape = Landscape(open_run(result))
    for axis in landscape.axes:
        found = slice_along(landscape, axis, [landscape.quantity("stress"), landscape.objective])
        stress, size = found.curves
        near = np.abs(found.codes / result.x[axis.name] - 1) < 0.2
        truth = [shaft({**result.x, axis.name: code})["stress"] for code in found.codes[near]]
        assert stress.value[near] == pytest.approx(truth, rel=0.02)
        assert np.median(stress.kinks) == pytest.approx(result.x[axis.name], rel=0.01)
        assert np.ptp(stress.kinks) < 1 and not len(size.kinks)


def test_the_cells_show_where_regimes_meet(result):
    texts = plot(result, "cells").legends[0].get_texts()
    assert "regimes of stress meet" in [text.get_text() for text in texts]


def test_a_limit_on_a_maximum_costs_what_its_regimes_do_together(result):
    """Every size goes with the limit to the power of -1/3."""
    assert limit_costs(result).rate.tolist() == pytest.approx([-result.fun / 3], rel=0.02)


def test_a_seed_that_is_left_out_is_not_used(result):
    fit = Landscape(open_run(result)).approximate
    probes = [row for row, analysis in enumerate(fit.samples.analyses) if "seed" in analysis.notes]
    assert fit.branches(fit.focus) and not fit.without(np.array(probes)).branches(fit.focus)
