"""VoroptDriver beside ScipyOptimizeDriver, on models from OpenMDAO's own test suite.

    python -m benchmarks.openmdao_drivers

Every driver has its default options, and runs until it stops by itself. A cell gives the runs of the model,
finite differences included, until one is within 0.1 % of the optimum and breaks no limit by more than 1e-4;
and in brackets the runs in all. With derivatives, each run of voropt's also computes those.
"""

import os
import tempfile
import warnings

import numpy as np
import openmdao.api as om
from openmdao.test_suite.components.branin import Branin
from openmdao.test_suite.components.paraboloid import Paraboloid
from openmdao.test_suite.components.sellar import SellarDerivatives
from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup

from voropt.openmdao import VoroptDriver

GAP, VIOLATION = 1e-3, 1e-4


def paraboloid():
    model = om.Group()
    model.add_subsystem("part", Paraboloid(), promotes=["*"])
    model.add_subsystem("limit", om.ExecComp("c = x - y"), promotes=["*"])
    for name in "xy":
        model.set_input_defaults(name, 50.0)
        model.add_design_var(name, lower=-50, upper=50)
    model.add_objective("f_xy")
    model.add_constraint("c", lower=15)
    return model, {}, -27.083333


def sellar():
    model = SellarDerivatives(
        nonlinear_solver=om.NonlinearBlockGS(iprint=-1), linear_solver=om.DirectSolver()
    )
    model.add_design_var("z", lower=np.array([-10.0, 0.0]), upper=10.0)
    model.add_design_var("x", lower=0.0, upper=10.0)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0.0)
    model.add_constraint("con2", upper=0.0)
    return model, {}, 3.183394


def branin():
    model = om.Group()
    model.add_subsystem("part", Branin(), promotes=["*"])
    model.add_design_var("x0", lower=-5, upper=10)
    model.add_design_var("x1", lower=0, upper=15)
    model.add_objective("f")
    return model, {"x0": 2.5, "x1": 7.5}, 0.397887


def beam(elements):
    """The optimum is that of SLSQP at a tolerance of 1e-9, as in OpenMDAO's example."""
    return lambda: (BeamGroup(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=elements), {}, None)


MODELS = {"Paraboloid, 2": paraboloid, "Branin, 2": branin, "Sellar, 3": sellar}
MODELS |= {"Beam, 5": beam(5), "Beam, 20": beam(20)}
DRIVERS = {
    "voropt": VoroptDriver,
    "SLSQP, differences": lambda: om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False),
    "COBYLA": lambda: om.ScipyOptimizeDriver(optimizer="COBYLA", disp=False),
    "voropt, derivatives": lambda: VoroptDriver(gradients=True),
    "SLSQP, derivatives": lambda: om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False),
}


def runs_of(build, driver, differences=False):
    """The objective at each run of the model, or infinity where it breaks a limit; and the optimum."""
    model, start, optimum = build()
    problem, runs, solve = om.Problem(model, driver, reports=False), [], model._solve_nonlinear
    if differences:
        model.approx_totals(method="fd")

    def counted():
        solve()
        broken = driver.get_constraint_values(viol=True, driver_scaling=False).values()
        (objective,) = driver.get_objective_values().values()
        runs.append(objective.item() if all(abs(own).max() <= VIOLATION for own in broken) else np.inf)

    model._solve_nonlinear = counted
    problem.setup()
    for name, value in start.items():
        problem.set_val(name, value)
    problem.run_driver()
    return np.array(runs), optimum


def main():
    print("| Model, variables | " + " | ".join(DRIVERS) + " |\n" + "|---" * (1 + len(DRIVERS)) + "|")
    for name, build in MODELS.items():
        strict, cells = om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-9, disp=False), []
        optimum = build()[2] or runs_of(build, strict)[0][-1]
        for label, driver in DRIVERS.items():
            runs = runs_of(build, driver(), "differences" in label)[0]
            reached = np.flatnonzero(runs <= optimum + GAP * abs(optimum))
            cells.append(f"{reached[0] + 1 if reached.size else 'never'} ({len(runs)})")
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        os.environ["OPENMDAO_WORKDIR"] = folder
        main()
