"""What a report says first, and what it compares the best design with."""

from dataclasses import replace

import pytest

from optimizers import Study, minimize, propagate
from optimizers.findings import Finding
from optimizers.modelling.identifiability import Identification, Parameter
from problems import Integer, Problem, Real
from voropt.report.numbers.run import open_run
from voropt.report.numbers.scatter import chance_of_breaking, scatter_of
from voropt.report.page.design import describe_design
from voropt.report.page.opening import open_with

SQUARE = dict.fromkeys("ab", (0, 1))


def bowl(x):
    return {"y": 1 + (x["a"] - 0.3) ** 2 + x["b"], "z": 2 - x["b"]}


def spread(**problem):
    return minimize(Problem(bowl, SQUARE, units={"y": "kg"}, **problem), budget=6, method="space-filling")


@pytest.mark.parametrize("method", ["voronoi", "sqp"])
def test_only_the_users_own_start_is_a_baseline(method, tmp_path):
    problem = Problem(bowl, SQUARE, minimize="y")
    unasked = describe_design(open_run(minimize(problem, budget=4, method=method)))
    assert unasked.start is None and not unasked.change
    result = minimize(problem, budget=4, method=method, x0=[0.9, 0.8], directory=tmp_path)
    for source in (result, tmp_path):
        assert describe_design(open_run(source)).at_start.fun == pytest.approx(2.16)


def test_a_start_that_failed_is_no_baseline():
    with Study(Problem(None, SQUARE, x0=[0.5, 0.5])) as study:
        study.fail(study.ask()[0], "no mesh")
        study.tell(study.ask()[0], 1.0)
        assert open_run(study).start is None


@pytest.mark.parametrize(
    ("problem", "found", "sure", "next_step"),
    [
        ({"minimize": "y"}, " kg.", "not confirmed", "default method"),
        ({"minimize": "y", "constraints": "z <= 0.5"}, "breaks z <= 0.5", "not prove", "Check the limits"),
        ({"minimize": ["y", "z"]}, "trade-off", "better ones may exist", "Pick a design"),
        ({"constraints": "z <= 3"}, "meets every limit", "analysed", "name an objective"),
        ({"minimize": "y", "noisy": True}, "estimated", "noisy analyses", "intervals"),
    ],
)
def test_each_kind_of_study_opens_in_its_own_words(problem, found, sure, next_step):
    opening = open_with(open_run(spread(**problem)))
    assert found in opening.found and sure in opening.sure and next_step in opening.next


def test_the_next_step_fits_the_cause():
    result = spread(minimize="y")

    def next_step(fit=None, **changes):
        settings = result.settings | {"method": "voronoi"}
        return open_with(open_run(replace(result, settings=settings, **changes)), fit).next

    assert "raise the budget" in next_step()
    assert "print more digits" in next_step(findings=(Finding("unverified-rough"),))
    assert next_step(converged=True).startswith("Use this design. More analyses are not needed")
    assert "warning" in next_step(converged=True, findings=(Finding("looks-random", response="y", jump=1),))
    loose = Identification([Parameter("a", 1.0, float("nan"), "undetermined")], 9, False)
    assert "measure something" in next_step(loose, converged=True)


def test_after_many_failures_no_part_of_the_page_asks_for_more_budget(report_of):
    problem = Problem(None, SQUARE, minimize="y", constraints="z <= 1.9", units={"y": "<u>$a$", "a": "mm"})
    with Study(problem, budget=14) as study:
        for k in range(14):
            x = {"a": (3 * k % 14) / 14, "b": 1 - k / 14}
            study.tell(x, bowl(x)) if k < 4 else study.fail(x, "no mesh")
        page = report_of(study)
    assert "What to do next. The last 10 analyses all failed." in page.sections["top"]
    assert "larger budget" not in page.text and "aise the budget" not in page.text
    assert "from the start" not in page.text and "Start" not in page.row("Variable")
    assert "u" not in page.tags and page.row("y")[-1] == "<u>$a$" and page.row("a")[2] == "mm"
    assert "y [<u>$a$]" in page.pictures[0] and {"a [mm]", "y [<u>$a$]"} <= page.pictures[1]


def test_a_grid_that_is_used_up_leaves_nothing_to_run():
    grid = dict.fromkeys("ab", Integer(0, 1))
    ranked, unranked = (
        open_with(open_run(minimize(problem, budget=5, method="space-filling")))
        for problem in (Problem(bowl, grid, minimize="y"), Problem(bowl, grid).without_default_objective())
    )
    assert ranked.sure.startswith("No better design exists")
    assert unranked.next.startswith("No design is left")


def test_an_error_from_few_analyses_is_not_stated_as_sure():
    result = minimize(Problem(bowl, SQUARE), budget=8, method="explore", options={"initial": 6})
    assert "can be far too low" in open_with(open_run(result)).sure


def test_the_scatter_is_said_to_be_left_out_until_it_is_propagated(tmp_path):
    variables = {"a": Real(0, 1, scatter=0.01), "b": (0, 1)}
    problem = Problem(bowl, variables, minimize="a", constraints="a >= 0.5", x0=[0.5, 0.5])
    result = minimize(problem, budget=6, method="space-filling", directory=tmp_path)
    assert "scatter of the inputs is left out" in open_with(open_run(result)).sure
    propagate(problem, x={"a": 0.7, "b": 0.5}, budget=1, directory=tmp_path)
    run = open_run(tmp_path)
    assert chance_of_breaking(run, scatter_of(run)) is None
    propagate(problem, x=result.x, budget=2, directory=tmp_path)
    run = open_run(tmp_path)
    opening = open_with(run, breaking=chance_of_breaking(run, scatter_of(run)))
    assert "50 % of the parts break a limit" in opening.sure and "limit the chance" in opening.next


@pytest.mark.parametrize(
    ("least_working", "limit", "advice"), [(3, 0, "Mend the failures"), (1, 7, "Relax a limit")]
)
def test_a_larger_budget_is_not_advised_when_no_design_is_left(least_working, limit, advice):
    def analysis(x):
        return x["a"] if x["a"] >= least_working else float("nan")

    result = minimize(Problem(analysis, {"a": Integer(1, 4)}, constraints=f"objective >= {limit}"))
    assert open_with(open_run(result)).next.startswith(advice)


def test_the_opening_keeps_what_a_check_of_many_variables_may_miss(monkeypatch):
    monkeypatch.setattr("optimizers.adaptive.voronoi.curvature.NOISY", -1.0)  # so that doubt is left
    problem = Problem(lambda x: (x["t"] - 1) @ (x["t"] - 1), {"t": Real(0.5, 1.5, size=31)})
    result = minimize(problem, options={"patience": 0})
    opening = open_with(open_run(result))
    assert result.converged and "saddle" in opening.sure and "another starting design" in opening.next
