"""From a DataFrame or arrays to complete rows of numbers, with a note on everything left out."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from surrogate.comparison.categories import encode, find_labels, label_positions
from surrogate.comparison.errors import ComparisonError, listing
from surrogate.core.catalogue import suggestion

if TYPE_CHECKING:
    import pandas as pd

Names = Sequence[str]

MAX_LABELS = 20  # a text column with more is taken for names or remarks, unless it is asked for
MAX_INPUTS = 1000  # beyond this, a column of names was probably taken for a category
# The names under which tables number their rows.
ROW_NUMBER = re.compile(
    r"((run|case|sample|design|eval|test|sim|simulation|exp|experiment|row|point|analysis)[ _.]?)?"
    r"(id|no\.?|nr\.?|num|number|index|#)?|unnamed: \d+|column1",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows with no gaps. `X` and `Y` hold floats and keep the source's index."""

    X: pd.DataFrame  # categories are encoded
    Y: pd.DataFrame
    inputs: list[str]  # the source's names, before encoding
    categories: dict[str, list[str]]
    groups: np.ndarray | None  # a number for each row
    group_columns: list[str]
    notes: list[str]
    named: bool = True  # whether the user gave the names, so that their estimators may rely on them
    failed: pd.DataFrame | None = None  # as `X`, for the runs that were left out for lack of an output
    discrete: Collection[str] = ()  # the inputs that are known to have no values between their levels


def from_frame(
    frame: pd.DataFrame,
    outputs: Names,
    inputs: Names | None = None,
    groups: Names = (),
    categories: Collection[str] = (),
    exclude: Collection[str] = (),
) -> Dataset:
    """By default all other columns are inputs, but for `exclude`, row numbers, remarks and groups' labels."""
    _check_names(frame, outputs, inputs, [*groups, *categories])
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
        if not _is_numeric(frame[name]):
            raise ComparisonError(f"The output {name!r} holds text. An output must be a column of numbers.")
    if inputs is None:
        others = frame.drop(columns=[name for name in exclude if name in frame and name not in outputs])
        inputs = _default_inputs(others, outputs, groups, categories, notes)
    if not inputs:
        raise ComparisonError(" ".join(["No column is left as an input. Name the inputs.", *notes]))
    unanswered = frame.loc[frame[list(outputs)].isna().any(axis=1).to_numpy(), list(inputs)]
    frame = _complete_rows(frame[list(dict.fromkeys([*inputs, *outputs, *groups]))], notes)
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
    return Dataset(X, Y, list(inputs), labels, numbers, list(groups), notes, failed=failed)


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
    answered = frame[frame[list(outputs)].notna().all(axis=1).to_numpy()]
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


def _complete_rows(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The rows with no gap. `notes` learn which were left out, and for which columns."""
    gaps = frame.isna()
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
