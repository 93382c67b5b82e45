"""Sobol indices where a table, or a long tail, hides something."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

from optimizers.modelling.whole_box.sobol import first_and_total
from surrogate import PolynomialRegressor
from voropt import sensitivity


def quietly(source, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return sensitivity(source, **keywords).set_index("variable")


@pytest.mark.parametrize("powers", [[12, 8, 5, 1, 0], [0.3] * 30])
def test_a_product_of_powers_has_its_known_indices(powers):
    """The first has nearly all of its variance in a thousandth of the box."""
    powers = np.array(powers)
    ratios = (powers + 1) ** 2 / (2 * powers + 1)  # of each factor's mean square to its squared mean
    truths = (ratios - 1) / (ratios.prod() - 1), (1 - 1 / ratios) / (1 - 1 / ratios.prod())
    found = first_and_total(lambda U: (U**powers).prod(1, keepdims=True), len(powers), np.zeros(1), 50, 2**18)
    for index, truth in zip(found, truths, strict=True):
        assert index.value[0] == pytest.approx(truth, abs=0.025)
        assert np.mean((index.low[0] - 1e-3 <= truth) & (truth <= index.high[0] + 1e-3)) >= 0.8


@pytest.mark.parametrize("seed", range(2))
def test_a_monte_carlo_table_keeps_its_own_spread_and_its_model_says_that_it_cannot(seed, tmp_path):
    rng = np.random.default_rng(seed)
    runs = pd.DataFrame({"gust": rng.normal(0, 1, 150), "payload": rng.uniform(0, 12**0.5, 150)})
    runs.assign(total=runs.gust + runs.payload).to_csv(tmp_path / "runs.csv", index=False)
    found = sensitivity(tmp_path / "runs.csv", responses="total")
    assert found["first"][0] == pytest.approx(runs.gust.var() / (runs.gust.var() + 1), abs=0.02)
    assert 0.08 < found.first_high[0] - found.first_low[0] < 0.2  # 150 rows know a variance to a quarter
    assert [("gust" in note, "payload" in note) for note in found.attrs["notes"]] == [(True, False)]
    with pytest.warns(UserWarning, match="samples of gust were not spread evenly"):
        sensitivity(PolynomialRegressor().fit(runs, runs.gust + runs.payload))


def test_a_rare_label_is_as_rare_as_in_the_table():
    runs = pd.DataFrame({"a": np.linspace(0, 1, 60), "kind": ["steel"] * 9 * 6 + ["alloy"] * 6})
    runs["kind"] = np.random.default_rng(0).permutation(runs.kind)
    found = quietly(runs.assign(y=runs.a + (runs.kind == "alloy")), responses="y")
    assert found.total["kind"] == pytest.approx(0.09 / (0.09 + 1 / 12), abs=0.02)


def test_sweeps_show_no_interaction_and_say_so():
    rows = [np.where(np.arange(3) == i, level, 0.5) for i in range(3) for level in np.linspace(0, 1, 7)]
    runs = pd.DataFrame(rows, columns=list("abc")).drop_duplicates()
    found = quietly(runs.assign(y=runs.a + runs.b * runs.c), responses="y")
    assert any("one at a time" in warning for warning in found.attrs["warnings"])


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_a_stop_that_few_rows_or_none_have_met_is_warned_of(seed):
    """Its gap has a total index of 0.32."""
    u = qmc.LatinHypercube(4, seed=seed).random(60)
    load, spring, gap, pad = qmc.scale(u, [500, 40, 45, 100], [3000, 100, 70, 300]).T
    runs = pd.DataFrame({"load": load, "spring": spring, "gap": gap, "pad": pad})
    found = quietly(runs.assign(y=0.2 * load + pad * np.maximum(load / spring - gap, 0)), responses="y")
    assert found.attrs["warnings"]


def test_an_input_that_only_some_responses_ignore_is_not_warned_of():
    runs = pd.DataFrame(qmc.LatinHypercube(2, rng=0).random(25), columns=["t", "load"]) + 1
    found = sensitivity(runs.assign(mass=2 * runs.t, stress=runs.load / runs.t), responses=["mass", "stress"])
    assert found.total[1] < 1e-6 and not found.attrs["warnings"]
