"""A limit on a response that is only True or False."""

import numpy as np
import pytest

from optimizers import minimize
from optimizers.errors import NoFigureError
from optimizers.modelling.limit_costs import find_costs
from optimizers.modelling.whole_box.fitting import of_samples
from optimizers.modelling.whole_box.sensitivities import QUICK
from optimizers.modelling.whole_box.spread import Spread
from problems import Problem, Real
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run


@pytest.mark.parametrize(("seed", "limit"), [(0, "ok >= 0.5"), (1, "ok == 1")])
def test_the_search_reaches_the_edge_and_claims_no_convergence(seed, limit):
    def analysis(x):
        return {"mass": x["a"] + 2 * x["b"], "ok": x["a"] * x["b"] >= 2}

    problem = Problem(analysis, {"a": (0.5, 5), "b": (0.5, 5)}, minimize="mass", constraints=limit)
    result = minimize(problem, budget=32, seed=seed)
    assert result.feasible and 4 <= result.fun < 4.08 and not result.converged
    assert all(analysis.failure is None for analysis in result.analyses)
    with pytest.raises(NoFigureError, match="only pass or fail"):
        find_costs(Landscape(open_run(result)))


def test_a_step_has_sobol_indices():
    X = np.random.default_rng(0).random((40, 2))
    found = of_samples(Spread({"a": Real(0, 1), "b": Real(0, 1)}), X, {"ok": 1.0 * (X[:, 0] > 0.4)}, QUICK)
    assert found.indices[0].value[0, 0] > 0.8
