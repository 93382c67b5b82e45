"""Every kind has words, is made with the figures that they need, and is listed in the manual."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest

import optimizers
from docs.extensions import kinds_of_finding as listing
from optimizers.findings import KINDS, Finding

ROOT = Path(optimizers.__file__).parents[1]
ADVICE = re.compile(r"(larger|raise the|give a) budget", re.IGNORECASE)


@pytest.fixture(scope="module")
def nodes():
    """Of the source outside the table itself."""
    paths = [path for package in ("optimizers", "voropt") for path in (ROOT / package).rglob("*.py")]
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in paths}
    return [
        (path, n) for path, tree in trees.items() if path.parent.name != "findings" for n in ast.walk(tree)
    ]


def test_every_kind_has_words_that_survive_json():
    for kind in KINDS:
        finding = listing.example(kind)
        assert re.fullmatch(r"[a-z]+(-[a-z]+)*", kind)
        assert finding.text.endswith((".", "?", "LinAlgError()")) and "{" not in finding.text, kind
        back = Finding.from_dict(json.loads(json.dumps(finding.to_dict())) | {"text": "stale"})
        assert back == finding and back.text == finding.text


def test_every_finding_is_made_with_a_known_kind_and_its_figures(nodes):
    calls = [n for _, n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") == "Finding"]
    plain = [c for c in calls if isinstance(c.args[0], ast.Constant) and all(k.arg for k in c.keywords)]
    assert len(plain) > 50
    for call in plain:
        kind = call.args[0].value
        assert {keyword.arg for keyword in call.keywords} >= set(listing.figures_of(kind)), kind


def test_the_manual_lists_every_kind():
    source = [(ROOT / "docs" / "reference" / "findings.md").read_text(encoding="utf-8")]
    listing.fill(None, "reference/findings", source)
    assert [kind for kind in KINDS if f"\n| `{kind}` | " not in source[0]] == []


def test_advice_to_raise_the_budget_is_always_a_remedy_that_can_be_left_out(nodes):
    examples = [listing.example(kind) for kind in KINDS]
    assert sum(bool(ADVICE.search(finding.text)) for finding in examples) >= 10
    assert [finding.kind for finding in examples if ADVICE.search(finding.amid_failures().text)] == []
    docstrings = {id(node.value) for _, node in nodes if isinstance(node, ast.Expr)}
    texts = [
        str(node.value)
        for path, node in nodes
        if path.is_relative_to(ROOT / "optimizers")
        and isinstance(node, ast.Constant)
        and id(node) not in docstrings
    ]
    assert list(filter(ADVICE.search, texts)) == []


def test_figures_are_plain_data_and_strict_json():
    finding = Finding("chance-bounded", share=np.float32(0.5), low=np.nan, high=np.int64(2))
    assert [type(value) for value in finding.figures.values()] == [float, float, int]
    data = json.loads(json.dumps(finding.to_dict(), allow_nan=False))
    assert data["figures"] == {"share": 0.5, "low": None, "high": 2}
    assert Finding.from_dict(data).text == finding.text


@pytest.mark.parametrize(
    ("kind", "figures"), [("of-the-future", {"kind": 1}), ("budget-used", {"cost": 4}), ("penalty", {})]
)
@pytest.mark.parametrize("weight", ["warning", "grave"])
def test_what_this_release_cannot_word_shows_its_stored_text(kind, figures, weight):
    data = {"kind": kind, "weight": weight, "text": "Warning: {braces} stay.", "figures": figures}
    finding = Finding.from_dict(data)
    assert finding.text == finding.amid_failures().text == "Warning: {braces} stay."
    assert finding.to_dict() == data | {"weight": "warning"}
