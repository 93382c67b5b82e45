import json

import pytest
from typer.testing import CliRunner

from voropt.cli.app import app


class Commands:
    """Runs `voropt ...`, and checks its exit status."""

    def __call__(self, *arguments, status=0):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)

    def refusal(self, *arguments):
        return " ".join(self(*arguments, status=2).stderr.split())


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The commands, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Commands()
