import subprocess
import sys

import pytest

SCRIPT = """
from optimizers import minimize
from problems import Problem

minimize(Problem(lambda x: x["a"], {"a": (0, 1)}), budget=2)
"""


@pytest.mark.parametrize("package", ["problems", "surrogate"])
def test_a_users_file_that_hides_a_package_is_named(package, tmp_path):
    (tmp_path / f"{package}.py").write_text("")
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=False
    )
    assert f"{package}.py hides voropt's package '{package}'. Rename it" in run.stderr
