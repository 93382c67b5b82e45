"""Reading what an analysis returns."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from problems.array_variables import entry_names
from problems.arrays import Array, real_array
from problems.errors import AnalysisError, shorten, suggestion
from problems.problem import DEFAULT_OBJECTIVE, Problem

Responses = dict[str, float | Array]
Gradients = dict[str, dict[str, float | Array]]  # by response, then by variable


class PrintedResponses(dict[str, Any]):
    """What a program printed. `units` has "" where it printed none, and `origins` a place and its text."""

    units: Mapping[str, str] = {}
    origins: Mapping[str, tuple[str, str]] = {}


def read_responses(problem: Problem, output: Any) -> tuple[Responses, Gradients]:
    """Split an analysis's output into values and gradients, each a float or a 1-D array.

    Raises AnalysisError when a response that the problem uses is not a finite number. Others are
    left out if they are not. A variable that a gradient does not name has an unknown derivative.
    """
    if output is None:
        raise AnalysisError("The analysis returned None. Return a dict of responses, or one number.")
    if hasattr(output, "_asdict"):  # a named tuple
        output = output._asdict()
    elif is_dataclass(output):
        output = {field.name: getattr(output, field.name) for field in fields(output)}
    elif hasattr(output, "keys"):
        output = dict(output)
    if not isinstance(output, dict) or output.keys() == {"value", "gradient"}:
        output = {problem.responses[0] if len(problem.responses) == 1 else DEFAULT_OBJECTIVE: output}
    responses: Responses = {}
    gradients: Gradients = {}
    for name, given in output.items():
        if name in problem.array_sizes:
            continue  # an echo of the input
        entry = given if isinstance(given, Mapping) else {"value": given}
        value = _numbers(entry.get("value"))
        if value is None:
            if name in problem.responses:
                shown = "masked" if given is np.ma.masked else shorten(str(given))
                raise AnalysisError(f"Response {name!r} is {shown}, not a finite number.")
            continue
        responses[str(name)] = value
        if entry.get("gradient") is not None:
            gradients[str(name)] = _gradient(problem, name, entry["gradient"], np.size(value))
    if not responses and not problem.has_objective:
        raise AnalysisError("The analysis returned no finite number.")
    return responses, gradients


def _numbers(given: Any) -> float | Array | None:
    """None unless they are all finite and real. Text is no number, even if it reads as one."""
    try:
        array = real_array(given).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
    if not array.size or not np.isfinite(array).all() or np.asarray(given).dtype.kind not in "biufO":
        return None
    return float(array[0]) if array.size == 1 else array


def _gradient(problem: Problem, name: str, given: Any, entries: int) -> dict[str, float | Array]:
    if not isinstance(given, Mapping):
        raise AnalysisError(f"The gradient of {name!r} must be a dict of derivatives by variable name.")
    gradient = {}
    for variable, derivative in _by_entry(problem, name, given, entries).items():
        if variable not in problem.variables:
            hint = suggestion(variable, problem.variables)
            raise AnalysisError(f"The gradient of {name!r} names {variable!r}, which is no variable.{hint}")
        slope = _numbers(derivative)
        if slope is None:
            continue  # the value is still worth keeping
        if np.size(slope) != entries:
            raise AnalysisError(
                f"{name!r} has {entries} entries, but its derivative by {variable!r} has {np.size(slope)}."
            )
        gradient[variable] = slope
    return gradient


def _by_entry(problem: Problem, name: str, given: Mapping[str, Any], entries: int) -> dict[str, Any]:
    """The derivatives, with that by an array variable, (entries, size), split into its columns."""
    split: dict[str, Any] = {}
    for variable, derivative in given.items():
        if (size := problem.array_sizes.get(variable)) is None:
            split[variable] = derivative
        elif derivative is not None:
            dense = derivative.toarray() if hasattr(derivative, "toarray") else derivative
            try:
                table = real_array(dense)
            except (TypeError, ValueError, OverflowError):  # each column is then judged by itself
                table = np.ma.asarray(dense, object)
            flat = table.shape == (entries * size,) and 1 in (entries, size)
            if table.shape != (entries, size) and not flat:
                raise AnalysisError(
                    f"The derivative of {name!r} by the array {variable!r} has shape {table.shape}. Give "
                    f"{(entries, size)}: a row for each of its entries, and a column for each of the array's."
                )
            split |= zip(entry_names(variable, size), table.reshape(entries, size).T, strict=True)
    return split
