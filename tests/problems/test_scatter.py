"""Stating scatter and noise."""

import numpy as np
import pytest
from scipy import stats

from problems import Problem, ProblemError, Real
from problems.expressions import Expression
from problems.expressions.statistics import split_statistics
from problems.scatter import FAMILIES, Scatter, named_distribution, read_scatter

SCATTERED = {"t": Real(1, 4, scatter=0.05), "load": stats.norm(10, 1)}


@pytest.mark.parametrize("family", FAMILIES[:-1])
def test_a_named_distribution_has_the_mean_and_deviation_that_were_given(family):
    for mean, std in np.random.default_rng(0).uniform([1, 0.01], [50, 5], (5, 2)):
        found = named_distribution(family, mean, std)
        assert (found.mean(), found.std()) == pytest.approx((mean, std), rel=1e-6)


@pytest.mark.parametrize(
    "given",
    [stats.gumbel_r(5, 2), stats.lognorm(s=0.4, scale=3), stats.beta(2, 5, -1, 2), stats.norm(1, 3)],
    ids=lambda given: given.dist.name,
)
def test_scatter_follows_scipy_far_into_the_tails_and_survives_the_journal(given):
    z, scatter = np.linspace(-5, 5, 23), read_scatter(given)
    assert scatter.offsets(z) == pytest.approx(given.ppf(stats.norm.cdf(z)), abs=1e-4 * given.std())
    assert scatter.normal(scatter.offsets(z)) == pytest.approx(z)
    assert scatter.std == pytest.approx(given.std(), rel=1e-4)
    assert Scatter.from_data(scatter.to_data()) == scatter


def test_a_distribution_without_a_name_is_kept_as_a_table():
    measured = stats.rv_histogram(([1, 3], [0.0, 1.0, 2.0]), density=False)
    for given, median in ((measured, 4 / 3), (stats.Normal(mu=2, sigma=3), 2.0)):
        variable = Problem(None, {"a": given}).variables["a"]
        again = Scatter.from_data(variable.scatter.to_data())
        assert variable.lower + again.offsets(np.zeros(1)) == pytest.approx(median)


@pytest.mark.parametrize(
    ("event", "happens"),
    [
        ("a > 2", lambda a, b: a > 2),
        ("a >= 2", lambda a, b: a >= 2),
        ("1 <= a < b", lambda a, b: (a >= 1) & (a < b)),
        ("a < 1 or b > 2 and a + b <= 5", lambda a, b: (a < 1) | ((b > 2) & (a + b <= 5))),
    ],
)
def test_an_event_has_a_positive_margin_just_where_it_happens(event, happens):
    a, b = np.random.default_rng(0).integers(0, 5, (2, 200, 1)).astype(float)
    outer, (chance, mean) = split_statistics(Expression(f"1 + 2 * chance({event}) - expected(a)"))
    assert ((chance.formula.evaluate({"a": a, "b": b}) > 0) == happens(a, b)).all()
    assert outer({chance.key: 0.25, mean.key: 1.0}) == 0.5


def test_names_that_are_also_statistics_keep_their_meaning():
    problem = Problem(None, {"std": (0, 1)}, minimize="std + chance * expected", constraints="quantile <= 1")
    assert not problem.is_estimated
    assert problem.assess({"std": 1.0}, {"chance": 2.0, "expected": 3.0, "quantile": 0.0}).fun == 7


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"minimize": "chance(stress)"}, "takes a comparison"),
        ({"minimize": "chance(stress == 1)"}, "exact value"),
        ({"minimize": "quantile(stress, 99)"}, "as in quantile"),
        ({"minimize": "quantile(stress)"}, "as in quantile"),
        ({"minimize": "std(expected(stress))"}, "inside another"),
        ({"constraints": "chance(stress > 1) <= 5"}, "as a fraction"),
        ({"constraints": "chance(stress > 1) <= 0"}, "show that one is 0"),
        ({"minimize": "stress", "noisy": ["stres"]}, "Did you mean 'stress'"),
        ({"minimize": "stress", "noisy": ["t"]}, "is a variable"),
        ({"minimize": "stress", "noisy": 0.1}, "True, False or a list"),
        ({"minimize": "expected(stress)", "variables": {"t": (1, 4)}}, "no input scatters"),
        ({"variables": {"n": stats.poisson(3)}}, "continuous"),
        ({"variables": {"n": stats.cauchy()}}, "variance"),
        ({"variables": {"n": stats.norm(1, -1)}}, "variance"),
        ({"variables": {"n": stats.norm}}, "its parameters"),
        ({"variables": {"n": stats.norm([1, 2])}}, "arrays"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(keywords, message):
    with pytest.raises(ProblemError, match=message):
        Problem(None, **{"variables": SCATTERED} | keywords)
