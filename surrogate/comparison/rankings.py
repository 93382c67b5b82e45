"""The scores and verdicts of a comparison: all that is needed to show it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.pass_fail import Chances, score_chances
from surrogate.core.arrays import Indices
from surrogate.core.catalogue import listing

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Rankings:
    """The data of a `Comparison`, whose docstring describes the fields."""

    table: pd.DataFrame
    winners: dict[str, str | None]
    usable: dict[str, bool]
    verdicts: dict[str, str]
    predictions: dict[str, pd.DataFrame]
    folds: Indices
    models: dict[str, Any]
    notes: list[str]
    seed: int
    _data: Dataset
    _blocks: Indices

    @property
    def inputs(self) -> list[str]:
        return list(self._data.inputs)

    @property
    def outputs(self) -> list[str]:
        return self._data.Y.columns.tolist()

    @property
    def group_columns(self) -> list[str]:
        return list(self._data.group_columns)

    @property
    def actual(self) -> pd.DataFrame:
        """The outputs of the rows that were judged, under the source's index, with NaN for a gap."""
        return self._data.Y.copy()

    def ranking(self, output: str | None = None) -> pd.DataFrame:
        """The rows of `table` for one output, which need not be named if it is the only one."""
        return self.table[self.table["output"] == self._output(output)].reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the predictions, as plain data; None stands for a missing score."""
        rankings: dict[str, list[dict[str, Any]]] = {output: [] for output in self.outputs}
        for row in self.table.astype(object).where(self.table.notna(), None).to_dict("records"):
            rankings[row.pop("output")].append(row)  # in one pass: there may be thousands of outputs
        counts = self._data.Y.count()
        return {
            "rows": len(self.folds),
            "folds": int(self.folds.max()) + 1,
            "seed": self.seed,
            "inputs": self.inputs,
            "outputs": {
                output: {
                    "winner": self.winners[output],
                    "usable": self.usable[output],
                    "verdict": self.verdicts[output],
                    "rows": int(counts[output]),
                    "ranking": rankings[output],
                }
                | (
                    {"chances": self._chances(output, winner)}
                    if output in self._data.pass_fail and winner
                    else {}
                )
                for output, winner in self.winners.items()
            },
            "notes": list(self.notes),
        }

    def _chances(self, output: str, model: str) -> Chances:
        """The scores of one model's probabilities."""
        actual, p = self._data.Y[output].to_numpy(), self.predictions[model][output].to_numpy()
        return score_chances(actual[~np.isnan(actual)], p[~np.isnan(actual)])

    def _output(self, output: str | None) -> str:
        if output is None and len(self.outputs) == 1:
            return self.outputs[0]
        if output is None or output not in self.winners:
            raise ComparisonError(f"Name one of the outputs: {listing(self.outputs, 30)}.")
        return output
