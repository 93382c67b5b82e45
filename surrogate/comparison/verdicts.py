"""Ranking the models of one output, and saying in words what the ranking means."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.comparison.arguments import BASELINE
from surrogate.comparison.errors import listing
from surrogate.comparison.scores import EXACT, clearly_worse, fold_rmse, score, spread_of
from surrogate.core.arrays import Array, Indices

GOOD = 0.2  # normalised RMSE: R² of 0.96
USABLE = 0.5  # R² of 0.75
TIE_LIMIT = 2  # times the best error: an erratic model must not pass for a tie by its own scatter


@dataclass(frozen=True)
class Verdict:
    rows: list[dict[str, Any]]  # the best first, and failed models last
    winner: str | None
    usable: bool
    text: str

    def only_at_the_rows(self) -> "Verdict":
        """For a table with a blind spot in which the winner's error may be far larger."""
        caveat = " That holds only for designs like the table's own: see the note on where no row tests it."
        return replace(self, text=self.text + caveat * self.usable)


def judge(actual: Array, predictions: dict[str, Array], failures: dict[str, str], folds: Indices) -> Verdict:
    """Rank the models' `predictions` (N,) of one output, and find which cannot be told from the best."""
    scale = spread_of(actual)
    names = [name for name in predictions if name not in failures]
    values = np.reshape([predictions[name] for name in names], (len(names), len(actual)))
    rows: list[dict[str, Any]] = [
        {"model": name, **scores, "failure": None}
        for name, scores in zip(names, score(actual, values, folds), strict=True)
    ]
    # Rounded, so that models that differ by round-off keep their order, in which the simplest comes first.
    rows.sort(key=lambda row: 0 if np.isnan(scale) else float(f"{max(row['nrmse'], EXACT):.6g}"))
    by_fold = dict(zip(names, fold_rmse(values - actual, folds) / scale, strict=True))
    beaten = {name for name, errors in by_fold.items() if clearly_worse(errors, by_fold[rows[0]["model"]])}
    for rank, row in enumerate(rows, 1):
        close = row["nrmse"] <= TIE_LIMIT * max(rows[0]["nrmse"], EXACT)
        row.update(rank=rank, tied=rank > 1 and close and row["model"] not in beaten)
    failed = [{"model": name, "tied": False, "failure": reason} for name, reason in failures.items()]
    if not rows:
        return Verdict(failed, None, False, "Every model failed.")
    if np.isnan(scale):
        return Verdict(rows + failed, rows[0]["model"], True, f"It is {actual[0]:g} in every row.")
    usable, text = _in_words(rows[0], [row["model"] for row in rows if row["tied"]], BASELINE in beaten)
    return Verdict(rows + failed, rows[0]["model"], usable, text)


def _in_words(best: dict[str, Any], tied: list[str], beats_mean: bool) -> tuple[bool, str]:
    """Whether the best model is usable, and the sentences that say so."""
    name, nrmse = best["model"], best["nrmse"]
    error = f"{100 * nrmse:.2g}" if nrmse < 0.995 else f"{100 * nrmse:.0f}"
    size = f"typical error is {best['rmse']:.3g}, or {error} % of the output's standard deviation"
    remedy = "Add samples, narrow the ranges, or look for an input that is missing."
    if name == BASELINE:
        return False, f"No model is good enough to use: none beats the mean. {remedy}"
    if nrmse > USABLE:
        return False, f"No model is good enough to use. The best is {name}, whose {size}. {remedy}"
    if not beats_mean and nrmse > GOOD:
        return False, (
            f"No model is shown to be good enough to use. The best is {name}, whose {size}, but on so few "
            "rows or groups it cannot be told apart from the mean. Add samples."
        )
    if nrmse <= EXACT:
        quality = f"Use {name}: it is exact to round-off."
    elif nrmse <= GOOD:
        quality = f"Use {name}: its {size}."
    else:
        quality = f"The best is {name}, but it is only a rough guide: its {size}."
    if tied:
        return True, f"{quality} On these data it cannot be told apart from {listing(tied)}."
    return True, f"{quality} It is ahead of the others."
