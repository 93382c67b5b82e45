"""VoroptDriver, on OpenMDAO's own test models."""

import numpy as np
import pytest

from optimizers import ChangedError
from problems import AnalysisError, ProblemError

om = pytest.importorskip("openmdao.api")

from openmdao.test_suite.components.branin import BraninDiscrete  # noqa: E402
from openmdao.test_suite.components.paraboloid import Paraboloid  # noqa: E402
from openmdao.test_suite.components.sellar import SellarDerivatives  # noqa: E402

from voropt.openmdao import VoroptDriver  # noqa: E402


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_WORKDIR", str(tmp_path))


class Counted(Paraboloid):
    """f = (x - 3)^2 + x y + (y + 4)^2 - 3, which is least at (20/3, -22/3). `trouble` may spoil a run."""

    runs, trouble = 0, staticmethod(lambda x, y: None)

    def compute(self, inputs, outputs):
        self.runs += 1
        super().compute(inputs, outputs)
        outputs["f_xy"] += self.trouble(inputs["x"].item(), inputs["y"].item()) or 0.0


def problem_of(component, **options):
    problem = om.Problem(driver=VoroptDriver(**options), reports=False)
    problem.model.add_subsystem("part", component, promotes=["*"])
    return problem


def paraboloid(**options):
    problem = problem_of(Counted(), **options)
    for name in "xy":
        problem.model.add_design_var(name, lower=-20, upper=20)
    problem.model.add_objective("f_xy")
    return problem


def run(problem, **values):
    problem.setup()
    for name, value in values.items():
        problem.set_val(name, value)
    return problem.run_driver()


@pytest.mark.filterwarnings("ignore:The top level group has")  # OpenMDAO's remark on any driver
@pytest.mark.parametrize("gradients", [False, True])
def test_sellars_coupled_problem_is_left_at_its_optimum(gradients):
    model = SellarDerivatives(
        nonlinear_solver=om.NonlinearBlockGS(iprint=-1), linear_solver=om.DirectSolver()
    )
    problem = om.Problem(model, VoroptDriver(gradients=gradients), reports=False)
    model.add_design_var("z", lower=np.array([-10.0, 0.0]), upper=10.0)
    model.add_design_var("x", lower=0.0, upper=10.0)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0.0)
    model.add_constraint("con2", upper=0.0)
    outcome = run(problem)
    found = problem.driver.voropt_result
    assert outcome.success and problem["obj"].item() == pytest.approx(3.18339, rel=1e-3)
    assert problem["z"].tolist() == found.x["z"].tolist() and problem["con1"] < 1e-5
    assert outcome.model_evals - found.nfev in (0, 1) and outcome.deriv_evals == gradients * found.nfev


def awkward(**options):
    """Only length[0] and length[2] vary, in cm. The second of two areas is maximised, in another unit."""
    lengths, areas = {"shape": 3, "units": "m"}, {"shape": 2, "units": "m**2"}
    formulas = ["area = length[:2] * length[2]", "fence = length[0] + 2 * length[2]"]
    problem = problem_of(om.ExecComp(formulas, length=lengths, area=areas, fence={"units": "m"}), **options)
    model = problem.model
    model.add_design_var("length", indices=[0, -1], units="cm", lower=10, upper=[900, 500], ref=300, ref0=10)
    model.add_objective("area", index=0, units="ft**2", scaler=-0.1)
    model.add_constraint("fence", equals=8000, units="mm", ref=8000)
    return problem


def test_units_indices_scaling_and_an_equality():
    assert run(problem := awkward(), length=[1, 7, 1]).success
    np.testing.assert_allclose(problem["length"], [4, 7, 2], rtol=5e-3)
    found = problem.driver.voropt_result
    assert found.fun == pytest.approx(8 / 0.3048**2, rel=1e-3)
    assert found.history.iloc[0][["length[0]", "length[1]"]].tolist() == pytest.approx([100, 100])


