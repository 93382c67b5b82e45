import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import AnalysisError, Choice, Integer, Problem, ProblemError, Real
from problems.external.formats import Format, nearest_written
from problems.external.program import Program
from problems.external.template import Template

seeded = settings(derandomize=True, deadline=None, database=None)
X = {"w": 2.5, "n": 3, "big": 10.0, "steel": "S 355", "Höhe": 1e-5, "a:b": 1.5}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{w}} {{ n }} {{big}} {{Höhe}} {{steel}}", "2.5 3 10.0 1.0e-05 S 355"),
        ("{{w:10.4f}}|{{w:%.2E}}|{{n:04d}}|{{n:.1f}}|{{steel:>6}}", "    2.5000|2.50E+00|0003|3.0| S 355"),
        ("{{2 * n + 1}} {{n / 2}} {{2 * w}} {{ceil(w)}}", "7 1.5 5.0 3"),
        ("{{w / 3:8}}{{-w / 3e7:8}}{{w:<8}}|", ".8333333-8.33e-82.5     |"),
        ("{{{w}}} {w} }} {{`a:b`}}", "{2.5} {w} }} 1.5"),
    ],
)
def test_fill(text, filled):
    assert Template(text, "deck").fill(X) == filled


@pytest.mark.parametrize(
    ("opening", "closing"), [("<<", ">>"), ("@", "@"), ("${", "}"), ("{", "}"), ("[[", "]]")]
)
def test_other_delimiters(opening, closing):
    assert (
        Template(f"a {opening}w{closing} {opening}n:2d{closing}", "deck", (opening, closing)).fill(X)
        == "a 2.5  3"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\nb {{w", "line 2.*not closed"),
        ("a\n\n{{w:10.4x}}", "line 3.*no format"),
        ("{{w +}}", "ends too soon"),
        ("{{__import__('os')}}", "no function"),
        ("{{bigg}}", "Did you mean 'big'"),
        ("{{2 * steel}}", "among names"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(ProblemError, match=message):
        Template(text, "deck").fill(X)


@pytest.mark.parametrize(
    ("text", "message"), [("{{big:4.2f}}", "does not fit"), ("{{sqrt(-w)}}", "gives nan")]
)
def test_a_value_that_cannot_be_written_fails_the_analysis(text, message):
    with pytest.raises(AnalysisError, match=message):
        Template(text, "deck").fill(X)


@seeded
@given(st.floats(-1e308, 1e308))
def test_the_default_fits_calculix_and_has_a_point(value):
    text = Format().write(value)
    assert len(text) <= 20
    assert "." in text
    assert float(text) == pytest.approx(value, rel=1e-11, abs=1e-320)


@seeded
@given(st.text("{}w:+.8f \n`(", max_size=14))
def test_any_text_is_filled_or_refused(text):
    with contextlib.suppress(ProblemError, AnalysisError):
        filled = Template(text, "deck").fill(X)
        assert (filled == text) == ("{{" not in text)


@settings(seeded, max_examples=300)
@given(
    st.floats(-1e4, 1e4),
    st.floats(1, 1e3),
    st.sampled_from([0, 1e-9, 0.3, 1 - 1e-9, 1]),
    st.lists(st.sampled_from(["", "8", ".2f", ".4e", ".6g", "d"]), min_size=1, max_size=3),
)
def test_rounding_is_within_bounds_exact_and_idempotent(lower, span, share, specs):
    upper, formats = lower + span, [Format.parse(spec) for spec in specs]
    value = nearest_written(lower + share * span, formats, lower, upper)
    assert lower <= value <= upper
    assert abs(value - (lower + share * span)) <= 1.01
    assert all(each.rounded(value) == value for each in formats)
    assert nearest_written(value, formats, lower, upper) == value


def test_the_design_holds_what_the_solver_gets():
    variables = {"w": Real(0.123, 0.987), "gap": Real(1e-4, 0.2, log=True), "n": Integer(1, 5000)}
    program = Program("echo {{w:.2f}} {{gap}} {{n:.1e}}")
    problem = Problem(program, variables)
    assert problem.snap({"w": 0.123, "gap": 0.1 / 3, "n": 1234}) == {
        "w": 0.13,
        "gap": 0.0333333333333,
        "n": 1200,
    }
    assert problem.snap({"w": 0.987, "gap": 0.2, "n": 1}) == {"w": 0.98, "gap": 0.2, "n": 1}


@pytest.mark.parametrize(
    ("placeholder", "variable", "message"),
    [
        ("{{w:.2f}}", Real(1e-6, 1e-5), "cannot write any value"),
        ("{{w:.1f}}", Choice([0.25, 1]), "0.25 would be written as 0.2"),
        ("{{w:6.3f}}", Real(1, 200), "200.000 does not fit"),
        ("{{w:.3f}}", Choice(["a", "b"]), "no number format"),
    ],
)
def test_a_format_that_does_not_suit_its_variable_is_refused(placeholder, variable, message):
    with pytest.raises(ProblemError, match=message):
        Program(f"echo {placeholder}").prepare({"w": variable})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_are_kept(tmp_path, encoding, end):
    (tmp_path / "deck").write_bytes(f"* 20 °C{end}{{{{Höhe}}}}{end}end".encode(encoding))
    Program("echo 1", templates="deck", base=tmp_path).run_in({"Höhe": 2.5}, tmp_path / "run", 1)
    assert (tmp_path / "run/deck").read_bytes() == f"* 20 °C{end}2.5{end}end".encode(encoding)


@pytest.mark.parametrize(
    ("value", "text"),
    [(12345678.0, "1.2346e7"), (7.85432e-9, "7.854e-9"), (2.06843e11, "2.068e11"), (-1234567.0, "-1.235e6")]
    + [(1234567.0, "1234567."), (0.00123456, ".0012346"), (0.25, "    0.25"), (2.1e11, "  2.1e11")],
)
def test_a_narrow_field_keeps_all_the_digits_that_fit(value, text):
    assert Format.parse("8").write(value) == text
