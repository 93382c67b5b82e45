import numpy as np
import pytest

from surrogate.core.box import Box
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.evidence import Choice, Evidence, Neighbourhood
from surrogate.voronoi.focused.gradient_enhanced import GradientEnhancedBlend
from surrogate.voronoi.focused.hyperparameters import choose
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.focused.scoring import gradient_and_curvature

BOX = Box.spanning(np.array([0.1, 0.5, -1.0]), np.array([2.0, 2.0, 1.0]))


def points(count, seed=0, box=BOX):
    return box.raw(np.random.default_rng(seed).random((count, len(box.lower))))


def wavy(x):
    return np.column_stack([np.sin(2 * x[:, 2]) + x[:, 0] * x[:, 1] ** 2, np.exp(x[:, 0] / x[:, 1] / 2)])


def focused(function, count, box=BOX):
    x = points(count, box=box)
    y = function(x).reshape(count, -1)
    return FocusedBlend(x, y, box, choose(x, y, box, np.full(y.shape[1], np.nan), np.ones(y.shape[1], bool)))


def enhanced(function, count, box=BOX):
    x = points(count, box=box)
    differences = [(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(x.shape[1])]
    return GradientEnhancedBlend(
        x, function(x).reshape(count, -1), np.stack(differences, -1).reshape(count, -1, x.shape[1]), box
    )


def error(blend, function):
    x = points(200, 1, blend.box)
    y = function(x).reshape(len(x), -1)
    return np.median(np.abs(blend.predict(x) - y) / y.std(axis=0))


@pytest.mark.parametrize(
    ("function", "count"),
    [
        (lambda x: 3 + x @ [1.0, -2.0, 0.5], 6),
        (lambda x: x[:, 0] ** 2 / x[:, 1] ** 3, 6),
        (lambda x: x[:, 0] ** 2 / x[:, 1] ** 3 / 7 - 1, 6),
        (lambda x: 2 / x[:, 0] - 1 / x[:, 1] + x[:, 2], 6),
        (lambda x: (x @ [1.0, -1.0, 2.0]) ** 2 - x[:, 0] * x[:, 1] - 2, 14),
    ],
    ids=["linear", "product of powers", "the same over a limit", "reciprocal", "quadratic"],
)
def test_simple_shapes_are_found_from_few_samples(function, count):
    assert error(focused(function, count), function) < 1e-3


def test_a_limit_subtracted_in_raw_units_is_undone():
    def stress(x):
        return 5e4 / x[:, 0] ** 2 / x[:, 1] - 3e4

    assert focused(stress, 15).warp.pole[0] == pytest.approx(-3e4, rel=0.02)


@pytest.mark.parametrize("fit", [focused, enhanced])
def test_it_interpolates_and_has_exact_gradients(fit):
    blend = fit(wavy, 12)
    np.testing.assert_allclose(blend.predict(points(12)), wavy(points(12)), atol=1e-5)
    for model in blend, blend.with_site(points(1, 2)[0]):
        for x in points(5, 3):
            value, gradient = model.linearize(x)
            np.testing.assert_allclose(value, model.predict(x[None])[0], atol=1e-9)
            differences = (model.predict(x + 1e-6 * np.eye(3)) - model.predict(x - 1e-6 * np.eye(3))).T / 2e-6
            np.testing.assert_allclose(gradient, differences, atol=1e-4)


@pytest.mark.parametrize(("fit", "few", "many"), [(focused, 10, 100), (enhanced, 4, 40)])
def test_the_error_falls_with_more_samples(fit, few, many):
    # A quadratic's error goes as the spacing cubed, which is 1 / N in three variables.
    assert error(fit(wavy, many), wavy) < error(fit(wavy, few), wavy) / 8


def test_gradients_beat_values_alone():
    assert error(enhanced(wavy, 8), wavy) < error(focused(wavy, 8), wavy) / 2


@pytest.mark.parametrize("fit", [focused, enhanced])
def test_units_do_not_matter(fit):
    units = np.array([1e2, 1e-1, 1e1])
    box = Box.spanning(BOX.lower * units, BOX.upper * units)
    scaled = fit(lambda x: 1e6 * wavy(x / units), 15, box).predict(points(20, 1, box))
    # Responses of about 1 also get the transforms of a normalised constraint, so compare two large units.
    plain = fit(lambda x: 1e9 * wavy(x), 15).predict(points(20, 1))
    np.testing.assert_allclose(scaled / 1e6, plain / 1e9, atol=2e-3)


def test_one_sample_with_gradients_gives_the_reciprocal_approximation():
    box = Box.spanning(np.full(200, 0.1), np.full(200, 10.0))

    def deflection(x):
        return (1 / x).sum(axis=1)

    assert error(enhanced(deflection, 1, box), deflection) < 1e-4


def test_noise_is_smoothed_and_reported():
    def plane(x):
        return x @ [1.0, 2.0, -1.0]

    blend = focused(lambda x: plane(x) + 0.01 * np.random.default_rng(5).standard_normal(len(x)), 60)
    x = points(60)
    assert np.std(blend.predict(x)[:, 0] - plane(x)) < 0.006
    mean, spread = blend.belief(x)
    assert 0.005 < np.median(spread * blend.warp.stretch(blend.warp.inverse(mean))) < 0.02


def test_a_constant_response_stays_constant():
    assert (focused(lambda x: np.full(len(x), 7.0), 8).predict(points(9, 1)) == 7).all()


def test_the_gradient_of_the_evidence():
    x = points(20)
    y = wavy(x).T
    samples = Neighbourhood(x, BOX)
    vector = np.r_[np.log([0.1, 0.1, 0.01, 0.3, 1e-3, 1e-4, 2]), np.zeros(3), np.full(3, 0.5), 0.0]
    vector = vector + 0.1 * np.random.default_rng(0).standard_normal((2, len(vector)))

    def evidence(vector):
        return Evidence(samples, Choice(vector, y.min(axis=1), -np.ones(2), np.full(2, 1e-3)), y)

    steps = 1e-5 * np.eye(vector.shape[1])
    differences = [(evidence(vector + h).cost - evidence(vector - h).cost) / 2e-5 for h in steps]
    gradient, curvature = gradient_and_curvature(evidence(vector))
    np.testing.assert_allclose(gradient, np.transpose(differences), atol=1e-4)
    assert np.linalg.eigvalsh(curvature).min() > -1e-8


def test_the_working_set_is_near_spread_and_without_repeats():
    u = np.random.default_rng(0).random((500, 2))
    u[7] = u[3]
    rows = working_set(u, 3, 40)
    distances = np.linalg.norm(u[rows] - u[3], axis=1)
    assert len(set(rows)) == 40 and rows[0] == 3 and 7 not in rows
    assert (np.diff(distances) >= 0).all()
    assert distances[20] < 0.2 and distances[-1] > 0.7
