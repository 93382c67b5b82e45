import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.external.numbers import parse_number, whole_span

seeded = settings(derandomize=True, deadline=None, database=None)
finite = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("token", "value"),
    [
        ("1.2D-02", 0.012),
        ("5.6-304", 5.6e-304),
        ("-.1+101", -1e100),
        (" 7. ", 7),
        ("\u22122q1", -20),
        ("-Inf", -math.inf),
    ],
)
def test_fortran_forms(token, value):
    assert parse_number(token) == value


@pytest.mark.parametrize(
    "token", ["*******", "", "1,5", "1_000", "12mm", "1.5k", "1e", "2024-001", "1.2-3", "1.2.3", "٣"]
)
def test_no_prefix_is_read(token):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(token)


@seeded
@given(finite, st.sampled_from("EeDd"))
def test_round_trip(value, letter):
    text = f"{value:.17E}"
    assert parse_number(text.replace("E", letter)) == value
    if len(text.partition("E")[2]) == 4:
        assert parse_number(text.replace("E", "")) == value


@seeded
@given(st.text("0123456789.+-eEdD* ", max_size=8))
def test_agrees_with_python_wherever_python_reads(token):
    try:
        expected = float(token)
    except ValueError:
        return
    assert parse_number(token) == expected


@pytest.mark.parametrize(
    ("text", "part", "whole"),
    [
        ("s = -1.2D-02 MPa", "-1.2", "-1.2D-02"),
        ("s = -1.2D-02", "02", "-1.2D-02"),
        ("s 5.6-304.", "5.6", "5.6-304"),
        (" 1.000E+00-2.000E+00", "-2.000E+00", "-2.000E+00"),
        ("1.500-200.000", "1.500", "1.500"),
        ("12345.67812345.678", "12345.678", "12345.678"),
    ],
)
def test_a_cut_number_is_widened_but_adjoining_fields_are_not(text, part, whole):
    start = text.index(part)
    assert text[slice(*whole_span(text, start, start + len(part)))] == whole
