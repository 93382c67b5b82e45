"""Making sure that a response is in one unit through a whole study."""

from collections.abc import Mapping

from optimizers.record.record import Record
from problems.errors import ProblemError
from problems.external.units import conversion, units_differ


def require_same_units(record: Record, units: Mapping[str, str]) -> None:
    """Raise ProblemError if a program printed a response in use in another unit than it did before.

    The design is not at fault, so it is no failure. Nor is the value converted unasked: a constraint's limit
    would then be in whichever unit came first.
    """
    for name in filter(units.__contains__, record.problem.responses):
        unit = units[name]
        first = next((analysis for analysis in record.usable if name in analysis.units), None)
        if first is None or not units_differ(before := first.units[name], unit):
            continue
        remedy = "Make the program print one unit"
        if before and conversion(unit, before):
            remedy = (
                f"To convert it, give the response unit = {before!r} under [responses], and run again with "
                "--on-change keep"
            )
        raise ProblemError(
            f"The unit of {name!r} changed: it is {_named(unit)} now, but was {_named(before)} in analysis "
            f"{first.number}. {remedy}. If that word is no unit, give the response unit = ''."
        )


def _named(unit: str) -> str:
    return f"in {unit}" if unit else "without a unit"