def test_derivatives_are_in_the_declared_units_and_not_scaled():
    from optimizers.results.result import record_of

    with pytest.warns(om.DriverWarning, match="No design is feasible"):
        assert not run(problem := awkward(gradients=True, budget=1), length=[3, 7, 1]).success
    (first,) = record_of(problem.driver.voropt_result).analyses
    assert list(first.gradients["fence"].values()) == pytest.approx([10, 20])
    assert list(first.gradients["area"].values()) == pytest.approx([0.01 / 0.3048**2, 0.03 / 0.3048**2])


def test_limits_by_entry_by_alias_and_on_a_design_variable():
    problem = problem_of(om.ExecComp(["f = sum((x - 3)**2)", "g = 2 * x"], x={"shape": 4}, g={"shape": 4}))
    model = problem.model
    model.add_design_var("x", lower=0, upper=6)
    model.add_objective("f")
    model.add_constraint("g", indices=[0, 1], lower=[-np.inf, 8], upper=[2, 1e30], ref=-5)
    model.add_constraint("g", indices=[2], lower=1, upper=4, alias="third")
    model.add_constraint("x", indices=[3], upper=2.5, linear=True)
    assert run(problem).success
    np.testing.assert_allclose(problem["x"], [1, 4, 2, 2.5], atol=1e-3)


def test_a_scaling_sets_a_constraints_tolerance():
    problem = problem_of(om.ExecComp(["f = -x", "heat = 1000 + x", "gap = 1e-6 * (x - 2)"]), budget=1)
    problem.model.add_design_var("x", lower=0, upper=2)
    problem.model.add_objective("f")
    problem.model.add_constraint("heat", upper=1001, ref0=1000, ref=1001)
    problem.model.add_constraint("gap", upper=0, ref=1e-6)
    with pytest.warns(om.DriverWarning, match="No design is feasible"):
        run(problem, x=1.0005)  # within a millionth of 1001
    checks = problem.driver.voropt_result.checks
    assert [check.constraint.tolerance for check in checks] == pytest.approx([1e-6 / 1001, 1e-12], abs=0)


def test_a_discrete_variable_is_whole():
    problem = om.Problem(driver=VoroptDriver(budget=25), reports=False)
    source = problem.model.add_subsystem("given", om.IndepVarComp("x1", 7.5), promotes=["*"])
    source.add_discrete_output("x0", 0)
    problem.model.add_subsystem("part", BraninDiscrete(), promotes=["*"])
    problem.model.add_design_var("x0", lower=-5, upper=10)
    problem.model.add_design_var("x1", lower=0, upper=15)
    problem.model.add_objective("f")
    run(problem)
    assert type(problem["x0"]) is int and problem["f"] < 1.3


def test_several_objectives_leave_the_compromise():
    problem = problem_of(om.ExecComp(["f = x**2", "g = (x - 1)**2"]), budget=8)
    problem.model.add_design_var("x", lower=-1, upper=2)
    problem.model.add_objective("f")
    problem.model.add_objective("g")
    run(problem)
    assert 0.2 < problem["x"].item() < 0.8 and len(problem.driver.voropt_result.front) > 3


def test_a_recorder_gets_every_analysis_and_the_best_last():
    problem = paraboloid(budget=9, callback=lambda progress: None)
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    run(problem)
    problem.cleanup()
    cases, found = om.CaseReader("./cases.sql").get_cases("driver"), problem.driver.voropt_result
    assert [case["f_xy"].item() for case in cases[:9]] == found.history["f_xy"].tolist()
    assert cases[-1]["f_xy"].item() == found.fun and len(cases) == problem.model.part.runs


def test_an_analysis_error_fails_only_its_design():
    def trouble(x, y):
        if x < 0:
            raise om.AnalysisError("The mesh folded.")

    (problem := paraboloid(budget=25)).model.part.trouble = trouble
    run(problem, x=-5)
    assert problem["f_xy"].item() == pytest.approx(-82 / 3, abs=1e-3)
    assert "The mesh folded." in problem.driver.voropt_result.history["failure"].iloc[0]
    (problem := paraboloid(budget=3)).model.part.trouble = lambda x, y: trouble(-1, y)
    with pytest.raises(AnalysisError, match="The mesh folded"):
        run(problem)


