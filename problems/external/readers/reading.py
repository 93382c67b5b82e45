"""From the numbers that a reader sights in a file to one response, with its unit and its origin."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from problems.arrays import Array
from problems.external.numbers import parse_number
from problems.external.units import conversion, units_differ

Take = Literal["first", "last", "max", "min", "max-abs", "mean", "sum", "all"]
EXTREMES = ("max", "min", "max-abs")

MAX_ENTRIES = 100_000  # of one response: each goes into the journal, for every analysis
_BATCH = 4096  # numbers reduced at a time: enough to repay a call of NumPy
_BEYOND = 1e-3  # of an extreme: one that is passed by less is the same to an engineer


@dataclass(frozen=True)
class Reading:
    """A response. `unit` is the word after it, or None where a file has no place for one.

    `place` is such as "line 12", and `text` is what stands there.
    """

    value: Any
    unit: str | None = None
    place: str = ""
    text: str = ""


class Sighting(NamedTuple):
    """The numbers of one match or row, still as text: `trouble` and an overflow harm only if it is taken."""

    tokens: tuple[str, ...]
    line: int
    text: str
    unit: str = ""
    trouble: str = ""


def summarise(
    sightings: Iterator[Sighting],
    take: Take,
    last: int | None,
    unit: str | None,
    formula: Callable[[Array], Array] = np.ravel,
) -> Reading:
    """`take` over the `last` sightings, each in `unit`. `formula` maps (sightings, tokens) to numbers."""
    if last or take == "last":
        sightings = iter(deque(sightings, 1 if take == "last" else last))
    if take == "first":
        sightings = iter(list(islice(sightings, 1)))
    ends: list[Sighting] = []
    extreme: list[tuple[float, Sighting]] = []

    def batches() -> Iterator[Array]:
        while batch := list(islice(sightings, _BATCH)):
            ends[:] = [*ends, *batch][0], batch[-1]
            numbers = formula(np.array([_numbers(each, ends[0], unit) for each in batch]))
            merits = -numbers if take == "min" else np.abs(numbers) if take == "max-abs" else numbers
            best = int(merits.argmax())
            if not extreme or merits[best] > extreme[0][0]:
                extreme[:] = [(merits[best], batch[best])]
            yield numbers

    value = reduce_numbers(batches(), take)
    first, final = [extreme[0][1]] * 2 if take in EXTREMES else ends
    place = f"line {final.line}" if first.line == final.line else f"lines {first.line} to {final.line}"
    return Reading(value, first.unit if unit is None else unit or None, place, final.text.strip()[:400])


def _numbers(sighting: Sighting, first: Sighting, unit: str | None) -> list[float]:
    try:
        if sighting.trouble:
            raise ValueError(sighting.trouble)
        if unit is None and sighting.unit != first.unit and units_differ(sighting.unit, first.unit):
            raise ValueError(
                f"it is in {sighting.unit!r}, but line {first.line} is in {first.unit!r}. "
                f"Give the response unit = '{first.unit or sighting.unit}' to convert them, or unit = '' "
                "if these are no units"
            )
        factor = factor_to(unit, sighting.unit)
        return [factor * parse_number(token) for token in sighting.tokens]
    except ValueError as error:
        raise ValueError(f"line {sighting.line}: {error}") from None


def factor_to(unit: str | None, printed: str) -> float:
    """What turns a number that is followed by `printed` into one in the `unit` that the user asked for."""
    factor = conversion(printed, unit) if unit else 1.0
    if factor is None:
        found = f"is in {printed!r}" if printed else "has no unit"
        raise ValueError(f"it {found}, which cannot be converted to {unit!r}")
    return factor


def reduce_numbers(batches: Iterable[Array], take: Take) -> float | Array:
    """Reduce a stream of arrays without holding it. Raises ValueError if a number used is not finite."""
    kept: list[Array] = []
    count = 0
    for batch in batches:
        if not batch.size:
            continue
        count += batch.size
        if take == "all":
            if count > MAX_ENTRIES:
                raise ValueError(f"more than {MAX_ENTRIES:,} numbers. Take their max, min or mean instead")
            kept.append(batch)
        elif take in ("first", "last"):
            kept = [batch[:1] if take == "first" else batch[-1:]]
            if take == "first":
                break
        else:
            _require_finite(batch)
            operation: Any = {"max": np.max, "max-abs": np.max, "min": np.min}.get(take, np.sum)
            pooled = np.concatenate([*kept, np.abs(batch) if take == "max-abs" else batch])
            kept = [np.array([operation(pooled)])]
    if not kept:
        raise ValueError("nothing was found")
    result = np.concatenate(kept) / (count if take == "mean" else 1)
    _require_finite(result)
    return result if take == "all" else float(result[0])


def goes_beyond(other: float, extreme: float, take: Take | None) -> bool:
    """Whether `other` would clearly be taken in place of the `extreme`."""
    return (extreme - other if take == "min" else other - extreme) > _BEYOND * abs(extreme)


def _require_finite(numbers: Array) -> None:
    if not np.isfinite(numbers).all():
        raise ValueError(f"a value is {numbers[~np.isfinite(numbers)][0]}")
