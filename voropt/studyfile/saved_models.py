"""Saved models in the place of an analysis."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizers.results.predicted import STD_SUFFIX
from problems.array_variables import flattened
from problems.errors import ProblemError, shorten, suggestion
from problems.external.fingerprints import hash_path
from problems.external.inputs import find_path
from problems.problem import Problem
from problems.units import Units
from problems.variables import Choice, Design, Integer, Variable, is_named, is_switch
from surrogate.comparison.categories import label_positions
from surrogate.core import failed_parts
from surrogate.core.saving import load_model
from voropt.named_model import NamedModel
from voropt.tables import Table
from voropt.tables.accuracy import saved_errors
from voropt.tables.predictions import true_level
from voropt.tables.units import without_unit

THIN = 0.2  # a combination of standardised inputs with less variance than this was hardly explored
BAND = 3.0  # its standard deviations either way, which hold nearly all samples, and so count as explored
_ENTRY = re.compile(r"(.+)\[\d+\]")


class SavedModels:
    """Returns each output, and its standard error as ``name_std`` where the model gives one.

    `predicted` is what the journal keeps, to qualify the answer with: see optimizers/results/predicted.py.
    """

    def __init__(self, files: Sequence[str], base: Path, problem: Problem) -> None:
        self._models = [_Matched(file, find_path(base, file), problem) for file in files]
        outputs = [name for model in self._models for name in model.columns]
        for name in outputs:
            if outputs.count(name) > 1 or name in problem.variables:
                twin = "a variable" if name in problem.variables else "another model's output"
                raise ProblemError(f"The output {name!r} has the name of {twin}. Leave one of them out.")
        known = outputs + [n + STD_SUFFIX for m in self._models if m.named.has_std for n in m.columns]
        self.all_responses = tuple(known)
        for name in problem.responses:
            if name not in known:
                hint = suggestion(name, [*map(without_unit, known), *problem.variables])
                raise ProblemError(
                    f"The problem uses {name!r}, which no model predicts.{hint} "
                    f"The outputs are {shorten(', '.join(outputs), 400)}."
                )
        self._refuse_certainty(problem)
        inputs = [name for model in self._models for name in model.variables.values()]
        for model in self._models:
            model.refuse_other_levels({n: v for n, v in problem.variables.items() if n not in inputs})
        for name in problem.unused(inputs):
            warnings.warn(f"No model or formula uses {name!r}, so its value means nothing.", stacklevel=1)
        self.fingerprint = {f"model {model.file}": hash_path(model.path) for model in self._models}
        self.predicted = {
            "files": list(files),
            "bands": [band for model in self._models for band in model.bands()],
            "empty": [part for model in self._models for part in model.empty_parts(problem.responses)],
            "outputs": {name: facts for model in self._models for name, facts in model.accuracy()},
        }

    def _refuse_certainty(self, problem: Problem) -> None:
        """No design has a probability of 0 or 1, or of just any one value."""
        chances = {name for model in self._models for name, facts in model.accuracy() if "chance" in facts}
        for one in problem.constraints:
            if (name := one.quantity.bare_name) in chances and not one.limit.names:
                limit = float(np.max(one.limit({})))
                if one.equality or not 0 < limit < 1:
                    raise ProblemError(
                        f"In {one.text!r}, the model gives {name} as a probability, which is never quite 0 "
                        f"or 1. Say how sure it must be, as in '{name} >= 0.9' or '{name} <= 0.1'."
                    )

    def size(self, response: str) -> int:
        """The number of its entries, or 0 for a standard error."""
        return sum(len(model.columns.get(response, ())) for model in self._models)

    def require_units(self, units: Units) -> None:
        """Raise TableError if the name of a model's column states another unit."""
        for model in self._models:
            table, named = Table(pd.DataFrame(), model.file), model.named
            for column, name in model.variables.items():
                table.require_unit(column, name, units.of(name))
            for name, places in model.columns.items():
                for i, place in enumerate(places):
                    entry = f"{name}[{i}]" if len(places) > 1 else name
                    table.require_unit(named.outputs[place], entry, units.of(entry))

    def __call__(self, x: Design) -> dict[str, Any]:
        x = flattened(x)
        return {name: value for model in self._models for name, value in model.predict(x).items()}


