"""Saying what a table cannot show: as a warning where that makes its held-out error misleading."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from surrogate.comparison.dataset import Dataset
from surrogate.core import failed_parts
from surrogate.core.arrays import Array, Mask, rms
from surrogate.core.blind_spots import CLUSTERS, CORNERS, LEVELS, SWEEPS, TIE, BlindSpot, BlindSpots
from surrogate.core.catalogue import listing
from surrogate.core.parts import alike_in_gaps

PROBES = 400  # designs all over the ranges, at which a typical error is measured to a few per cent
MISLEADING = 2.0  # times the held-out error: a smaller one elsewhere does not belie it
NOTABLE = 0.02  # of the output's standard deviation: a smaller error does no harm, whatever was stated
LOPSIDED = 0.05  # the chance that evenly spread true rows are said to miss one end of a range
TIED = 1 / 3  # of the largest weight in a tie: an input with less plays no real part

_CAUSES = {
    SWEEPS: "The inputs were varied one at a time, so no interaction shows",
    CLUSTERS: "The rows lie in {count} clusters",
    CORNERS: "The rows are spread unevenly",
}
_REMEDIES = {
    LEVELS: "If such values are possible, add runs there.",
    SWEEPS: "Add runs in which several inputs change together.",
    CLUSTERS: "Add runs there, or predict only within the clusters.",
    CORNERS: "Add runs there, or predict only designs like the table's.",
}


class Caveats(NamedTuple):
    """Sentences on a table. `misled` (outputs,) marks the outputs that the warnings are about."""

    notes: list[str]
    warnings: list[str]
    misled: Mask


def table_caveats(found: BlindSpots, data: Dataset, held_out: Array) -> Caveats:
    """For models of `data` with these blind spots, and the `held_out` RMSE (outputs,), NaN if unknown."""
    names, outputs, values = list(data.X.columns), list(data.Y.columns), data.Y.fillna(data.Y.mean())
    spreads = rms((values - values.mean()).to_numpy()) * np.sqrt(len(values) / data.Y.count().to_numpy())
    notes, warnings, misled, probes = [], [], np.zeros(len(outputs), dtype=bool), _probes(data)
    among = f"Among the rows at {data.cheap.truth}" if data.cheap else ""
    for kind, spots in by_kind([spot for spot in found.spots if spot.distances(probes).any()]):
        if kind == TIE:
            tied = tied_inputs(spots[0], names, np.ptp(probes, axis=0))
            where, so = (f"{among},", "they show") if among else ("In this table", "it shows")
            notes.append(f"{where} {tied} always move together, so {so} nothing of other designs.")
            continue
        errors = rms(combined_errors(spots, probes))
        sentence = f"{_cause(kind, spots)}. No row tests the model {place(kind, spots, names)}."
        sentence = f"{among}, {sentence[0].lower()}{sentence[1:]}" if among else sentence
        if (serious := is_misleading(errors, held_out, spreads)).any():
            warnings.append(f"{sentence} {how_large(errors, serious, outputs, spreads)} {_REMEDIES[kind]}")
        else:
            notes.append(sentence)
        misled |= serious
    for scatter in found.scatter:
        sizes = rms(scatter.stds(values.to_numpy()))
        sizes[data.Y.columns.isin(list(data.pass_fail))] = 0  # a probability is itself the scatter
        if each := [f"{size:.2g} in {name}" for name, size in zip(outputs, sizes, strict=True) if size]:
            notes.append(
                f"Repeats of a design scatter by about {listing(each, 3)}. The standard errors include that."
            )
    return Caveats(notes, warnings, misled)


def empty_parts(data: Dataset) -> list[failed_parts.Part]:
    """The parts of the ranges where the runs failed, where an output has gaps, or where no row is true."""
    names, designs = list(data.X.columns), data.designs.to_numpy()
    runs = designs if data.failed is None else np.vstack([designs, data.failed.to_numpy()])
    found = failed_parts.failed_parts(runs, np.arange(len(runs)) >= len(designs), names)
    found += failed_parts.of_gaps(data.X.to_numpy(), data.Y.to_numpy(), names, list(data.Y.columns))
    return found + _without_true_rows(data)


def _without_true_rows(data: Dataset) -> list[failed_parts.Part]:
    """Each output is judged by the true rows that have it. Outputs that lack the same part share it."""
    if data.cheap is None:
        return []
    names, designs, truth = list(data.X.columns), data.designs.to_numpy(), data.cheap.truth
    found: dict[str, failed_parts.Part] = {}
    for places, known in alike_in_gaps(data.Y.to_numpy()):
        lacking = np.r_[~known, np.ones(len(data.cheap.X), dtype=bool)]
        labels, rest = failed_parts.lacking_labels(designs, lacking, names)
        for part in labels + failed_parts.beyond_the_rest(designs[rest], lacking[rest], names, LOPSIDED):
            found.setdefault(repr(part), part | {"outputs": []})["outputs"] += data.Y.columns[places].tolist()
    for part in found.values():
        is_all = len(part["outputs"]) == data.Y.shape[1]
        part["lack"] = f"{'result' if is_all else 'value of ' + listing(part['outputs'], 3)} at {truth}"
    return list(found.values())


def describe_outputs(data: Dataset) -> dict[str, Any]:
    """For a model's metadata: what its outputs mean, and where it has nothing to go by."""
    found = {
        "pass_fail": data.pass_fail,
        "fidelity": data.cheap and data.cheap.truth,
        failed_parts.KEY: empty_parts(data),
    }
    return {key: value for key, value in found.items() if value}


