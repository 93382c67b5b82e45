"""Models to export, and the measure by which an export agrees with one."""

import ctypes
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from surrogate import load_model
from surrogate.comparison.categories import encode
from surrogate.core.catalogue import make_model

TESTS = Path(__file__).parents[2]
SAVED = {
    f"{path.parent.name}/{path.stem}": path
    for folder in ("released/models", "surrogate/core/fixtures")
    for path in sorted((TESTS / folder).glob("*.json"))
}
# Between them they use every operation of a graph, in each of its forms.
VARIED = [
    "fixtures/VoronoiRegressor-regimes",
    "fixtures/VoronoiRegressor-focused-gradients",
    "fixtures/KrigingRegressor-components",
    "fixtures/AutoRegressor-mixture",
    "fixtures/TreesRegressor",
    "fixtures/ConvexApproximation",
    "models/VoronoiRegressor-focused-aligned",
]
AWKWARD_INPUTS = ["Höhe [mm]", "t[3]", "int", "R1", "=1+1"]
AWKWARD_OUTPUTS = ['*/ #error <a b="&"> /* ??/\n\u202e\\', "outside"]
LABELS = ["=2+2", "alu*", "steel"]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wmissing-prototypes"]


@cache
def saved(name):
    return load_model(SAVED[name])


@cache
def awkward(name="polynomial"):
    """A model as `voropt fit` leaves it, with awkward names, a category, a constant and held-out errors."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(dict(zip(AWKWARD_INPUTS[:3], rng.uniform(1, 4, (3, 15)), strict=True)))
    table["R1"], table["=1+1"] = LABELS * 5, 7.0
    first = table.iloc[:, 0] ** 2 / table["t[3]"] + table["R1"].map(dict(zip(LABELS, (1, 5, 3), strict=True)))
    outputs = pd.DataFrame(dict(zip(AWKWARD_OUTPUTS, (first, -table["int"]), strict=True)))
    model = make_model(name).fit(encode(table, {"R1": LABELS}), outputs)
    errors = {AWKWARD_OUTPUTS[0]: {"rmse": 0.125, "nrmse": 0.5, "quality": "poor"}}
    model.metadata_ = {"inputs": AWKWARD_INPUTS, "categories": {"R1": LABELS}, "held_out": errors}
    return model


def predicted(model, X, **options):
    """By the model itself, for designs whose categories are indices."""
    metadata = getattr(model, "metadata_", {})
    if categories := metadata.get("categories"):
        table = pd.DataFrame(X, columns=metadata["inputs"])
        labels = {name: np.array(own)[table[name].astype(int)] for name, own in categories.items()}
        X = encode(table.assign(**labels), categories)
    elif hasattr(model, "feature_names_in_"):
        X = pd.DataFrame(X, columns=model.feature_names_in_)
    found = model.predict(X, **options)
    return (found[1] if options else found).reshape(len(X), -1)


def designs(model, count=20, beyond=0.0):
    """Random ones within the model's ranges, which are first widened by `beyond` times their length."""
    shares = np.random.default_rng(1).uniform(-beyond, 1 + beyond, (count, model.n_features_in_))
    return model.input_ranges_[0] + shares * np.ptp(model.input_ranges_, axis=0)


def assert_agrees(values, model, X, **options):
    """To 1e-9 of each output's range, or to the model's own round-off.

    Kriging sums huge weights of both signs, so its round-off is the rounding of the largest terms, which
    shows in how far the model moves when the design moves in its last digits.
    """
    expected = predicted(model, X, **options)
    plain = predicted(model, np.tile(X, (1001 // len(X) + 1, 1)), **options)[: len(X)]
    categories = getattr(model, "metadata_", {}).get("categories")
    nudged = predicted(model, X if categories else X * (1 + 4e-16), **options)
    round_off = np.maximum(abs(plain - expected), abs(nudged - expected)).max(axis=0)
    size = np.maximum(np.ptp(predicted(model, X), axis=0), model.output_stds_)
    slack = 1e-9 * size + 10 * round_off + 1e-14 * abs(expected).max(axis=0)
    if options:  # A small standard error is the root of a difference, so it is its square that has 11 digits.
        slack = slack + np.clip(1e-11 * size**2 / (expected + 1e-150), 1e-11 * expected, 1e-3 * expected)
    np.testing.assert_array_less(abs(np.reshape(values, expected.shape) - expected) - slack, 1e-300)


def compiler():
    return shutil.which("gcc") or pytest.skip("gcc is not on PATH.")


def compiled(path, name, outputs):
    """A function of designs X and "predict" or "std", which gives the C function's outputs and its flags."""
    command = [compiler(), *STRICT, "-Werror", "-O1", "-shared", "-fPIC", path, "-o", f"{path}.so", "-lm"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.returncode, done.stderr[:2000]
    library = ctypes.CDLL(f"{path}.so")

    def call(X, verb="predict"):
        X, Y = np.array(X, float, order="C"), np.empty((len(X), outputs))
        function = getattr(library, f"{name}_{verb}")
        return Y, [function(x.ctypes, y.ctypes) for x, y in zip(X, Y, strict=True)]

    return call
