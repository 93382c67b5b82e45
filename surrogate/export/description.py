"""All that an exported file says of a model: its inputs and outputs, and the graph between them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from surrogate.core.arrays import Array
from surrogate.core.catalogue import MODEL_KINDS, is_ours
from surrogate.export.checking import PROBES, STD_SLACK, check
from surrogate.export.doubts import Doubt, doubts_of
from surrogate.export.errors import ExportError
from surrogate.export.functions import equals, if_less, least, most
from surrogate.export.graph import Node, design, evaluate, join
from surrogate.export.models import describe

SIGNATURE = "Exported by voropt"  # near the start or the end of every file, so that it is known as ours
RANGE_TOLERANCE = 1e-9  # of a bound's size, as in `voropt predict`: a sample with ten digits is still inside
LARGEST = 1e300  # an input beyond this counts as infinite
_UNIT = re.compile(r"\S\s*\[(?!\d+\])([^\[\]]+)\]$|\S\s+\(([^()]+)\)$")  # t[3] and max(t) have none


class Input(NamedTuple):
    """A category has `labels`, and its value is a label's index."""

    name: str
    unit: str
    low: float
    high: float
    labels: tuple[str, ...] = ()

    @property
    def start(self) -> float:
        """A round value near the middle of the range."""
        middle, span = self.low / 2 + self.high / 2, self.high - self.low
        if self.labels or not span:
            return self.low
        return round(middle, 1 - int(np.floor(np.log10(span))))

    @property
    def slack(self) -> float:
        """How far beyond its range a value still counts as inside."""
        return RANGE_TOLERANCE * max(abs(self.low), abs(self.high))

    @property
    def valid(self) -> str:
        listed = ", ".join(f"{k} = {label}" for k, label in enumerate(self.labels))
        return listed or f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


class Output(NamedTuple):
    """`error` is the held-out RMSE, and `quality` what `voropt fit` called it."""

    name: str
    unit: str
    error: float | None
    quality: str
    exception: str = ""  # where that error does not hold

    @property
    def accuracy(self) -> str:
        if self.error is None:
            return "held-out error unknown"
        size = f"held-out RMSE {self.error:.3g} {self.unit}".strip()
        return f"{size} ({self.quality}{self.exception})" if self.quality else size


@dataclass(frozen=True)
class Description:
    """`value` and `std()` are NaN where an input is no number, or no label's index. `outside` is 1 or 0."""

    model: Any
    inputs: list[Input]
    outputs: list[Output]
    notes: list[str]
    doubts: list[Doubt]
    value: Node
    outside: Node
    std: Callable[[], Node] | None

    @property
    def origin(self) -> str:
        saved = _metadata(self.model)
        table = (
            f", fitted to {saved['rows']} rows of {saved['table']}" if {"rows", "table"} <= set(saved) else ""
        )
        return f"{SIGNATURE} {version('voropt')} from its {type(self.model).__name__}{table}."

    @property
    def quantities(self) -> list[Input | Output]:
        return [*self.inputs, *self.outputs]

    @property
    def names(self) -> list[str]:
        """Those of the outputs."""
        return [output.name for output in self.outputs]

    @property
    def columns(self) -> Node:
        """The model's own columns, as a graph of the design."""
        return _encoded(self.inputs, design(len(self.inputs)))

    def probes(self, count: int = PROBES) -> Array:
        """Random designs (count, inputs) within the valid ranges."""
        rng = np.random.default_rng(0)
        return np.column_stack(
            [
                rng.integers(len(one.labels), size=count)
                if one.labels
                else rng.uniform(one.low, one.high, count)
                for one in self.inputs
            ]
        ).astype(float)

    def predict(self, X: Array, **options: bool) -> Any:
        """What the model itself gives for designs X (Q, inputs) as an export takes them."""
        import pandas as pd

        columns = self.columns
        table, names = (
            np.array(evaluate([columns], X)[columns]),
            getattr(self.model, "feature_names_in_", None),
        )
        with np.errstate(all="ignore"):
            return self.model.predict(
                table if names is None else pd.DataFrame(table, columns=names), **options
            )

    def checked_std(self) -> Node | None:
        if self.std is None:
            return None
        std, X = self.std(), self.probes()
        expected = self.predict(X, return_std=True)[1].reshape(len(X), -1)
        check(std, X, expected, self.names, STD_SLACK * expected + self._resolution)
        return std

    def check_value(self) -> None:
        X = self.probes()
        check(self.value, X, self.predict(X).reshape(len(X), -1), self.names, self._resolution)

    @property
    def _resolution(self) -> Array:
        """A difference that cannot matter, even to an output that hardly moves among the probes."""
        return 1e-6 * self.model.output_stds_


