"""Richardson's extrapolation, against sequences of known order and the worked examples of its paper."""

import numpy as np
import pytest

from optimizers.modelling.richardson import extrapolate, spacings


def of(levels, values):
    return extrapolate(spacings(levels), np.reshape(values, (3, -1)).astype(float), levels[0] < levels[-1])


@pytest.mark.parametrize("levels", [[4, 2, 1], [10, 5, 3], [10, 9, 1], [0.1, 0.011, 0.01]])
def test_a_power_law_gives_its_order_and_its_limit_whatever_the_ratios(levels):
    orders, h = np.array([0.5, 1, 2, 3.5]), np.array(levels)[:, None] / levels[0]
    found = of(levels, 7 + np.array([3, -3, 0.1, -40]) * h**orders)
    assert list(found.state) == ["converging"] * 4
    assert found.order == pytest.approx(orders) and found.value == pytest.approx(7)


def test_the_trapezoidal_rule_is_of_order_two_in_its_count_of_steps():
    values = [np.trapezoid(np.exp(x := np.linspace(0, 1, n + 1)), x) for n in (4, 10, 15)]
    found, error = of([4, 10, 15], values), values[-1] - (np.e - 1)
    assert found.order[0] == pytest.approx(2, abs=0.005)
    assert abs(found.value[0] - (np.e - 1)) < 0.002 * error < error < found.error[0] < 1.3 * error


@pytest.mark.parametrize(
    ("cells", "values", "order", "limit", "index"),
    [
        ([4500, 8000, 18000], [5.863, 5.972, 6.063], 1.53, 6.1685, 0.022),
        ([980, 4500, 18000], [10.605, 10.725, 10.788], 0.75, 10.8801, 0.011),
    ],
)
def test_the_examples_of_celik_need_no_dimension_but_for_the_order(cells, values, order, limit, index):
    found = of(cells, values)
    assert 2 * found.order[0] == pytest.approx(order, abs=0.005)
    assert found.value[0] == pytest.approx(limit, abs=1e-4)
    assert found.error[0] / values[-1] == pytest.approx(index, abs=5e-4)


@pytest.mark.parametrize(
    ("levels", "values", "state", "error"),
    [
        ([4, 2, 1], [6.09, 5.96, 6.0], "oscillating", 0.13),
        ([4, 2, 1], [1, 2**0.5, 2], "diverging", 1),  # the stress at a crack's tip
        ([10, 2, 1], -np.log([10, 2, 1]), "diverging", np.log(10)),  # though its steps shrink
        ([4, 2, 1], [3, 3, 4], "diverging", 1),
        ([4, 2, 1], [3, 4, 4 + 1e-13], "settled", 0),
        ([4, 2, 1], [0, 0, 0], "settled", 0),
    ],
)
def test_what_is_no_power_law_gets_no_order(levels, values, state, error):
    found = of(levels, values)
    assert found.state[0] == state and np.isnan(found.order[0]) and found.error[0] == pytest.approx(error)
    assert np.isnan(found.value[0]) == (state != "settled")


def test_the_index_does_not_count_on_a_lucky_order():
    assert of([4, 2, 1], [0, 1, 1.001]).error[0] == pytest.approx(1.25 * 0.001 / (2**4 - 1))


@pytest.mark.parametrize(
    "levels", [["a", "b", "c"], [1, 2, 3], [0, 1, 2], [0.25, 0.5, 1], [5, 10, 3], [2, 1, 0]]
)
def test_labels_are_not_taken_for_sizes(levels):
    assert spacings(levels) is None
