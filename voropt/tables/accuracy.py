"""The held-out errors that `voropt fit` saves with a model, and what must be said of them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from surrogate.comparison.fidelity import jump_in_words
from surrogate.comparison.pass_fail import record_in_words
from surrogate.comparison.rare_labels import label_in_words
from surrogate.core.arrays import Array
from voropt.tables.errors import listing

KEY = "held_out"
MOST_WARNINGS = 5  # on single outputs, of which a field has thousands
Errors = dict[str, dict[str, Any]]  # by output, as `held_out_errors` in surrogate.comparison gives them


def saved_errors(model: Any) -> Errors:
    """Those in a model's metadata. A file from Python may have none, or anything under that key."""
    saved = getattr(model, "metadata_", {}).get(KEY)
    return {name: own for name, own in saved.items() if _is_whole(own)} if isinstance(saved, dict) else {}


def _is_whole(errors: Any) -> bool:
    if not isinstance(errors, dict):
        return False
    kind = type(None) if errors.get("quality") == "untested" else int | float
    return all(isinstance(errors.get(key), kind) for key in ("rmse", "nrmse"))


def rmse_of(errors: Errors, outputs: Iterable[str]) -> Array:
    """(outputs,), NaN where it is unknown."""
    return np.array([errors.get(name, {}).get("rmse") for name in outputs], dtype=float)


def worst_first(errors: Errors) -> list[str]:
    return sorted(errors, key=lambda name: -(errors[name].get("nrmse") or 0))


def accuracy_warnings(errors: Errors) -> list[str]:
    """A sentence for the outputs that are poor, one for the rough, and one for the untested."""
    amounts = [name for name in worst_first(errors) if "chances" not in errors[name]]
    poor, rough, untested = (
        [name for name in amounts if errors[name].get("quality") == quality]
        for quality in ("poor", "rough", "untested")
    )
    warnings = [text for name, own in errors.items() if (text := _own_warning(name, own))][:MOST_WARNINGS]
    if poor:
        warnings.append(
            f"The model is not good enough to use for {_sizes(poor, errors)}. "
            "Add samples, narrow the ranges, or look for a faulty row or an input that is missing."
        )
    if rough:
        warnings.append(f"The model is only a rough guide for {_sizes(rough, errors)}.")
    if untested:
        warnings.append(
            f"The model's error is unknown for {listing(untested)}: too few rows to hold any out."
        )
    return warnings


def _own_warning(name: str, errors: dict[str, Any]) -> str | None:
    """For a pass or fail, a jump from cheap rows, or a rare label. A file may hold anything there."""
    with suppress(TypeError, ValueError, LookupError):
        if "jump" in errors:
            return jump_in_words(name, errors["jump"])
        if "label" in errors:
            return (
                f"The held-out error of {name} does not hold everywhere: {label_in_words(errors['label'])}."
            )
        if "chances" in errors and errors["quality"] != "good":
            verdict = "not good enough to use" if errors["quality"] == "poor" else "only a rough guide"
            return f"The model is {verdict} for {name}: {record_in_words(errors['chances'])}."
    return None


def _sizes(names: list[str], errors: Errors) -> str:
    first = errors[names[0]]
    size = f"{first['rmse']:.3g}, or {100 * first['nrmse']:.0f} % of the output's standard deviation"
    if len(names) == 1:
        return f"{listing(names)}: its held-out error is {size}"
    return f"{listing(names, 5)}. The held-out error of the first, which is the worst, is {size}"
