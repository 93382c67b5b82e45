"""From a DataFrame or arrays to rows of numbers, with a note on everything left out."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from surrogate.comparison.categories import encode, find_labels, label_positions
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.fidelity import CheapRows, rank_levels, read_fidelity
from surrogate.comparison.pass_fail import read_outcome, read_outcomes
from surrogate.core.arrays import Indices
from surrogate.core.catalogue import listing, suggestion
from surrogate.core.components import MANY_OUTPUTS, SEVERAL_OUTPUTS
from surrogate.core.failed_parts import rows_used
from surrogate.core.parts import alike_in_gaps

if TYPE_CHECKING:
    import pandas as pd

Names = Sequence[str]

MAX_LABELS = 20  # a text column with more is taken for names or remarks, unless it is asked for
FEWEST_TRUE = 3  # rows: two would fit any scale and offset of a cheap model
MAX_INPUTS = 1000  # beyond this, a column of names was probably taken for a category
# The names under which tables number their rows.
ROW_NUMBER = re.compile(
    r"((run|case|sample|design|eval|test|sim|simulation|exp|experiment|row|point|analysis)[ _.]?)?"
    r"(id|no\.?|nr\.?|num|number|index|#)?|unnamed: \d+|column1",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows with every input and some output. `X` and `Y` hold floats and keep the source's index.

    A gap in `Y` is NaN. Of a table with several fidelities, these are the true rows.
    """

    X: pd.DataFrame  # categories are encoded
    Y: pd.DataFrame
    inputs: list[str]  # the source's names, before encoding
    categories: dict[str, list[str]]
    groups: np.ndarray | None  # a number for each row
    group_columns: list[str]
    notes: list[str]
    named: bool = True  # whether the user gave the names, so that their estimators may rely on them
    failed: pd.DataFrame | None = None  # as `X`, for the runs that were left out for lack of any output
    discrete: Collection[str] = ()  # the inputs that are known to have no values between their levels
    pass_fail: dict[str, str] = field(default_factory=dict)  # for each such output, the word for its 1
    cheap: CheapRows | None = None

    @property
    def designs(self) -> pd.DataFrame:
        """`X`, and after it the cheap rows' inputs."""
        import pandas as pd

        if self.cheap is None:
            return self.X
        return pd.DataFrame(np.vstack([self.X, self.cheap.X]), columns=self.X.columns)

    def of_outputs(self, names: list[str]) -> Dataset:
        cheap = self.cheap and replace(self.cheap, Y=self.cheap.Y[:, self.Y.columns.get_indexer(names)])
        return replace(self, Y=self.Y[names], cheap=cheap)

    def training(self, rows: Indices) -> Dataset:
        """Only these rows, and the cheap ones that give none of the others away."""
        held = np.setdiff1d(np.arange(len(self.X)), rows)
        own, others = (None, None) if self.groups is None else (self.groups[rows], self.groups[held])
        cheap = self.cheap and self.cheap.apart_from(self.X.to_numpy()[held], others)
        return replace(self, X=self.X.iloc[rows], Y=self.Y.iloc[rows], groups=own, cheap=cheap)


