"""Formulas with names."""

import sys

import pytest

from optimizers import minimize, snapshot
from optimizers.errors import ChangedError
from problems import Choice, Problem, ProblemError, Program, Real

BOX = {"w": (1, 5), "h": (1, 5)}
DERIVED = {"mass": "density * volume", "density": 2.5, "usage": "stress / 10", "area": "w * h"}


def beam(x):
    return {"volume": x["w"] * x["h"], "stress": 600 / (x["w"] * x["h"] ** 2)}


def named(derived=DERIVED, **keywords):
    given = {"minimize": "mass", "constraints": ["usage <= 1", "area <= 20"], "units": {"mass": "kg"}}
    return Problem(beam, BOX, derived=derived, **given | keywords)


def test_a_name_does_just_what_its_formula_does(tmp_path):
    plain = Problem(beam, BOX, minimize="2.5 * volume", constraints=["stress / 10 <= 1", "w * h <= 20"])
    result = minimize(named(), budget=8, directory=tmp_path)
    assert [a.x for a in result.analyses] == [a.x for a in minimize(plain, budget=8).analyses]
    assert result.problem.responses == ("volume", "stress") and result.problem.constraints[1].known
    assert repr(result).startswith(f"mass = {result.fun:.7g} kg")
    history = snapshot(tmp_path).history()
    assert list(history["mass"]) == list(2.5 * history["volume"])
    assert list(history["area"]) == list(history["w"] * history["h"])


def test_a_changed_formula_keeps_the_analyses_and_is_judged_anew(tmp_path):
    first = minimize(named(), directory=tmp_path)
    assert first.converged and first.fun == pytest.approx(30, rel=1e-3)
    stricter = named(DERIVED | {"usage": "stress / 8"})
    assert not minimize(stricter, budget=first.nfev, directory=tmp_path).converged
    assert minimize(stricter, directory=tmp_path).fun == pytest.approx(37.5, rel=1e-3)


def test_naming_the_objective_costs_no_new_check(tmp_path):
    first = minimize(
        Problem(beam, BOX, minimize="2 * volume", constraints="stress <= 10"), directory=tmp_path
    )
    renamed = named({"mass": "2 * volume", "area": "w * h"}, constraints="stress <= 10")
    assert minimize(renamed, budget=first.nfev, directory=tmp_path).converged


def test_an_exported_column_is_not_imported_as_a_response():
    history = minimize(named(), method="factorial", options={"levels": {"w": [3, 4]}}).history
    result = minimize(named(DERIVED | {"density": 5}), earlier=history, designs=[[2, 2]])
    assert list(result.history["mass"]) == [45, 60, 20] and "Rename" not in result.message


@pytest.mark.parametrize(
    ("derived", "said"),
    [
        ({"a": "b + 1", "b": "2 * c", "c": "a"}, "cycle: (a uses b uses c|b uses c uses a|c uses a uses b)"),
        ({"volume": "1000 * volume"}, "cycle: volume uses volume"),
        ({"w": "2 * h"}, "has this name too"),
        ({"pi": 3}, "has this name too"),
        ({"a": "2 *"}, "Derived value 'a'"),
        ({"a": True}, "Derived value 'a'"),
        ({"a": "2 * steel"}, "choice among names"),
        (["a"], "by name"),
        ({"a": "std(stress)", "b": "expected(2 * a)"}, "inside another"),
        ({f"a{k}": f"a{k + 1} + a{k + 1}" for k in range(60)}, "too long"),
    ],
)
def test_a_bad_definition_is_refused(derived, said):
    with pytest.raises(ProblemError, match=said):
        Problem(beam, {**BOX, "h": Real(1, 5, scatter=0.1), "steel": Choice(["A", "B"])}, derived=derived)


@pytest.mark.parametrize(
    ("derived", "said"),
    [({"cost": "3 * volme"}, "Did you mean 'volume'"), ({"stress": "volume"}, "Rename one")],
)
def test_a_likely_slip_is_told(derived, said):
    with pytest.warns(UserWarning, match=said):
        result = minimize(Problem(beam, BOX, minimize="volume", derived=derived), designs=[[2, 2]])
    assert said in result.message


def test_templates_take_them_and_a_shared_program_keeps_each_problems_own(tmp_path):
    program = Program([[sys.executable, "-c", "print('y =', {{area}})"]])
    one, other = (Problem(program, BOX, minimize="y", derived={"area": "k * w * h", "k": k}) for k in (1, 10))
    assert minimize(one, designs=[[2, 3]], directory=tmp_path).fun == 6
    assert minimize(other, designs=[[2, 3]]).fun == 60
    with pytest.raises(ChangedError, match="derived value area changed"):
        minimize(other, designs=[[2, 3]], directory=tmp_path)
    with pytest.raises(ProblemError, match="'y' is no variable"):
        minimize(Problem(program, BOX, minimize="y", derived={"area": "2 * y"}))
