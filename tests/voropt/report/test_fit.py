"""What a report draws and says of a fit to measurements."""

import numpy as np
import pytest

from optimizers import Study, minimize
from optimizers.modelling.identifiability import identify
from problems import Problem
from voropt.report.numbers.curves import fitted_curves
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.run import open_run
from voropt.report.page.opening import open_with

TIME = np.linspace(0, 2, 6)
DATA = {"weight": 1 + TIME, "time": TIME, "measured": 2 * np.exp(-TIME)}
LEVEL = 2.1 * np.exp(-TIME)


def one_analysis(objective, **keywords):
    with Study(Problem(None, {"a": (0, 1)}, minimize=objective, data=DATA, **keywords)) as study:
        study.tell({"a": 0.5}, {"level": LEVEL})
        return study.result()


@pytest.mark.parametrize("residual", ["weight * (level - measured)", "log(level / measured)"])
def test_a_weight_is_not_drawn_as_the_measurement(residual):
    (curve,) = fitted_curves(open_run(one_analysis(f"sum(({residual})**2)")))
    assert (curve.name, curve.abscissa) == ("level", "time")
    assert curve.measured == pytest.approx(DATA["measured"]) and curve.fitted == pytest.approx(LEVEL)


def test_a_response_that_is_converted_is_drawn_by_its_residuals():
    objective = "sum((1000 * level - measured)**2)"
    (curve,) = fitted_curves(open_run(one_analysis(objective, units={"level": "V", objective: "mV²"})))
    assert (curve.name, curve.unit, curve.measured) == ("residual", "", None)
    assert curve.fitted == pytest.approx(1000 * LEVEL - DATA["measured"])


@pytest.mark.parametrize(
    ("objective", "keywords", "reason"),
    [
        ("max(abs(level - measured))", {}, "written as a sum of squares"),
        ("sum((level - measured)**2)", {"noisy": True}, "need repeatable analyses"),
    ],
)
def test_a_fit_without_intervals_says_why(report_of, objective, keywords, reason):
    assert reason in report_of(one_analysis(objective, **keywords)).sections["fit"]


def test_as_many_parameters_as_measurements_leave_no_interval_and_say_so():
    problem = Problem(
        lambda x: {"level": [x["a"] + x["b"], x["a"] - x["b"]]},
        dict.fromkeys("ab", (0, 4)),
        minimize="sum((level - measured)**2)",
        data={"measured": [3.5, 1.5]},
    )
    run = open_run(minimize(problem, budget=8))
    assert "fix each parameter is not known" in open_with(run, identify(Landscape(run))).sure
