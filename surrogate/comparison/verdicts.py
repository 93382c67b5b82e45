"""Ranking the models of one output, and saying in words what the ranking means."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.comparison.arguments import BASELINE
from surrogate.comparison.pass_fail import calibration_in_words, record_in_words, score_chances
from surrogate.comparison.rare_labels import label_in_words
from surrogate.comparison.scores import EXACT, GOOD, USABLE, clearly_worse, fold_rmse, score, spread_of
from surrogate.core.arrays import Array, Indices
from surrogate.core.catalogue import listing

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

    def but_for(self, label: dict[str, Any]) -> "Verdict":
        """For a winner that is far worse on one label's rows, as `worst_label` gives them."""
        if not self.usable:
            return self
        usable = label["nrmse"] <= USABLE
        opening = "it is only a rough guide" if usable else "it is not good enough to use"
        whole = f"Over all rows its typical error is {self.rows[0]['rmse']:.3g}, but {label_in_words(label)}."
        text = f"The best is {self.winner}, but {opening} for {label['label']}. {whole}"
        return replace(self, usable=usable, text=text)

    def as_pass_fail(self, actual: Array, p: Array, word: str) -> "Verdict":
        """For an output whose 1 is called `word`, and to which the winner gave the probabilities p."""
        found, remedy = score_chances(actual, p), "Add rows where the outcome changes."
        if self.winner == BASELINE:
            text = f"No model is good enough to use: none beats the base rate, {actual.mean():.2g}. {remedy}"
            return replace(self, usable=False, text=text)
        record = record_in_words(found)
        text = {
            "good": f"Use {self.winner}: {record}.",
            "rough": f"The best is {self.winner}, but it is only a rough guide: {record}.",
            "poor": f"No model is good enough to use. The best is {self.winner}, and {record}. {remedy}",
        }[found["quality"]]
        return replace(
            self, usable=found["quality"] != "poor", text=f"{text} {calibration_in_words(found, word)}"
        )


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
