"""Outputs that are pass or fail: reading them, and scoring the probabilities that a model gives them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import bdtr, bdtrc

from surrogate.core.arrays import Array
from surrogate.core.catalogue import listing

if TYPE_CHECKING:
    import pandas as pd

_ONES = "1 true t yes y pass passed passes p ok okay go good success successful succeeded io ✓ ✔ ✅ ja oui"
_ZEROS = "0 false f no n fail failed fails failure nok notok ko ng nogo bad nio ✗ ✘ ❌ nein non"
_OUTCOMES = dict.fromkeys(_ONES.split(), 1.0) | dict.fromkeys(_ZEROS.split(), 0.0)

FEWEST_NUMBERS = 10  # in a shorter column, amounts may all be 0 or 1 by accident
FEWEST_RARE = 5  # rows of the rarer outcome: with fewer, a fold may have none to test on
GOOD, USABLE = 0.6, 0.2  # skill: a sharp edge found from ten rows for each input reaches the first
BANDS = {
    "under 10 %": (0.0, 0.1),
    "10 to 50 %": (0.1, 0.5),
    "50 to 90 %": (0.5, 0.9),
    "over 90 %": (0.9, 2.0),
}
FALSE_ALARMS = 0.005  # the chance that one band of true probabilities seems too sure

Chances = dict[str, Any]  # see `score_chances`


def read_outcome(cell: object) -> float | None:
    """1 or 0, in any letter case and with or without full stops; None for anything else."""
    text = str(cell).strip().casefold().removesuffix(".0")
    return _OUTCOMES.get(text if text[-1:].isdigit() else re.sub(r"[\s._\-!\ufe0f]", "", text))


def read_outcomes(values: pd.Series) -> tuple[pd.Series, str] | None:
    """A column as 1, 0 and NaN, and the word for its 1; None unless it is pass or fail."""
    present = values.dropna()
    if values.dtype.kind in "fiu":
        is_binary = len(present) >= FEWEST_NUMBERS and set(present.unique()) == {0, 1}
        return (values.astype(float), "1") if is_binary else None
    outcomes = {cell: read_outcome(cell) for cell in present.astype(str).value_counts().index}
    if None in outcomes.values():
        return None
    word = next((cell.strip() for cell, outcome in outcomes.items() if outcome), "pass")
    return values.astype(str).map(outcomes).astype(float).where(values.notna().to_numpy()), word


def score_chances(actual: Array, p: Array) -> Chances:
    """How well the held-out probabilities p (N,) foretold the outcomes, as plain data.

    brier : the mean of (p - actual)^2. `skill` is the share by which that is below the base rate's.
    wrong : how many rows had under even odds; `base_wrong`, how many had the rarer outcome.
    bands : by the probability given, the `rows`, and the 1s `expected` and `seen` among them.
    too_sure : whether a band's unlikely outcome came far more often than it should.
    """
    losses, base = (p - actual) ** 2, (actual - actual.mean()) ** 2
    skill, rare = 1 - losses.mean() / (base.mean() or np.inf), int(min(actual.sum(), (1 - actual).sum()))
    bands, too_sure = [], False
    for name, (low, high) in BANDS.items():
        if (rows := (p >= low) & (p < high)).any():
            count, seen, rate = int(rows.sum()), int(actual[rows].sum()), float(p[rows].mean())
            chance = bdtr(seen, count, rate) if low >= 0.5 else bdtrc(seen - 1, count, rate)
            # One surprise is a faulty row as likely as a faulty model.
            too_sure |= bool(chance < FALSE_ALARMS and abs(seen - count * rate) > 1)
            bands.append({"given": name, "rows": count, "expected": count * rate, "seen": seen})
    is_shown = (base - losses).mean() > 2 * (base - losses).std() / np.sqrt(len(p))
    quality = "poor" if skill < USABLE else "good" if skill >= GOOD and is_shown and not too_sure else "rough"
    return {
        "quality": "poor" if rare < FEWEST_RARE else quality,
        "rows": len(p),
        "brier": float(losses.mean()),
        "skill": float(skill),
        "wrong": int((np.abs(p - actual) >= 0.5).sum()),
        "base_wrong": rare,
        "bands": bands,
        "too_sure": too_sure,
    }


def record_in_words(found: Chances) -> str:
    """A clause on what a model got wrong."""
    if found["base_wrong"] < FEWEST_RARE:
        return (
            f"only {found['base_wrong']} of {found['rows']:,} rows have the rarer outcome, too few to test it"
        )
    return (
        f"it calls {found['wrong']:,} of {found['rows']:,} held-out rows wrongly, against "
        f"{found['base_wrong']:,} for the base rate, and its skill is {found['skill']:.2f}"
        + ", but its probabilities are too sure"
        * found["too_sure"]
    )


def calibration_in_words(found: Chances, word: str) -> str:
    each = [
        f"{band['seen']:,} of {band['rows']:,} rows at {band['given']} ({band['expected']:.1f} expected)"
        for band in found["bands"]
    ]
    return f"By the probability given, {word!r} came in {listing(each)}."