def by_kind(spots: Sequence[BlindSpot]) -> list[tuple[str, list[BlindSpot]]]:
    return [(kind, list(own)) for kind, own in groupby(spots, lambda spot: spot.kind)]


def combined_errors(spots: Sequence[BlindSpot], X: Array) -> Array:
    """(Q, outputs): all that the `spots` add to a standard error at X (Q, n)."""
    nothing = np.zeros((len(X), len(spots[0].rates)))
    return BlindSpots(tuple(spots)).widened(X, nothing, nothing)


def is_misleading(errors: Array, held_out: Array, spreads: Array) -> Mask:
    """Whether `errors` (..., outputs) belie the `held_out` RMSE, in outputs with such `spreads`."""
    return (errors > np.fmax(MISLEADING * held_out, NOTABLE * spreads)) & (spreads > 0)


def place(kind: str, spots: Sequence[BlindSpot], names: Sequence[str]) -> str:
    """Where blind spots of one kind lie, among inputs with these `names`."""
    if kind == LEVELS:
        return f"between the levels of {listing(dict.fromkeys(names[spot.columns[0]] for spot in spots))}"
    return {
        SWEEPS: "off the sweeps",
        CLUSTERS: "between the clusters",
        CORNERS: "in the empty parts of the ranges",
    }[kind]


def how_large(errors: Array, serious: Mask, outputs: Sequence[str], spreads: Array) -> str:
    """A sentence on the worst of the `serious` ones among the outputs' `errors`."""
    shares = np.divide(errors, spreads, out=np.zeros(len(errors)), where=serious)
    worst, others = int(shares.argmax()), int(serious.sum()) - 1
    more = f", and {others:,} other output{'s are' if others > 1 else ' is'} in doubt too" if others else ""
    size = f"{float(f'{errors[worst]:.2g}'):g}, or {100 * shares[worst]:.0f} % of its standard deviation"
    return f"There {outputs[worst]} may be wrong by {size}{more}."


def tied_inputs(spot: BlindSpot, names: Sequence[str], scales: Array) -> str:
    """Those that play a part in a tie, of inputs whose spreads are about `scales` (n,)."""
    weights = np.linalg.norm(spot.axes, axis=1) * scales[spot.columns]
    return listing(names[j] for j in spot.columns[weights > TIED * weights.max()])


def _cause(kind: str, spots: Sequence[BlindSpot]) -> str:
    if kind != LEVELS:
        return _CAUSES[kind].format(count=len(spots[0].low))
    gaps: dict[int, Any] = {}  # by input, then by output: outputs with different rows have their own spots
    for spot in spots:
        gaps[spot.columns[0]] = gaps.get(spot.columns[0], 0) + ((spot.rates > 0) | ~spot.rates.any())
    counts = np.array([own.max() + 1 for own in gaps.values()])
    few = str(counts.min()) + f" to {counts.max()}" * int(counts.max() > counts.min())
    return f"Only {few} levels of {'one input' if len(counts) == 1 else 'some inputs'} were run"


def _probes(data: Dataset) -> Array:
    """Designs all over the ranges. Switches, labels and other discrete inputs keep to their values."""
    X, rng = data.X.to_numpy(), np.random.default_rng(0)
    discrete = np.isin(X, (0, 1)).all(axis=0) | data.X.columns.isin(data.discrete)
    anywhere = rng.uniform(X.min(axis=0), X.max(axis=0), (PROBES, X.shape[1]))
    return np.where(discrete, X[rng.integers(len(X), size=PROBES)], anywhere)