def description_of(model: Any) -> Description:
    """Raises ExportError unless the graph gives what the model's `predict` does."""
    kind = type(model).__name__
    if not is_ours(model):
        hint = (
            " Read a saved one with load_model." if isinstance(model, str) or hasattr(model, "suffix") else ""
        )
        raise ExportError(f"A {kind} cannot be exported. Export one of {', '.join(MODEL_KINDS)}.{hint}")
    check_is_fitted(model)
    inputs, columns = _inputs(model)
    x = design(len(inputs))
    prediction = describe(model, _encoded(inputs, x))
    known = [most(equals(x[i], np.arange(len(one.labels)))) for i, one in enumerate(inputs) if one.labels]
    defined = least(join([if_less(abs(x), LARGEST, 1, 0), *known]))
    low, high = np.array([(one.low - one.slack, one.high + one.slack) for one in inputs]).T
    outputs = _outputs(model)
    held_out, amounts = (
        np.array([one.error for one in outputs], float),
        [i.name for i in inputs if not i.labels],
    )
    doubts = doubts_of(model, _encoded(inputs, x), columns, amounts, held_out)
    beyond = [if_less(x, low, 1, if_less(high, x, 1, 0)), *(one.here for one in doubts if one.outside)]
    outside = if_less(0, defined, most(join(beyond)), 1)

    def where_defined(node: Node) -> Node:
        return if_less(0, defined, node, np.nan)

    varied = np.flatnonzero(np.ptp(model.input_ranges_, axis=0) > 0)
    ignored = ", ".join(columns[j] for j in varied if j not in model.columns_)
    notes = [
        f"The model ignores {ignored}, which followed from other inputs in its samples. "
        "Its predictions hold only where that is still so."
    ] * bool(ignored)
    notes += meanings(model, [output.name for output in outputs])
    for text, _, flagged in doubts:
        meaning = "It also counts as outside" if flagged else "The held-out error does not hold"
        notes.append(f"{meaning} where {text}.")
    std = prediction.std
    found = Description(
        model,
        inputs,
        outputs,
        notes,
        doubts,
        where_defined(prediction.value),
        outside,
        None if std is None else lambda: where_defined(std()),
    )
    found.check_value()
    return found


def meanings(model: Any, outputs: list[str]) -> list[str]:
    """Sentences on what the model's `outputs` are, where their names do not say."""
    words, level = (_metadata(model).get(key) for key in ("pass_fail", "fidelity"))
    said = [
        f"{name} is the probability of {words.get(name, '1') if isinstance(words, dict) else '1'!r}."
        for name in compress(outputs, model._probabilities())
    ]
    return said + [f"The predictions are for {level}."] * isinstance(level, str)


def _encoded(inputs: list[Input], x: Node) -> Node:
    """The model's own columns, in which a category is a 0 or 1 for each label but the first."""
    if not any(one.labels for one in inputs):
        return x
    return join(
        equals(x[i], np.arange(len(one.labels))[len(one.labels) > 1 :]) if one.labels else x[i]
        for i, one in enumerate(inputs)
    )


def _metadata(model: Any) -> Mapping[str, Any]:
    return getattr(model, "metadata_", {})


def _unit(model: Any, name: str) -> str:
    """That which the model was saved with, or else that in a heading such as ``width [mm]``."""
    if isinstance(units := _metadata(model).get("units"), dict) and name in units:
        return str(units[name])
    return (found[1] or found[2]).strip() if (found := _UNIT.search(name)) else ""


def _inputs(model: Any) -> tuple[list[Input], list[str]]:
    """The table's inputs, and the names of the model's own columns."""
    columns = list(
        getattr(model, "feature_names_in_", [f"column{j + 1}" for j in range(model.n_features_in_)])
    )
    saved = _metadata(model)
    names, categories = (
        (saved["inputs"], saved["categories"]) if {"inputs", "categories"} <= set(saved) else (columns, {})
    )
    ends, inputs, expected = dict(zip(columns, model.input_ranges_.T.tolist(), strict=True)), [], []
    try:
        for name in names:
            labels = tuple(map(str, categories.get(name, ())))
            low, high = (0.0, len(labels) - 1.0) if labels else ends[name]
            inputs.append(Input(name, "" if labels else _unit(model, name), low, high, labels))
            expected += [f"{name}={label}" for label in labels[len(labels) > 1 :]] or [name]
    except (TypeError, LookupError, AttributeError):
        expected = []
    if expected != columns:
        raise ExportError("The model's metadata do not match its inputs. Fit the model again.")
    return inputs, columns


def _outputs(model: Any) -> list[Output]:
    count, saved, outputs = model.n_outputs_, _metadata(model).get("held_out"), []
    for j, name in enumerate(
        model.output_names_ or [f"y{j + 1}" if count > 1 else "y" for j in range(count)]
    ):
        own = saved.get(name) if isinstance(saved, dict) else None
        if isinstance(own, dict) and isinstance(own.get("rmse"), int | float):
            but = ", but not near its jump" * ("jump" in own)
            if isinstance(label := own.get("label"), dict):
                but += f", but not for {label.get('label')}"
            outputs.append(
                Output(name, _unit(model, name), float(own["rmse"]), str(own.get("quality", "")), but)
            )
        else:
            outputs.append(Output(name, _unit(model, name), _own_error(model, j), ""))
    return outputs


def _own_error(model: Any, j: int) -> float | None:
    """An AutoRegressor has held rows out while it was fitted. Other models leave that to `voropt fit`."""
    errors = getattr(model, "errors_", None) if model.columns_.size and not model._components else None
    return errors[j].get(model.choices_[j]) if errors else None
