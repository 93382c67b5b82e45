"""A limit that is pass or fail, with noise and with scatter."""

import math

import numpy as np
import pytest

from optimizers import minimize, propagate
from problems import Problem, Real


@pytest.mark.parametrize(("seed", "limit"), [(0, "ok >= 1"), (1, "ok == 1"), (2, "ok >= 0.5")])
def test_a_noisy_search_closes_in_on_the_edge(seed, limit):
    rng = np.random.default_rng(seed)

    def rig(x):
        return {"wear": x["t"] + rng.normal(0, 0.01), "ok": x["t"] >= 1.3}

    problem = Problem(rig, {"t": (0, 3)}, minimize="wear", constraints=limit, noisy="wear")
    assert 1.3 <= minimize(problem, budget=13, seed=seed).x["t"] < 1.4


def test_the_chance_of_a_flip_has_no_figure_and_gets_no_more_analyses():
    problem = Problem(
        lambda x: {"ok": x["t"] >= 1.3}, {"t": Real(0, 3, scatter=0.05)}, constraints="ok >= 0.5"
    )
    found = propagate(problem, {"t": 1.35}, budget=30)
    chance = found.chances["ok < 0.5"]
    assert math.isnan(chance.value) and "smooth margin" in chance.note
    assert found.nfev < 20 and "Raise the budget" not in found.message
