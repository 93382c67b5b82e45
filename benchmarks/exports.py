"""Exported models beside Python: how closely they agree, and how long one prediction takes in C.

    python -m benchmarks.exports

Each model is fitted to a smooth response of one output. Python's time is that of `predict` on one row of an
array, and C's that of a call from a loop in C, built with gcc -O2. Both are the least of several passes over
the same random designs. An error is the largest over those designs, over the range of the predictions.
The workbook is recalculated by LibreOffice, if `soffice` is on PATH.
"""

import ctypes
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import onnxruntime
import openpyxl

from surrogate import export_model
from surrogate.core.catalogue import make_model
from surrogate.export.errors import ExportError
from surrogate.export.writers.workbook import READY_ROWS

MODELS = ("voronoi", "kriging", "rbf", "polynomial", "trees", "convex", "auto")
SIZES = ((3, 50), (6, 200))  # inputs and rows
DESIGNS, PASSES = 200, 7
LOOP = """
void many(const double *x, double *y, int count)
{
    for (int k = 0; k < count; k++) beam_predict(x + k * BEAM_INPUTS, y + k);
}
"""


def least_time(work):
    times = []
    for _ in range(PASSES):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times) / DESIGNS


def in_c(model, X, folder):
    export_model(model, source := folder / "beam.c")
    source.write_text(source.read_text() + LOOP)
    subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", folder / "beam.so", "-lm"], check=True)
    many, y = ctypes.CDLL(str(folder / "beam.so")).many, np.empty(len(X))
    return y, least_time(lambda: many(X.ctypes, y.ctypes, len(X)))


def in_onnx(model, X, folder):
    export_model(model, folder / "beam.onnx")
    return onnxruntime.InferenceSession(folder / "beam.onnx").run(["y"], {"x": X})[0][:, 0]


def in_workbook(model, X, folder):
    """For the first few designs only."""
    export_model(model, path := folder / "beam.xlsx")
    book = openpyxl.load_workbook(path)
    for (row, column), value in np.ndenumerate(X[:READY_ROWS]):
        book["Table"].cell(row + 2, column + 1, value)
    book.save(path)
    profile = f"-env:UserInstallation={(folder.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out", path]
    subprocess.run(command, check=True, capture_output=True)
    rows = openpyxl.load_workbook(folder / "out" / "beam.xlsx", data_only=True)["Table"].values
    return np.array([row[-2] for row in list(rows)[1 : READY_ROWS + 1]], float)


def measure(name, inputs, rows, folder):
    rng = np.random.default_rng(0)
    samples, X = rng.uniform(1, 3, (rows, inputs)), rng.uniform(1.1, 2.9, (DESIGNS, inputs))
    y = samples[:, 0] ** 2 / samples[:, 1] + np.sin(2 * samples).sum(axis=1) + inputs
    model = make_model(name).fit(samples, y)
    expected = model.predict(X)
    python = least_time(lambda: [model.predict(x[None]) for x in X])
    values, c = in_c(model, X, folder)

    def error(found):
        return f"{np.abs(found - expected[: len(found)]).max() / np.ptp(expected):.0e}"

    try:
        sheet = error(in_workbook(model, X, folder)) if shutil.which("soffice") else "not run"
    except ExportError:
        sheet = "too large"
    # A batch of over 1,000 rows takes kriging's plain sum, so this is how far Python differs from itself.
    own = error(model.predict(np.tile(X, (6, 1)))[:DESIGNS])
    errors = f"{error(values)} | {error(in_onnx(model, X, folder))} | {sheet} | {own}"
    return f"| {name} | {inputs}, {rows} | {python * 1e6:.0f} | {c * 1e6:.2f} | {python / c:.0f} | {errors} |"


def main():
    print("| Model | Inputs, rows | Python, µs | C, µs | Ratio | Error: C | ONNX | workbook | Python's own |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as top:
        for inputs, rows in SIZES:
            for name in MODELS:
                (folder := Path(top, f"{name}{rows}")).mkdir()
                print(measure(name, inputs, rows, folder), flush=True)


if __name__ == "__main__":
    main()
