"""What `find_layout` sees in tables whose making is known."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import qmc

from surrogate.core.layout import find_layout


def grid(*levels):
    return np.array(list(product(*levels)), dtype=float)


def star(base, values):
    return np.array([np.where(np.arange(len(base)) == j, v, base) for j in range(len(base)) for v in values])


def seen(X):
    layout = find_layout(X)
    found = {name for name in ("repeats", "levels", "sweeps", "uneven") if getattr(layout, name)}
    return found | ({"clusters"} if layout.clusters is not None else set())


def test_space_filling_tables_seldom_show_anything():
    rng, alarms = np.random.default_rng(0), []
    for rows, inputs, _ in product((6, 15, 40, 200), (1, 2, 5, 12), range(4)):
        alarms.append(bool(seen(rng.random((rows, inputs)))))
        assert not seen(qmc.LatinHypercube(inputs, seed=rng).random(rows))
    assert np.mean(alarms) < 0.05


@pytest.mark.parametrize("levels", [[0, 1], [-1, 0, 1], [1, 10, 100, 1e3, 1e4]])
@pytest.mark.parametrize("inputs", [2, 3])
def test_a_factorial_has_levels_and_nothing_else(levels, inputs):
    X = np.column_stack([grid(*[levels] * inputs) * 3, np.full(len(levels) ** inputs, 7)])
    assert seen(X) == {"levels"}
    found = find_layout(X).levels
    assert list(found) == list(range(inputs)) and all(
        (own == np.multiply(levels, 3)).all() for own in found.values()
    )


def test_measured_set_points_are_levels_with_or_without_repeats():
    rng = np.random.default_rng(0)
    for repeats in (1, 3):
        X = np.repeat(grid(*[[10, 20, 30]] * 3), repeats, axis=0)
        layout = find_layout(X + rng.normal(0, 0.05, X.shape))
        assert np.allclose(list(layout.levels.values()), [[10, 20, 30]] * 3, atol=0.1)
        assert layout.clusters is None if repeats == 1 else layout.clusters.max() == 26


def test_a_switch_beside_continuous_inputs_makes_no_clusters():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.random((200, 2)), rng.integers(2, size=200)])
    assert seen(X) == {"levels"} and list(find_layout(X).levels) == [2]


@pytest.mark.parametrize("values", [[0.1, 0.9], np.linspace(0, 1, 11)])
def test_sweeps_about_one_design(values):
    X = np.vstack([np.full(3, 0.5), star(np.full(3, 0.5), values)])
    sweeps = find_layout(X).sweeps
    assert [sweep.column for sweep in sweeps] == [0, 1, 2]
    assert all(np.flatnonzero(np.ptp(X[rows], axis=0)).tolist() == [column] for column, rows in sweeps)


def test_sweeps_without_their_base_or_each_from_the_best_of_the_last():
    assert len(find_layout(star(np.full(4, 0.5), np.linspace(0, 1, 4))).sweeps) == 4
    t = np.linspace(0, 1, 6)
    X = np.vstack([grid(t, [0], [0]), grid([t[3]], t, [0]), grid([t[3]], [t[2]], t)])
    assert [sweep.column for sweep in find_layout(X).sweeps] == [0, 1, 2]


@pytest.mark.parametrize("inputs", [2, 6])
def test_clusters_are_found_whole(inputs):
    rng = np.random.default_rng(1)
    truth = np.repeat(np.arange(6), 12)
    X = qmc.Halton(inputs, seed=0).random(6)[truth] + rng.normal(0, 0.012, (72, inputs))
    clusters = find_layout(X).clusters
    assert clusters.max() == 5 and len(set(zip(clusters, truth, strict=True))) == 6


@pytest.mark.parametrize("parts", [8, 40])
def test_a_curve_for_each_part_is_a_cluster(parts):
    sizes = np.repeat(np.random.default_rng(0).random((parts, 2)), 10, axis=0)
    layout = find_layout(np.column_stack([sizes, np.tile(np.arange(10.0), parts)]))
    assert layout.clusters.max() == parts - 1 and list(layout.levels) == [2]


def test_repeats_share_a_number():
    X = np.tile(np.random.default_rng(0).random((20, 2)), (3, 1))
    layout = find_layout(X)
    assert seen(X) == {"repeats"} and layout.repeats == 40
    assert (layout.designs[:20] == layout.designs[40:]).all()


def test_monte_carlo_columns_are_uneven():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=150), rng.random(150), rng.lognormal(size=150)])
    assert seen(X) == {"uneven"} and find_layout(X).uneven == [0, 2]


@pytest.mark.parametrize("X", [[[1.0]], [[1.0, 2.0]] * 3, [[0.0], [1.0]], [[0.0, 0.0], [1.0, 1.0]]])
def test_tiny_tables_show_nothing_but_repeats(X):
    assert seen(np.array(X)) <= {"repeats"}


def test_one_continuous_input_among_discrete_ones_is_no_set_of_sweeps():
    count = np.arange(30)
    layout = find_layout(np.c_[np.linspace(1, 2, 30), count % 2, count % 3, count // 2 % 2])
    assert not layout.sweeps and list(layout.levels) == [1, 2, 3]
