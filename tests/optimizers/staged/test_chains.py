"""A stage is modelled in its own inputs: the values that it is fed, or the variables that it feels."""

import numpy as np
import pytest

from optimizers import Study, minimize
from optimizers.estimation.estimated import EstimatedProblem
from optimizers.modelling.fitted import FittedProblem
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import count_inputs
from optimizers.results.result import record_of
from problems import Problem, Real, Stage
from surrogate.export.graph import evaluate
from voropt.whatif.posteriors import about_the_best

NAMES = list("abcdef")
WEIGHTS = np.linspace(1, 2, 6)
LEAST = np.sqrt(WEIGHTS).sum() ** 2 / 6  # of the sum, given that the load is at most 1, by Lagrange


def loads(x):
    return {"load": np.mean(WEIGHTS / [x[name] for name in NAMES])}


def chain(feed=loads, **between):
    """No formula uses the load. The intrusion is 2 where that is 1."""
    stages = {
        "loads": Stage(feed, NAMES, ["load"]),
        **between,
        "crash": Stage(
            lambda x: (load := np.max(*x.values())) ** 2 + np.exp(load - 1),
            ["passed" if between else "load"],
            ["intrusion"],
            cost=30,
        ),
    }
    return Problem(
        stages, dict.fromkeys(NAMES, (1, 4)), minimize="+".join(NAMES), constraints="intrusion <= 2"
    )


def designs(count):
    return [dict(zip(NAMES, x, strict=True)) for x in np.random.default_rng(0).uniform(1, 4, (count, 6))]


@pytest.mark.parametrize("seed", range(3))
def test_a_dear_stage_that_is_fed_one_load_costs_less_than_a_plane_in_the_variables(seed):
    result = minimize(chain(), seed=seed, budget=20, target=1.001 * LEAST)
    assert result.feasible and result.fun == pytest.approx(LEAST, rel=1e-3)
    assert loads(result.x)["load"] <= 1.0001 and result.cost < len(NAMES) + 2


@pytest.mark.parametrize(("entries", "count"), [(2, 2), (7, 6)])
def test_an_array_counts_by_its_entries_and_a_corrected_level_by_the_variables(entries, count):
    problem = chain(lambda x: {"load": loads(x)["load"] * np.linspace(0.5, 1, entries)})
    record, space = record_of(minimize(problem, designs=designs(2))), DesignSpace(problem)
    assert count_inputs(record, space, "crash") == count
    record.is_corrected = True
    assert count_inputs(record.view(record.analyses, {}), space, "crash") == 6


def test_a_chain_of_three_is_predicted_from_few_runs_of_its_last_and_has_a_graph():
    problem = chain(passing=Stage(lambda x: x["load"] ** 0.5, ["load"], ["passed"]))
    study, given = Study(problem, budget=20), designs(20)
    for k, x in enumerate(given[:14]):
        study.tell(x, problem.analysis(x) if k < 6 else loads(x))
    fitted = FittedProblem(record_of(study.result()))
    X, truth = np.array([problem.encode(x) for x in given[14:]]), map(problem.analysis, given[14:])
    predicted = fitted.predict(X)["intrusion"][:, 0]
    assert predicted == pytest.approx([y["intrusion"] for y in truth], rel=0.02)
    band = about_the_best(fitted)[1]
    low, value, high = (evaluate([node], X)[node][:, 0] for node in (band.low, band.value, band.high))
    assert value == pytest.approx(predicted) and (low < value).all() and (value < high).all()


@pytest.mark.parametrize("noisy", [[], ["sag"]])
def test_with_scatter_a_response_does_not_move_with_what_its_stage_cannot_feel(noisy):
    stages = {
        "bend": Stage(lambda x: np.sin(2 * x["a"]), ["a"], ["sag"]),
        "loads": Stage(loads, NAMES, ["load"]),
    }
    variables = dict.fromkeys(NAMES, Real(1, 4, scatter=0.1))
    problem = Problem(stages, variables, minimize="expected(sag + load)", noisy=noisy)
    beliefs = EstimatedProblem(record_of(minimize(problem, designs=designs(10))).observations)
    (sag,), X = (
        beliefs.posteriors("sag"),
        np.c_[np.full(5, 2.0), np.random.default_rng(1).uniform(1, 4, (5, 5))],
    )
    assert np.ptp(sag.mean(X)) < 1e-9 and np.ptp(sag.std(X)) < 1e-9
    assert abs(sag.mean(X)[0, 0] - np.sin(4)) < min(3 * sag.std(X)[0, 0], 0.1)


@pytest.mark.parametrize(("crashes", "is_scarce"), [(2, False), (1, True)])
def test_a_stage_that_is_fed_one_load_shows_its_slope_after_two_runs(crashes, is_scarce):
    study = Study(chain())
    for k, x in enumerate(designs(7)):
        study.tell(x, loads(x) | ({"intrusion": loads(x)["load"] ** 2} if k < crashes else {}))
    assert ("intrusion" in FittedProblem(study.record).scarce) == is_scarce
