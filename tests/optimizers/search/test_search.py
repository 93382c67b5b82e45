import random

import numpy as np
import pytest

from optimizers.search.genetic import GeneticAlgorithm
from optimizers.search.sqp import polish

BOX = np.zeros(2), np.ones(2)
NO, YES = np.array([False]), np.array([True])


def evolve(seed):
    rng = np.random.default_rng(seed)
    search = GeneticAlgorithm(rng.random((40, 3)), rng)
    for _ in range(60):
        u = search.generation
        assert ((u >= 0) & (u <= 1)).all()
        search.tell(np.where(u[:, 2] > 0.9, np.nan, (u**2).sum(axis=1)), np.maximum(0.5 - u[:, 0], 0))
    return search.survivors[0]


def test_the_genetic_algorithm_finds_a_constrained_optimum():
    np.testing.assert_allclose(evolve(0), [0.5, 0, 0], atol=0.01)


def test_it_repeats_and_leaves_the_global_state_alone():
    before = random.getstate()
    assert (evolve(1) == evolve(1)).all()
    assert (evolve(1) != evolve(2)).any()
    assert random.getstate() == before


def disc(f_unit=1.0, g_unit=1.0, radius=0.5):
    """Maximise u1 + u2 within a circle about the origin."""
    return lambda u: (
        -f_unit * u.sum(),
        g_unit * np.array([u @ u - radius**2]),
        -f_unit * np.ones(2),
        2 * g_unit * u[None],
    )


@pytest.mark.parametrize(("f_unit", "g_unit"), [(1, 1), (1e9, 1e-9), (1e-9, 1e9)])
@pytest.mark.parametrize(("equality", "hard"), [(NO, NO), (NO, YES), (YES, NO), (YES, YES)])
def test_sqp_gives_the_optimum_and_its_multiplier_in_any_units(f_unit, g_unit, equality, hard):
    found = polish(disc(f_unit, g_unit), np.array([0.9, 0.2]), BOX, equality, hard)
    assert found.feasible
    np.testing.assert_allclose(found.u, 0.5 / np.sqrt(2), atol=1e-4)
    assert abs(found.multipliers[0]) == pytest.approx(np.sqrt(2) * f_unit / g_unit, rel=1e-3)


def test_a_margin_moves_the_optimum_inside():
    found = polish(disc(), np.array([0.1, 0.2]), BOX, NO, NO, np.array([0.09]))
    assert np.linalg.norm(found.u) == pytest.approx(0.4, abs=1e-5)


def test_without_a_feasible_point_it_gives_the_least_violating():
    found = polish(disc(), np.ones(2), (np.array([0.6, 0.7]), np.ones(2)), NO, NO)
    assert not found.feasible
    np.testing.assert_allclose(found.u, [0.6, 0.7], atol=1e-6)


def test_a_variable_with_equal_bounds_stays():
    found = polish(disc(), np.zeros(2), (np.array([0.3, 0.0]), np.array([0.3, 1.0])), NO, NO)
    np.testing.assert_allclose(found.u, [0.3, 0.4], atol=1e-5)
