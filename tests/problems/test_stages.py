import pytest

from problems import Choice, Fidelity, Problem, ProblemError, Real, Stage

VARIABLES = {"a": (0, 1), "b": (0, 1), "t": Real(1, 2, size=2), "mesh": Fidelity([10, 5], cost=[1, 4])}


def staged(minimize="p", **stages):
    return Problem(stages, VARIABLES, minimize=minimize)


def test_stages_are_ordered_by_what_they_wait_for_and_then_by_cost():
    problem = staged(
        last=Stage(None, ["q", "b"], ["p"], cost=0.1),
        dear=Stage(None, ["a", "t"], ["q"], cost=9),
        guarded=Stage(None, ["b"], ["s"], only_if="p <= 3"),
        cheap=Stage(None, ["b"], ["r"]),
    )
    assert list(problem.stages) == ["cheap", "dear", "last", "guarded"]
    assert problem.stages["last"].depends_on == ("a", "b", "t[0]", "t[1]")
    assert problem.stages["guarded"].depends_on == ("b",)
    assert [constraint.text for constraint in problem.constraints] == ["p <= 3"]


def test_a_stage_costs_less_at_a_cheap_level_only_if_it_depends_on_the_fidelity():
    problem = staged(
        meshing=Stage(None, ["a", "mesh"], ["q"]),
        solving=Stage(None, ["q"], ["p"], cost=7),
        drawing=Stage(None, ["a"], ["r"], cost=2),
    )
    assert problem.cost_of({"mesh": 5}) == 1
    assert problem.cost_of({"mesh": 10}) == pytest.approx((8 / 4 + 2) / 10)
    assert problem.cost_of({"mesh": 10}, ["drawing"]) == pytest.approx(0.2)


def test_an_output_with_a_variables_name_closes_a_loop():
    problem = staged("a", one=Stage(None, ["a"], ["b"]), two=Stage(None, ["b"], ["a"]))
    assert {c.text for c in problem.constraints} == {"a_output == a", "b_output == b"}


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        (
            {"x": Stage(None, ["q"], ["p"]), "y": Stage(None, ["p"], ["q"])},
            "wait for each other: x -> y -> x",
        ),
        ({"x": Stage(None, outputs=["p"], only_if="p < 1")}, "wait for each other: x -> x"),
        ({"x": Stage(None, outputs=["p"]), "y": Stage(None, outputs=["p"])}, "'x' and 'y' both give 'p'"),
        ({"x": Stage(None, ["mesj"], ["p"])}, "Stage 'x'.*'mesj'.*Did you mean 'mesh'"),
        ({"x": Stage(None, outputs=["p"], only_if="z < 1")}, "Stage 'x'.*'z'"),
        ({"x": Stage(None, outputs=["pp"])}, "uses 'p', which is neither a variable nor a stage's output"),
        ({"x": Stage(None)}, "Stage 'x'.*no outputs"),
        ({"x": Stage(None, outputs=["p"], cost=0)}, "Stage 'x'.*above 0"),
        ({"x": Stage(None, outputs=["p", "mesh"])}, "'mesh'.*guess in a loop"),
        ({"x": Stage(None, outputs=["p"], takes={"y": ["f"]})}, "'y', which is no stage"),
        ({"x": Stage(abs, outputs=["p"], takes={"y": ["f"]}), "y": Stage(abs)}, "a function has no folder"),
        ({"../x": Stage(None, outputs=["p"])}, "A stage's name"),
        ({"x": abs}, r"give Stage\("),
        ({}, "at least one stage"),
    ],
)
def test_stages_that_cannot_run_are_refused_by_name(stages, message):
    with pytest.raises(ProblemError, match=message):
        staged(**stages)


@pytest.mark.parametrize(
    ("levels", "cost", "message"),
    [
        ([10, 5, 3], [1, 4], r"\[10, 5, 3\] need 3 costs"),
        ([10, 5], None, "need 2 costs"),
        ([3, 5], [4, 1], "must rise"),
        ([5, 5], [1, 2], "two or more levels that differ"),
        (["coarse", 5], [1, 2], "numbers or names"),
        ({10, 5}, [1, 2], "in order"),
    ],
)
def test_levels_and_costs_that_do_not_fit_are_refused(levels, cost, message):
    with pytest.raises(ProblemError, match=message):
        Fidelity(levels, cost=cost)


@pytest.mark.parametrize("levels", [[10, 5, 3], ["coarse", "medium", "fine"]])
def test_only_the_last_level_is_allowed_as_an_answer(levels):
    problem = Problem(None, {"a": Choice([1, 2]), "mesh": Fidelity(levels, cost=[1, 4, 16])})
    designs = [problem.design({"a": 1, "mesh": level}) for level in levels]
    assert [repr(x["mesh"]) for x in designs] == list(map(repr, levels))
    assert [problem.contains(x) for x in designs] == [False, False, True]
    assert problem.design({"a": 1}) == designs[-1] == problem.decode(problem.lower)


def test_a_second_fidelity_is_refused():
    with pytest.raises(ProblemError, match="'mesh' and 'dt'"):
        Problem(None, VARIABLES | {"dt": Fidelity([2, 1], cost=[1, 2])})
