"""The screen, the notebook and the report take their words from one judge."""

import re

import pytest
from typer.testing import CliRunner

from optimizers import Study
from problems import Problem
from voropt import write_report
from voropt.cli.app import app


@pytest.mark.parametrize(
    ("limit", "values", "active"),
    [
        (100, [50, 99.7], True),
        (100, [50, 99.2], False),
        (0, [-4e6, -3e6, -200], True),
        (0, [-4e-5, -3e-5, -2e-5], False),
    ],
)
def test_every_display_agrees_on_what_is_active(limit, values, active, tmp_path):
    problem = Problem(None, {"t": (0, 9)}, maximize="t", constraints=f"g <= {limit}")
    with Study(problem, directory=tmp_path / "s.study") as study:
        for t, g in enumerate(values):
            study.tell([t], {"g": g})
    result = study.result()
    screen = CliRunner().invoke(app, ["status", str(tmp_path / "s.study")]).output
    page = write_report(result, tmp_path / "page.html").read_text()
    row = next(row for row in re.findall(r"<tr.*?</tr>", page, re.DOTALL) if "g &lt;=" in row)
    assert "g <=" in screen
    assert ["active" in shown for shown in (repr(result), result._repr_html_(), screen, row)] == [active] * 4
    assert result.checks[0].active is result.to_dict()["checks"][0]["active"] is active
