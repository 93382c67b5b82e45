"""Outputs that are pass or fail: reading, modelling and scoring them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.special import ndtr
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss

from surrogate import compare
from surrogate.comparison import ComparisonError
from surrogate.comparison.dataset import from_frame
from surrogate.comparison.pass_fail import score_chances
from surrogate.core.saving import from_data, to_data
from surrogate.export.description import description_of
from surrogate.gaussian_process import signs
from surrogate.models.classifier import Classifier, _Evidence

X, NEW = np.split(np.random.default_rng(0).random((2060, 2)), [60])


def in_disc(X):
    return ((X - 0.5) ** 2).sum(axis=1) < 0.12


def test_a_closed_edge_is_found_and_survives_saving_and_export():
    model = Classifier().fit(X, in_disc(X))
    p = model.predict(NEW)
    assert np.mean((p > 0.5) != in_disc(NEW)) < 0.08 and in_disc(NEW)[p > 0.9].mean() > 0.97
    assert_allclose(from_data(to_data(model)).predict(NEW), p)
    description_of(model).checked_std()
    differences = [
        (model.predict(NEW + step) - model.predict(NEW - step)) / 2e-5 for step in 1e-5 * np.eye(2)
    ]
    assert_allclose(model.predict_gradient(NEW), np.transpose(differences), atol=1e-3)


def test_outcomes_that_scatter_give_their_true_probability_even_from_repeats():
    rng, repeated = np.random.default_rng(1), np.repeat(X, 8, axis=0)
    outcomes = rng.random(len(repeated)) < ndtr(2 * (repeated.sum(axis=1) - 1))
    p = Classifier().fit(repeated, outcomes).predict(NEW)
    assert np.abs(p - ndtr(2 * (NEW.sum(axis=1) - 1))).mean() < 0.06


def test_the_evidence_has_the_gradient_that_its_search_uses(monkeypatch):
    monkeypatch.setattr(signs, "SETTLED", 1e-10)
    evidence = _Evidence(X[:20], 2.0 * in_disc(X[:20]) - 1)
    differences = approx_fprime(theta := evidence.start - 0.5, lambda theta: evidence(theta)[0], 1e-5)
    assert_allclose(evidence(theta)[1], differences, atol=2e-3)


@pytest.mark.parametrize(
    "words",
    [(True, False), (1, 0), ("Yes", "no "), ("PASS", "Fail"), ("o.k.", "not OK"), ("GO", "no-go"), "yn"],
)
def test_the_words_that_people_use_are_read(words):
    data = from_frame(pd.DataFrame({"a": range(13), "y": [*words] * 6 + [None]}), ["y"])
    assert data.Y["y"].tolist() == [1, 0] * 6 and list(data.pass_fail) == ["y"]


def test_other_text_is_refused_and_other_numbers_are_amounts():
    with pytest.raises(ComparisonError, match="such as 'maybe'"):
        from_frame(pd.DataFrame({"a": range(3), "y": ["yes", "no", "maybe"]}), ["y"])
    assert not from_frame(pd.DataFrame({"a": range(12), "y": [0, 1, 2] * 4}), ["y"]).pass_fail


def test_a_comparison_scores_probabilities_against_the_base_rate():
    coin = np.random.default_rng(2).random(60) < 0.5
    table = pd.DataFrame(X, columns=["a", "b"]).assign(ok=in_disc(X), coin=coin, rare=np.arange(60) < 2)
    result = compare(table, outputs=["ok", "coin", "rare"], models=["kriging", LogisticRegression()], folds=3)
    assert set(result.table["model"]) == {"mean", "classifier", "LogisticRegression"}
    assert result.winners["ok"] == "classifier" and result.usable == {
        "ok": True,
        "coin": False,
        "rare": False,
    }
    brier = brier_score_loss(table["ok"], result.predictions["classifier"]["ok"])
    assert result.to_dict()["outputs"]["ok"]["chances"]["brier"] == pytest.approx(brier)
    assert "Brier score" in repr(result) and result.fit_winner("ok").predict(table[["a", "b"]]).max() < 1


def test_probabilities_that_are_too_sure_are_caught_and_true_ones_are_not():
    rng = np.random.default_rng(0)
    p = rng.beta(0.3, 0.3, (40, 300))
    outcomes = 1.0 * (rng.random(p.shape) < p)
    assert sum(score_chances(*pair)["too_sure"] for pair in zip(outcomes, p, strict=True)) <= 2
    sure = score_chances(outcomes[0], np.where(p[0] > 0.5, 0.99, 0.01))
    assert sure["too_sure"] and sure["quality"] != "good"


def test_scatter_about_a_straight_edge_is_not_taken_for_bends():
    misses = []
    for seed in range(20, 26):
        rng = np.random.default_rng(seed)
        designs = rng.random((560, 3))
        chances = ndtr(3 * (designs[:, 0] + designs[:, 1] - 1))
        model = Classifier().fit(designs[:60], rng.random(60) < chances[:60])
        misses.append(np.mean((model.predict(designs[60:]) - chances[60:]) ** 2))
    assert np.mean(misses) < 0.02  # under the prior of a sharp edge alone it is 0.023