def from_frame(
    frame: pd.DataFrame,
    outputs: Names,
    inputs: Names | None = None,
    groups: Names = (),
    categories: Collection[str] = (),
    exclude: Collection[str] = (),
    fidelity: Any = None,
) -> Dataset:
    """By default all other columns are inputs, but for `exclude`, row numbers, remarks and groups' labels."""
    level, true = (None, None) if fidelity is None else read_fidelity(fidelity, frame.columns)
    levels = [] if level is None else [level]
    _check_names(frame, outputs, inputs, [*groups, *categories, *levels])
    if level in [*outputs, *groups]:
        raise ComparisonError(f"{level!r} is the fidelity, so it can be neither an output nor a group.")
    exclude, inputs = [*exclude, *levels], inputs and [name for name in inputs if name != level]
    frame = frame.infer_objects().replace([np.inf, -np.inf], np.nan)
    notes: list[str] = []
    for name in frame.columns.difference(list(exclude)) if inputs is None else [*inputs, *outputs]:
        if frame[name].dtype.kind == "c":  # it would pass for text
            raise ComparisonError(
                f"Complex data not supported: give the real part or the magnitude of {name!r}."
            )
    for name in outputs:
        if frame[name].isna().all():
            raise ComparisonError(f"The output {name!r} has no values. Choose another column.")
    pass_fail = _read_pass_fail(frame, outputs, notes)
    if inputs is None:
        others = frame.drop(columns=[name for name in exclude if name in frame and name not in outputs])
        inputs = _default_inputs(others, outputs, groups, categories, notes)
    if not inputs:
        raise ComparisonError(" ".join(["No column is left as an input. Name the inputs.", *notes]))
    lacking = _unanswered(frame[list(outputs)], notes)
    unanswered = frame.loc[lacking, list(inputs)]
    frame = frame[list(dict.fromkeys([*inputs, *outputs, *groups, *levels]))]
    frame = _complete_rows(frame, outputs, lacking, notes)
    labels = {n: find_labels(frame[n]) for n in inputs if n in categories or not _is_numeric(frame[n])}
    for name, found in labels.items():
        merged = frame[name].nunique() > len(found)
        ending = "; spellings that differ only in case or spacing were merged." if merged else "."
        notes.append(f"Took {name!r} as categories: {listing(found)}{ending}")
    if (width := len(inputs) + sum(len(found) - 2 for found in labels.values())) > MAX_INPUTS:
        raise ComparisonError(
            f"{width:,} inputs, counting each label, are over the limit of {MAX_INPUTS:,}. Name fewer."
        )
    X, Y = encode(frame[list(inputs)], labels), frame[list(outputs)].astype(float)
    numbers, failed = _group_numbers(frame[list(groups)]), encode(unanswered, labels).dropna()
    data = Dataset(
        X, Y, list(inputs), labels, numbers, list(groups), notes, failed=failed, pass_fail=pass_fail
    )
    if level is not None:
        data = _true_rows(data, level, *rank_levels(frame[level], true, notes))
    for name in data.Y.columns[data.Y.isna().all().to_numpy()]:
        raise ComparisonError(f"No row that has the output {name!r} has every input. Leave it out.")
    if data.Y.isna().to_numpy().any():
        notes.append(rows_used(data.Y.to_numpy(), list(outputs)))
    return data


def _read_pass_fail(frame: pd.DataFrame, outputs: Names, notes: list[str]) -> dict[str, str]:
    """Turn the outputs that are pass or fail into 1 and 0. Returns the word for the 1 of each."""
    found = {name: read for name in outputs if (read := read_outcomes(frame[name]))}
    for name in (name for name in outputs if name not in found and not _is_numeric(frame[name])):
        stray = next(cell for cell in frame[name].dropna() if read_outcome(cell) is None)
        raise ComparisonError(
            f"The output {name!r} holds text, such as {str(stray)[:40]!r}. An output must be a column of "
            "numbers, or of pass and fail, yes and no, or true and false."
        )
    words = {}
    for name, (values, word) in found.items():
        frame[name] = values
        if values.nunique() == 1:
            notes.append(f"{name!r} has one outcome in every row, so nothing shows where it would change.")
        elif len(found) <= SEVERAL_OUTPUTS:  # more are a field, such as a picture, and are modelled together
            words[name] = word
            tally = f"{int(values.sum()):,} of {values.count():,} rows"
            notes.append(
                f"Took {name!r} as pass or fail. A model gives the probability of {word!r} ({tally})."
            )
    return words