class _Matched:
    """One model, with its inputs and outputs under the problem's names."""

    def __init__(self, file: str, path: Path, problem: Problem) -> None:
        self.file, self.path = file, path
        self.named = named = NamedModel(load_model(path))
        self.variables = {column: name for name, column in _match(problem.variables, named.inputs).items()}
        for column in named.inputs:
            if column not in self.variables:
                if column in named.categories:
                    allowed = f"{{ choice = {named.categories[column]} }}"
                else:
                    allowed = "[{:.6g}, {:.6g}]".format(*named.ranges[column])
                key = column if re.fullmatch(r"\w+", column, re.ASCII) else f'"{column}"'
                free = [name for name in problem.variables if name not in self.variables.values()]
                raise ProblemError(
                    f"{file} needs the input {column!r}.{suggestion(column, free)} Add it to [variables], "
                    f"as a constant or over the model's range: {key} = {shorten(allowed, 300)}"
                )
            self._check(self.variables[column], problem.variables[self.variables[column]], column)
        self.columns: dict[str, list[int]] = {}
        for j, output in enumerate(named.outputs):
            entry = None if output in problem.responses else _ENTRY.fullmatch(without_unit(output))
            self.columns.setdefault(entry[1] if entry else output, []).append(j)
        wanted = [name.removesuffix(STD_SUFFIX) for name in problem.responses]
        renamed = {column: name for name, column in _match(wanted, list(self.columns)).items()}
        self.columns = {renamed.get(name, name): places for name, places in self.columns.items()}

    def _check(self, name: str, variable: Variable, column: str) -> None:
        labels = self.named.categories.get(column)
        if labels is None and is_named(variable) and not is_switch(variable):
            raise ProblemError(f"{self.file} takes {name!r} as a number. Give it bounds, not names.")
        if labels is None:
            return
        values: Any = variable.values if isinstance(variable, Choice) else (variable.lower, variable.upper)
        if isinstance(variable, Integer):
            values = range(variable.lower, variable.upper + 1)[: len(labels) + 1]
        continuous = not isinstance(variable, Choice | Integer) and variable.lower != variable.upper
        if continuous or label_positions(pd.Series(values), labels).isna().any():
            raise ProblemError(
                f"{self.file} knows {name!r} only as one of these labels. "
                f"Choose among them: {{ choice = {shorten(str(labels), 300)} }}"
            )

    def refuse_other_levels(self, variables: dict[str, Variable]) -> None:
        """A model of several fidelities would give its true level's values under any level's name."""
        if not (level := true_level(self.named.model)):
            return
        for name in _match(variables, [level[0]]):
            variable = variables[name]
            values = pd.Series([variable.decode(end) for end in (variable.lower, variable.upper)])
            if label_positions(values, [level[1]]).isna().any():
                raise ProblemError(
                    f"{self.file} predicts only {'='.join(level)}, and no other level. "
                    f"Leave {name!r} out of [variables]."
                )

    def predict(self, x: Design) -> dict[str, Any]:
        row = {column: [x[name]] for column, name in self.variables.items()}
        parts = self.named.predict(row, return_std=True) if self.named.has_std else [self.named.predict(row)]
        return {
            name + suffix: np.ravel(values)[places]
            for values, suffix in zip(parts, ("", STD_SUFFIX), strict=False)
            for name, places in self.columns.items()
            if not suffix or name + suffix not in self.columns
        }

    def accuracy(self) -> Iterator[tuple[str, dict[str, Any]]]:
        is_chance, saved = self.named.model._probabilities(), saved_errors(self.named.model)
        for name, places in self.columns.items():
            both = np.array([self.named.errors, self.named.model.output_stds_])[:, places]
            error, spread = np.sqrt(np.mean(both**2, axis=1)).tolist()
            facts: dict[str, Any] = {"error": error if np.isfinite(error) else None, "spread": spread}
            if is_chance[places].all():
                qualities = [saved.get(self.named.outputs[j], {}).get("quality") for j in places]
                facts["chance"] = next((one for one in qualities if one != "good"), "good") or "untested"
            yield name, facts

    def empty_parts(self, used: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Where the table had no values of the `used` responses, in terms of the problem's variables."""
        named = self.named
        outputs = [named.outputs[j] for name in used for j in self.columns.get(name, ())]
        for part in failed_parts.concerning(named.empty_parts, outputs):
            sides = []
            for column, (low, high) in part["bounds"].items():
                source = (
                    column
                    if column in named.inputs
                    else next(name for name in named.categories if column.startswith(f"{name}="))
                )
                label = None if source == column else column[len(source) + 1 :]
                sides.append({"variable": self.variables[source], "label": label, "low": low, "high": high})
            yield {"sides": sides, "lack": failed_parts.lack(part), "runs": failed_parts.describe(part)}

    def bands(self) -> Iterator[dict[str, Any]]:
        """Where the samples lie: within each input's range, and near the thin axes of their correlation.

        Each band is low <= weights . x <= high. An eigenvector v of the correlation, of small eigenvalue l,
        gives the weights v / std, and the ends weights . mean -+ BAND sqrt(l).
        """
        named, moments = self.named, self.named.model.input_moments_
        for column, (low, high) in named.ranges.items():
            yield {"weights": {self.variables[column]: 1.0}, "low": low, "high": high}
        places = [j for j, column in enumerate(named.sources) if len(set(named.ranges.get(column, ()))) > 1]
        if moments is None or len(places) < 2:
            return
        names = [self.variables[named.sources[j]] for j in places]
        low, high = named.model.input_ranges_[:, places]
        mean = low + (high - low) * moments.mean[places]
        std = (high - low) * np.sqrt(np.diag(moments.covariance)[places])
        variances, axes = np.linalg.eigh(moments.correlation()[np.ix_(places, places)])
        for variance, axis in zip(variances, axes.T, strict=True):
            if variance < THIN:
                centre, reach = float(axis / std @ mean), BAND * float(np.sqrt(max(variance, 1e-8)))
                weights = dict(zip(names, (axis / std).tolist(), strict=True))
                tied = [name for name, a in zip(names, abs(axis), strict=True) if a > abs(axis).max() / 3]
                yield {"weights": weights, "low": centre - reach, "high": centre + reach, "tied": tied}


def _match(names: Any, columns: list[str]) -> dict[str, str]:
    """As a table's columns are found: in any letter case, and with or without a unit."""
    return Table(pd.DataFrame(columns=columns), "The model").match(names)
