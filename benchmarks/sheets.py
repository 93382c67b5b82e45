"""How the cost of `ask -n` and `tell` grows with a sheet's rows: ``python -m benchmarks.sheets``."""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from voropt.cli.app import app

STUDY = 'minimize = "y"\nbudget = 50000\n[variables]\na = [0, 1]\nb = [0, 1]\nc = [0, 1]\nd = [0, 1]\n'


def seconds(*words: object) -> float:
    start = time.process_time()
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return time.process_time() - start


def fill(name: str, rows: slice = slice(None)) -> None:
    """Rounded, and without the numbers, which is the dearest sheet to match."""
    sheet = pd.read_csv("next.csv")[rows].round(4).drop(columns="number")
    sheet.assign(y=np.square(sheet[list("abcd")] - 0.3).sum(axis=1)).to_csv(name, index=False)


def costs(rows: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("new.toml", "begun.toml"):
            Path(name).write_text(STUDY)
        found = {"`ask -n`, with no result yet": seconds("ask", "new.toml", "-n", rows, "-o", "next.csv")}
        fill("done.csv")
        fill("first.csv", slice(20))
        found["`tell`"] = seconds("tell", "new.toml", "done.csv")
        found["`tell` of the same sheet again"] = seconds("tell", "new.toml", "done.csv")
        seconds("tell", "begun.toml", "first.csv")
        return found | {"`ask -n`, after 20 results": seconds("ask", "begun.toml", "-n", rows)}


def main() -> None:
    costs(20)  # so that no figure includes the imports
    few, many = costs(1000), costs(10_000)
    print("| CPU seconds | 1,000 rows | 10,000 rows | Ratio |\n|---|---|---|---|")
    for name in few:
        print(f"| {name} | {few[name]:.1f} | {many[name]:.1f} | {many[name] / few[name]:.1f} |")


if __name__ == "__main__":
    main()
