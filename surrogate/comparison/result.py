"""What `compare` returns: rankings that show themselves, and that can fit their models again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from surrogate.comparison import display
from surrogate.comparison.arguments import BASELINE
from surrogate.comparison.caveats import describe_outputs
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.fitting import fit_dataset
from surrogate.comparison.learning import curve_points
from surrogate.comparison.rankings import Rankings
from surrogate.comparison.trials import Progress
from surrogate.core.base import Surrogate
from surrogate.core.catalogue import listing
from surrogate.core.failed_parts import KEY, concerning

if TYPE_CHECKING:
    import pandas as pd

CURVES_PER_OUTPUT = 3  # the best, and the rivals that more rows might put ahead; each costs many fits


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Rankings):
    """Models ranked by their errors on rows that they were not fitted to.

    Attributes
    ----------
    table : a row for each output and model, the best first. Columns: `output`, `rank`, `model`; `rmse`,
        `nrmse` (RMSE over the output's standard deviation), `max_error` and `r2`, each with a `*_spread`,
        its standard deviation over the folds; `seconds`, the processor time to fit and test one fold, for
        all outputs; `tied`, whether the model cannot be told apart from the winner; and `failure`, why it
        has no scores and no rank.
    winners : the best model's name for each output, or None if every model failed.
    usable : for each output, whether the winner is good enough to use.
    verdicts : for each output, the conclusion in words.
    predictions : for each model, its out-of-fold predictions, shaped like `actual`; NaN where it failed, and
        in gaps. Those of pass or fail are probabilities, so its `rmse` is the root of the Brier score.
    folds : the fold of each row of `actual`, from 0.
    models : the unfitted estimators, by name.
    notes : sentences on what was left out, merged or subsampled.
    """

    def fit_winner(self, output: str | None = None) -> Any:
        """The winning estimator of one output, fitted to every row. A category `c` enters as ``c=label``."""
        output = self._output(output)
        if (name := self.winners[output]) is None:
            raise ComparisonError(f"Every model failed on {output!r}. The table's `failure` column says why.")
        winner = fit_dataset(self.models[name], self._data, self.outputs.index(output))
        if isinstance(winner, Surrogate) and (facts := describe_outputs(self._data)):
            winner.metadata_ = facts | {KEY: concerning(facts.get(KEY, []), [output])}
        return winner

    def learning_curves(
        self,
        models: Sequence[str] | None = None,
        fractions: Sequence[float] = (0.125, 0.25, 0.5),
        workers: int = 1,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Errors after training on `fractions` of each fold's rows, and on all of them. This fits models.

        Columns: `output`, `model`, `rows` (the mean number trained on), `rmse`, `rmse_spread`, `nrmse` and
        `nrmse_spread`; NaN where a model failed. By default: the three best models of each output.
        """
        import pandas as pd

        if models is None:
            ranked = self.table[self.table["failure"].isna() & (self.table["model"] != BASELINE)]
            # "auto" is slow, and its curve follows the best of the others'.
            ranked = ranked[(ranked["model"] != "auto") | (ranked["rank"] == 1)]
            models = list(dict.fromkeys(ranked.groupby("output").head(CURVES_PER_OUTPUT)["model"]))
        if unknown := [name for name in models if name not in self.models]:
            raise ComparisonError(f"{unknown[0]!r} was not compared. Choose from {listing(self.models, 30)}.")
        if not all(0 < fraction <= 1 for fraction in fractions):
            raise ComparisonError("Each of the fractions must be above 0 and at most 1.")
        columns = ["output", "model", "rows", "rmse", "rmse_spread", "nrmse", "nrmse_spread"]
        points = curve_points(self, list(dict.fromkeys(models)), fractions, workers, progress)
        return pd.DataFrame(points, columns=columns)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