def _unanswered(Y: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """The rows with no output. A field whose gaps are in a few rows does without those too."""
    gaps = Y.isna().to_numpy()
    none, some = gaps.all(axis=1), gaps.any(axis=1)
    is_ragged = Y.shape[1] > MANY_OUTPUTS and len(alike_in_gaps(Y.to_numpy(float))) > SEVERAL_OUTPUTS
    if is_ragged and (some & ~none).sum() <= (~some).sum():
        notes.append(
            "So many outputs differ in their gaps that only whole rows are used. Name fewer for all."
        )
        return some
    return none


def _true_rows(data: Dataset, column: str, names: list[str], places: Indices) -> Dataset:
    """With the rows of the other levels set apart. Each row has one of the `places` among the `names`."""
    if data.Y.shape[1] > MANY_OUTPUTS:
        raise ComparisonError(
            f"With a fidelity each output has a model of its own, and {data.Y.shape[1]:,} are too many. "
            f"Name at most {MANY_OUTPUTS}."
        )
    true = places == len(names) - 1
    for name, count in data.Y[true].count().items():
        if count < FEWEST_TRUE:
            raise ComparisonError(
                f"{name!r} has {count} row{'s' * (count != 1)} at {column}={names[-1]}, and needs at least "
                f"{FEWEST_TRUE}. Add true rows, or leave that output out."
            )
    if data.pass_fail:
        data.notes.append(f"The cheap rows are not used for {listing(map(repr, data.pass_fail))}.")
    every = CheapRows(
        column, names[-1], names[:-1], places, data.X.to_numpy(), data.Y.to_numpy(), data.groups
    )
    groups = None if data.groups is None else data.groups[true]
    return replace(data, X=data.X[true], Y=data.Y[true], groups=groups, cheap=every.take(~true))


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "fiub"


def _check_names(frame: pd.DataFrame, outputs: Names, inputs: Names | None, others: Names) -> None:
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise ComparisonError(f"Several columns are named {listing(repeated)}. Give each its own name.")
    if not outputs:
        raise ComparisonError("Name at least one output.")
    for name in [*outputs, *(inputs or ()), *others]:
        if name not in frame.columns:
            hint = suggestion(name, frame.columns)
            raise ComparisonError(
                f"There is no column {name!r}.{hint} There are {listing(frame.columns, 30)}."
            )
    if both := [name for name in inputs or () if name in outputs]:
        raise ComparisonError(f"{both[0]!r} is both an input and an output. Keep it as one of them.")


def _default_inputs(
    frame: pd.DataFrame, outputs: Names, groups: Names, categories: Collection[str], notes: list[str]
) -> list[str]:
    """The columns that can be inputs, judged on the rows that have outputs. `notes` learn of the others."""
    answered = frame[frame[list(outputs)].notna().any(axis=1).to_numpy()]
    inputs: list[str] = []
    reasons: dict[str, list[str]] = {}
    for name in frame.columns.difference(outputs, sort=False):
        values = frame[name] if answered.empty else answered[name]
        reason = None if name in categories else _why_no_input(name, values, name in groups)
        (reasons.setdefault(reason, []) if reason else inputs).append(name)
    notes += [f"Left out {listing(map(repr, names))}: {reason}." for reason, names in reasons.items()]
    return inputs


def _why_no_input(name: str, values: pd.Series, is_group: bool) -> str | None:
    """Why a column that nobody named should not be an input, or None if it should."""
    present = values.dropna()
    if 2 * len(present) < len(values):
        return "mostly empty" if len(present) else "empty"
    if values.dtype.kind in "mM":
        return "dates or times"
    if not _is_numeric(values):
        count = len(find_labels(present))
        if is_group:
            return "labels of groups"
        if count == 1:
            return "the same text in every row"
        return "text with too many different values" if count > min(MAX_LABELS, len(present) / 2) else None
    distinct = np.unique(present.to_numpy(dtype=float))
    if (distinct != np.round(distinct)).any():
        return None
    counting = distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    if is_group and (counting or ROW_NUMBER.fullmatch(name)):
        return "labels of groups"
    if len(distinct) == len(present) and ROW_NUMBER.fullmatch(name) and (counting or name != "column1"):
        return "row numbers"
    return None


def _complete_rows(
    frame: pd.DataFrame, outputs: Names, lacking: np.ndarray, notes: list[str]
) -> pd.DataFrame:
    """The rows that have every input and are not `lacking`. `notes` learn which were left out, and why."""
    gaps = frame.isna() & (lacking[:, None] | ~frame.columns.isin(outputs))
    incomplete = gaps.any(axis=1).to_numpy()
    if not incomplete.any():
        return frame
    where = listing((f"{count} in {name!r}" for name, count in gaps.sum().items() if count), 5)
    if incomplete.all():
        raise ComparisonError(f"Every row has a missing value ({where}). Leave out the emptiest columns.")
    rows = f"{frame.index.name or 'row'} {listing(frame.index[incomplete], 5)}"
    notes.append(
        f"Left out {incomplete.sum():,} of {len(frame):,} rows for missing values ({where}): {rows}."
    )
    return frame[~incomplete]


def _group_numbers(columns: pd.DataFrame) -> np.ndarray | None:
    """A number for each row, shared by rows that agree in all the columns; None if there is no column."""
    if columns.shape[1] == 0:
        return None
    keys = [
        values if _is_numeric(values) else label_positions(values, find_labels(values))
        for _, values in columns.items()
    ]
    return np.unique(np.column_stack(keys).astype(float), axis=0, return_inverse=True)[1].ravel()
