"""Fills reference/findings.md with the table of kinds, in place of the line ``<!-- findings -->``."""

import inspect
import re
import sys
from string import Formatter

from optimizers.findings import KINDS, Finding

MARK = "<!-- findings -->"
HEAD = "| Kind | Weight | Figures | Example of its text |\n|---|---|---|---|\n"
MESH = {"response": "stress", "of_best": True, "state": "converging", "values": [128, 229, 250]}
MESH |= {"extrapolated": 262, "index": 0.06, "analysis": 31}
SAMPLES = {
    "accuracy": 0.02,
    "analyses": 40,
    "broken": [{"constraint": "stress <= 250", "value": 262.0, "unit": "MPa"}],
    "budget": 40,
    "constants": ["mesh = 10"],
    "constraint": "stress <= 250",
    "constraints": ["stress <= 250"],
    "correlations": {"width": 0.8},
    "error": "LinAlgError()",
    "errors": {"stress": 0.3},
    "fidelity": "mesh",
    "file": "beam.json",
    "files": ["beam.json"],
    "formula": "std(stress)",
    "formulas": ["chance(stress > 250)"],
    "generations": 50,
    "guess": "lift",
    "high": 5.0,
    "hint": "Did you mean 'stress'?",
    "inputs": ["load"],
    "join": "largest",
    "label": "MPa",
    "lacks": "lies within the bounds",
    "latest": 8,
    "limits": [{"constraint": "stress <= 250", "value": 250, "extrapolated": 262, "of_best": True}],
    "method": "sqp",
    "level": "mesh = 10",
    "name": "stres",
    "names": ["rate"],
    "objective": "mass",
    "outside": [{"variables": ["width"], "tied": False, "value": 90, "low": 10, "high": 80}],
    "reason": "...",
    "response": "stress",
    "responses": ["stress"],
    "roughness": {"stress": 0.7},
    "rows": 5000,
    "sequences": [MESH],
    "share": 0.02,
    "shares": {"stress": 0.3},
    "text": "...",
    "unit": "Pa",
    "used": 1000,
    "values": {"stress": 250.0},
    "verdict": "met",
    "worth": 0.04,
}
SPECIAL = {
    "costs-misstated": {
        "runs": [{"run": "static", "seconds": 600, "stated": 90}],
        "slowest": "crash",
        "seconds": 3600,
    },
    "mesh-converged": {"sequences": [MESH | {"index": 0.004}]},
    "mesh-diverges": {"sequences": [MESH | {"state": "diverging", "values": [137, 194, 250]}]},
    "withdrawn": {"analyses": [7]},
    "better-but-rounded": {"constraint": "resin + filler == 100", "value": 99.9, "tolerance": 0.002},
    "penalty": {"value": 1e30},
    "indices-past-penalty": {"value": 1e30},
    "keeps-failing": {"failed": 6},
    "outlier": {"value": 2400, "usual": 240},
    "best-contradicted": {"value": 24, "usual": 240},
    "surprised": {"value": 410, "forecast": 240},
    "narrow-peak": {"value": 410, "forecast": 240},
    "far-end": {"value": 1e9},
    "nearly-met": {"constraint": "gap >= 0", "violation": 2e-7, "share": 1e-7},
    "scatter-past-bounds": {"shares": {"width": 0.3}},
    "margin-within-error": {"errors": {"stress <= 250": 4.0}},
    "sides-equal": {"constraint": "stress < 250", "value": 250},
    "equality-estimated": {"constraint": "sag == 4"},
    "chance-bounded": {"low": 0.01, "high": 0.03},
}


def figures_of(kind):
    """The names of the figures that its words need."""
    names, wording = [], KINDS[kind]
    for phrase in (wording.statement, wording.remedy, wording.budget):
        if callable(phrase):
            names += [n for n, p in inspect.signature(phrase).parameters.items() if p.default is p.empty]
        else:
            names += [re.split(r"\W", name)[0] for _, name, _, _ in Formatter().parse(phrase) if name]
    return list(dict.fromkeys(names))


def example(kind):
    return Finding(kind, **{name: SAMPLES.get(name, 3) for name in figures_of(kind)} | SPECIAL.get(kind, {}))


def table():
    rows = (
        f"| `{kind}` | {KINDS[kind].weight} | {', '.join(f'`{name}`' for name in figures_of(kind))} "
        f"| {example(kind).text} |\n"
        for kind in KINDS
    )
    return HEAD + "".join(rows)


def fill(app, page, source):
    if MARK in source[0]:
        source[0] = source[0].replace(MARK, table())


def setup(app):
    app.connect("source-read", fill)


if __name__ == "__main__":
    sys.stdout.write(table())
