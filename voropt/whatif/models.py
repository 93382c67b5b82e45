"""A saved model as the subject of a page. It holds no analyses, no objective and no limits."""

from collections import defaultdict
from typing import Any

import numpy as np

from optimizers.modelling.validation import DEVIATE
from problems.units import Units
from problems.variables import Choice, Variable
from surrogate.export.description import Description, Input, description_of
from surrogate.export.graph import Node, as_node, count_numbers
from surrogate.export.models.blind_spots import widened
from voropt.report.numbers.ranges import of_kind
from voropt.tables.accuracy import accuracy_warnings, saved_errors
from voropt.tables.units import stem, without_unit
from voropt.whatif.subject import MOST_NUMBERS, Band, Response, Subject

MOST_LISTED = 12  # entries of an array that are shown one by one
_GRADES = {"rough": "fair"}  # as a study's page words them


def of_model(model: Any, title: str) -> Subject:
    found = description_of(model)
    kinds = getattr(model, "metadata_", {}).get("kinds")
    variables = {one.name: _variable(one, kinds if isinstance(kinds, dict) else {}) for one in found.inputs}
    pairs = zip(variables.values(), found.inputs, strict=True)
    start = np.array([variable.encode(variable.decode(one.start)) for variable, one in pairs])
    units = Units({one.name: one.unit for one in found.quantities if without_unit(one.name) == one.name})
    std, notices = found.checked_std(), [*accuracy_warnings(saved_errors(model)), *found.notes]
    if std is not None and count_numbers([found.value, std]) > MOST_NUMBERS:
        std = None
        notices.append(
            "The model's standard errors are too large for a page, so its held-out errors stand in."
        )
    reach = DEVIATE * (_held_out_std(found) if std is None else std)
    responses = _responses(found, std is not None)
    band = Band(found.value, found.value - reach, found.value + reach)
    # The middle 80 % of a normal distribution, which is how a study's spreads are measured.
    spreads = {one.name: 2.56 * float(model.output_stds_[one.entries].max()) for one in responses}
    subject = Subject(title, variables, units, start, "middle of the ranges", responses, band)
    subject.doubts = [(f"Here {doubt.text}.", doubt.here) for doubt in found.doubts]
    subject.spreads, subject.notices = spreads, notices
    return subject


def _variable(one: Input, kinds: dict[str, Any]) -> Variable:
    return Choice(one.labels) if one.labels else of_kind(kinds.get(one.name), one.low, one.high)


def _held_out_std(found: Description) -> Node:
    errors = as_node([output.error or 0.0 for output in found.outputs])
    return widened(found.model._surveyed(), found.columns, found.value, errors)


def _responses(found: Description, has_std: bool) -> list[Response]:
    """The outputs ``y[0]``, ``y[1]``, ... of a long array are one response, with its worst entry's grade."""
    arrays = defaultdict(list)
    for j, name in enumerate(found.names):
        arrays[stem(name)].append(j)
    responses = []
    for name, entries in arrays.items():
        whole = len(entries) > MOST_LISTED
        for own in [entries] if whole else [[j] for j in entries]:
            outputs = [found.outputs[j] for j in own]
            qualities = {output.quality or "untested" for output in outputs}
            grade = next((word for word in ("poor", "untested", "rough") if word in qualities), "good")
            largest = max(outputs, key=lambda output: output.error or 0.0)
            has_band = has_std or all(output.error is not None for output in outputs)
            remark = largest.accuracy.partition(" (")[0]
            if found.model._probabilities()[own].any():  # which is itself the measure of doubt
                has_band, remark = False, "a probability"
            label = name if whole else outputs[0].name
            responses.append(Response(label, own, _GRADES.get(grade, grade), remark, has_band))
    return responses
