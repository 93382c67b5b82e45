import pickle

import pytest

from optimizers import minimize, snapshot
from problems import Problem, ProblemError, Real

VARIABLES = {"width": (1, 2), "t": Real(1, 2, size=3)}
UNITS = {"width": "mm", "t": "mm", "t[2]": "in", "mass": "kg", "stress": "MPa", "measured": "MPa"}


def plate(x):
    return {"mass": x["width"] + x["t"].sum(), "stress": 1 / x["t"], "cost": 3 * x["width"]}


def problem(units, **more):
    given = {"minimize": "mass", "constraints": "stress <= 2", "data": {"measured": [1, 2, 3]}}
    return Problem(plate, VARIABLES, units=units, **given | more)


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("t[1]", "mm"),
        ("t[2]", "in"),
        ("max(abs(stress))", "MPa"),
        ("stress[0] - measured[0]", "MPa"),
        ("quantile(mass, 0.9)", "kg"),
        ("width + t[0]", "mm"),
        ("width + t[2]", ""),
        ("1000 * mass", ""),
        ("mass - 273", ""),
        ("chance(mass > 1)", ""),
        ("no formula!", ""),
    ],
)
def test_a_formula_has_a_unit_only_where_that_is_certain(formula, unit):
    assert problem(UNITS).units.of(formula) == unit


def test_a_formula_may_be_given_its_own_unit():
    given = problem({"1000 * mass": "g"}, minimize="1000 * mass")
    assert given.units.of(given.objective) == "g"


@pytest.mark.parametrize(
    ("units", "reason"),
    [
        ({"widht": "mm"}, "Did you mean 'width'"),
        ({"Mass": "kg"}, "Did you mean 'mass'"),
        ({"t[3]": "mm"}, "no variable"),
        ({"width": 1}, "as text"),
        ({"width": "m\nm"}, "one line"),
        (["mm"], "by name"),
    ],
)
def test_a_slip_is_refused_before_any_analysis(units, reason):
    with pytest.raises(ProblemError, match=reason):
        problem(units)


def test_a_name_that_no_analysis_returns_is_pointed_out():
    message = minimize(problem({"cost": "$", "price": "$"}), budget=1).message
    assert "'price', which no analysis has returned" in message and "'cost'," not in message


def test_units_are_shown_and_kept_and_change_nothing_else(tmp_path):
    plain = minimize(problem(None), budget=3, directory=tmp_path, method="space-filling")
    result = minimize(problem(UNITS), budget=3, directory=tmp_path, method="space-filling")
    assert result.history.equals(plain.history) and result.fun == plain.fun
    for shown in (result, snapshot(tmp_path).result(), pickle.loads(pickle.dumps(result))):  # noqa: S301
        lines = {line.split()[0]: line for line in repr(shown).splitlines()[2:] if line}
        assert repr(shown).startswith(f"mass = {result.fun:.7g} kg (")
        assert " mm" in lines["t[0]"] and " in" in lines["t[2]"] and "cost" in lines
    assert '"format": 3' in (tmp_path / "journal.jsonl").read_text().splitlines()[0]  # as for any array
