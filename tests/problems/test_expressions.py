import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import ProblemError
from problems.expressions import Expression, split_comparisons
from problems.expressions.operations import FUNCTIONS
from problems.expressions.parser import MAX_LENGTH, MAX_NESTING

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
VALUES = {"a": 2.0, "b": 3.0, "v": np.array([1.0, -4.0, 2.0]), "Höhe": 5.0, "yield": 7.0, "max s": 9.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2", 8),
        ("a - b - 1", -2),
        ("12 / a / b", 2),
        ("-a ** 2", -4),
        ("a ^ b ^ 2", 512),
        ("2 * a^-1 + 1", 2),
        ("1.5D1 + 1_000 + .5 + 2.", 1017.5),
        ("Höhe * yield \u2212 `max s`", 26),
        ("max(abs(v)) + min(a, b, 1)", 5),
        ("sum(v * [a, b, 1]) + v[1] + v[-1] + mean([a, b])", -7.5),
        ("cos(pi) + atan2(1, 1)", math.pi / 4 - 1),
        ("a +\n b", 5),
    ],
)
def test_value(text, expected):
    assert Expression(text)(VALUES) == pytest.approx(expected)


def test_a_name_hides_the_constant():
    assert Expression("2 * pi")({"pi": 4.0}) == 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function"),
        ("a.real", "backticks"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("2 a", "operator"),
        ("(a + b", "ends too soon"),
        ("", "ends too soon"),
        ("1,5 * a", "decimals"),
        ("a <= b", "constraint"),
        ("sin(a, b)", "takes 1 argument"),
        ("v[a]", "index"),
        ("1e999", "too large"),
        ("(" * (MAX_NESTING + 1) + "a" + ")" * (MAX_NESTING + 1), "nesting"),
        ("-" * 5000 + "a", "nesting"),
        pytest.param("a+" * MAX_LENGTH, "characters", id="long"),
        (3, "must be text"),
    ],
)
def test_refusal_names_the_remedy(text, message):
    with pytest.raises(ProblemError, match=message):
        Expression(text)


@pytest.mark.parametrize(("text", "message"), [("v[3]", "past the end"), ("v + [a, b]", "different lengths")])
def test_arrays_that_do_not_fit(text, message):
    with pytest.raises(ProblemError, match=message):
        Expression(text)(VALUES)


def test_outside_a_domain_is_nan_or_infinite_without_a_warning(recwarn):
    assert math.isnan(Expression("sqrt(-a)")(VALUES))
    assert Expression("9 ** 9 ** 9 ** 9")({}) == math.inf
    assert not recwarn


def test_thousands_of_terms():
    assert Expression(" + ".join(["a"] * 5000))(VALUES) == 10_000


def test_chained_comparisons():
    assert split_comparisons("0.1 < a / b \u2264 2") == [("0.1", "<", "a / b"), ("a / b", "<=", "2")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_derivatives_match_differences(name):
    arguments = {1: "[a, b] * a / 9", 2: "[a, b] / 3, b - a * a / 7", None: "[a, b * b], 2 * b"}
    formula = Expression(f"{name}({arguments[FUNCTIONS[name].arity]}) + max([a, -b])[0] + min([b, a * b])")
    x = np.array([2.0, 2.9])
    tangents = {"a": np.array([[1.0, 0.0]]), "b": np.array([[0.0, 1.0]])}
    value, jacobian = formula.linearize({"a": x[None, :1], "b": x[None, 1:]}, tangents, 2)
    moved = x + 1e-7 * np.eye(2)
    differences = (formula.evaluate({"a": moved[:, :1], "b": moved[:, 1:]}) - value).T / 1e-7
    np.testing.assert_allclose(jacobian, differences, atol=1e-5)


def _combine(children):
    operations = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}
    return st.tuples(children, st.sampled_from(sorted(operations)), children).map(
        lambda t: (f"({t[0][0]} {t[1]} {t[2][0]})", operations[t[1]](t[0][1], t[2][1]))
    )


leaves = st.floats(-1e3, 1e3).map(lambda v: (repr(v), v)) | st.sampled_from([("a", 2.0), ("Höhe", 5.0)])


@seeded
@given(st.recursive(leaves, _combine, max_leaves=12))
def test_arithmetic_agrees_with_python(case):
    text, expected = case
    assert Expression(text)(VALUES) == expected


@seeded
@given(st.text("abv12.eE_+-*/^()[],<=` ²٣", max_size=14) | st.text(max_size=8))
def test_any_text_gives_numbers_or_a_problem_error(text):
    try:
        value = Expression(text)(VALUES)
    except ProblemError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert np.asarray(value).dtype == float


@pytest.mark.parametrize(
    ("text", "slopes"),
    [("a * m[2]", [7]), ("[m, a]", [0, 0, 0, 1]), ("max(m) * a", [7]), ("(a + m)[1]", [1])],
)
def test_an_array_without_derivatives_keeps_its_entries_in_place(text, slopes):
    values = {"a": np.array([[2.0]]), "m": np.array([[3.0, 5.0, 7.0]])}
    assert Expression(text).linearize(values, {"a": np.ones((1, 1))}, 1)[1][:, 0].tolist() == slopes