def test_a_solver_does_not_start_from_the_nan_of_a_failure():
    class Root(om.ImplicitComponent):
        def setup(self):
            self.add_input("x", -1.0)
            self.add_output("y", 1.0)
            self.declare_partials("y", "*", method="fd")

        def solve_nonlinear(self, inputs, outputs):
            for _ in range(60):
                outputs["y"] = (outputs["y"] + inputs["x"] / outputs["y"]) / 2 if inputs["x"] > 0 else np.nan

    problem = problem_of(Root(), budget=8)
    problem.model.add_design_var("x", lower=-1, upper=4)
    problem.model.add_objective("y", ref=-1)
    run(problem)
    assert problem["y"].item() == pytest.approx(2)


@pytest.mark.filterwarnings("ignore:.*no partials were defined")
def test_black_boxes_in_a_row_with_dotted_names_and_what_follows_from_the_best():
    class Box(om.ExplicitComponent):
        def setup(self):
            self.add_input("x", 3.0)
            self.add_output("y")

        def compute(self, inputs, outputs):
            outputs["y"] = inputs["x"] ** 2 - 1

    problem = om.Problem(driver=VoroptDriver(budget=14), reports=False)
    for name in ("first", "second", "after"):
        problem.model.add_subsystem(name, Box())
    problem.model.connect("first.y", "second.x")
    problem.model.connect("second.y", "after.x")
    problem.model.add_design_var("first.x", lower=0.5, upper=3)
    problem.model.add_objective("second.y")
    run(problem)
    assert [problem[name].item() for name in ("first.x", "after.y")] == pytest.approx([1, 0], abs=0.01)


def test_a_fault_in_the_model_is_raised_and_the_run_resumes_without_loss():
    (problem := paraboloid(budget=9, directory="bowl.study")).model.part.trouble = lambda x, y: (
        1 / 0 if problem.model.part.runs == 5 else 0
    )
    with pytest.raises(ZeroDivisionError):
        run(problem)
    assert problem.driver.voropt_result.nfev == 4
    run(resumed := paraboloid(budget=9, directory="bowl.study"))
    run(whole := paraboloid(budget=9))
    assert resumed.model.part.runs == whole.model.part.runs - 4
    assert resumed.driver.voropt_result.x == whole.driver.voropt_result.x
    run(again := paraboloid(budget=9, directory="bowl.study"))
    assert (again.model.part.runs, again["f_xy"]) == (1, whole["f_xy"])


def test_a_changed_model_is_noticed_on_resuming():
    with pytest.warns(om.DriverWarning, match="No design is feasible"):
        run(awkward(budget=1, directory="a.study"), length=[1, 7, 1])
        run(awkward(budget=1, directory="a.study"), length=[2, 7, 2])  # only the start has changed
    with pytest.raises(ChangedError, match="the input 'part.length' changed"):
        run(awkward(budget=1, directory="a.study"), length=[1, 8, 1])
    run(paraboloid(budget=4, directory="b.study"))
    (edited := paraboloid(budget=4, directory="b.study", target=1e9)).model.part.trouble = lambda x, y: 5.0
    with pytest.warns(om.DriverWarning, match="now gives another f_xy than was recorded"):
        assert not run(edited).success


def test_derivatives_that_were_never_declared_get_a_warning():
    class Undeclared(Counted):
        def setup_partials(self):
            self.declare_partials("f_xy", "x", val=1.0)

        def compute_partials(self, inputs, partials):
            pass

    problem = problem_of(Undeclared(), gradients=True, budget=1)
    for name in "xy":
        problem.model.add_design_var(name, lower=0, upper=1)
    problem.model.add_objective("f_xy")
    with pytest.warns(om.DerivativesWarning, match="no impact"):
        run(problem, x=0.5)


def test_slips_are_refused_before_any_analysis():
    with pytest.raises(ProblemError, match="no option 'budgte'. Did you mean 'budget'"):
        VoroptDriver(budgte=4)
    with pytest.raises(ProblemError, match="cannot take workers"):
        run(paraboloid(workers=4))
    problem = problem_of(Counted())
    problem.model.add_design_var("x", lower=0)
    problem.model.add_objective("f_xy")
    with pytest.raises(ProblemError, match="'x' lacks a bound"):
        run(problem)
    assert problem.model.part.runs == 0
