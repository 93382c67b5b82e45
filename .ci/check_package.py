"""Build the sdist, build the wheel from it, and run a new study from that wheel outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("problems", "surrogate", "optimizers", "voropt")


def check_contents(wheel: Path) -> None:
    shipped = set(zipfile.ZipFile(wheel).namelist())
    for package in PACKAGES:
        assert f"{package}/py.typed" in shipped, f"{package} ships no type marker"
        for path in (ROOT / package).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                assert path.relative_to(ROOT).as_posix() in shipped, f"{path} is not in the wheel"


def check_first_run(wheel: Path, folder: Path) -> None:
    """The wheel is installed on its own, ahead of the checkout; its dependencies are this environment's."""
    site = folder / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", site, wheel], check=True)

    def python(*arguments: str) -> str:
        environment = {**os.environ, "PYTHONPATH": str(site)}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    assert python("-c", "import voropt; print(voropt.__file__)").startswith(str(site))
    (folder / "problems.py").write_text("raise SystemExit('the user\\'s own problems.py was imported')\n")
    python("-m", "voropt", "init", "demo")
    assert json.loads(python("-m", "voropt", "run", "demo", "--quiet", "--json"))["feasible"]
    python("-m", "voropt", "report", "demo")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
        (wheel,) = folder.glob("*.whl")
        check_contents(wheel)
        check_first_run(wheel, folder)
    print("The wheel is whole, and a new study runs from it.")


if __name__ == "__main__":
    main()
