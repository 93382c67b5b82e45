import re

import pytest

from optimizers import Study, snapshot
from problems import Problem

ADVICE = re.compile(r"(larger|raise the|give a) budget", re.IGNORECASE)


def told(outcomes, limit, directory=None):
    problem = Problem(None, {"a": (0, 1), "b": (0, 1)}, minimize="y", constraints=f"y >= {limit}")
    with Study(problem, budget=len(outcomes), directory=directory) as study:
        for k, outcome in enumerate(outcomes):
            x = {"a": k / 20, "b": (7 * k % 20) / 20}
            study.tell(x, {"y": 1 + x["a"]}) if outcome == "+" else study.fail(x, "no mesh")
        return study.result()


@pytest.mark.parametrize("limit", [0, 5])
@pytest.mark.parametrize(
    ("outcomes", "said"), [("++++" + "-" * 10, "The last 10 analyses all"), ("+++-------+", "7 failed")]
)
def test_a_study_that_keeps_failing_is_not_told_to_spend_more(outcomes, said, limit, tmp_path):
    result, found = told(outcomes, limit, tmp_path), snapshot(tmp_path)
    for message in (result.message, found.result().message):
        assert message.count(said) == 1 and not ADVICE.search(message)
    assert not ADVICE.search(found.message)


@pytest.mark.parametrize("limit", [0, 5])
def test_failures_that_are_over_leave_the_advice_alone(limit):
    message = told("-----++++++", limit).message
    assert ADVICE.search(message) and "failed" not in message
