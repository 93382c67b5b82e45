"""Dakota's file protocol, so that an existing analysis driver works unchanged."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from problems.array_variables import entries_among
from problems.errors import AnalysisError, ProblemError, shorten, suggestion
from problems.external.numbers import parse_number
from problems.external.settings import OneOrMore, PathText, Settings
from problems.external.text import read_blocks
from problems.variables import Choice, Variable

MAX_RESULTS_BYTES = 64 * 2**20  # it is read whole; a larger one is a log under the wrong name

# A bracket inside a word belongs to a label, as in stress[1].
_GRADIENTS = re.compile(r"(?<!\S)\[|\[(?=\s|[^\]]*[\s.])")
_CONTINUOUS, _INTEGER, _STRING, _DISCRETE_REAL = range(4)
_APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


class Dakota(Settings):
    """`responses` are in the order that the driver writes them. `state` names Dakota's state variables."""

    responses: Annotated[OneOrMore[str], Field(min_length=1)]
    format: Literal["standard", "aprepro"] = "standard"
    gradients: bool = False
    labeled: bool = False
    parameters_file: PathText = "params.in"
    results_file: PathText = "results.out"
    file_tag: bool = False
    verbatim: bool = False
    components: OneOrMore[str] = []
    state: OneOrMore[str] = []

    def check(self, variables: Collection[str]) -> None:
        for name in [*variables, *self.responses]:
            if len(name.split()) != 1:
                raise ProblemError(f"Dakota's files cannot hold the name {name!r}. Leave out the blanks.")
        for name in self.state:
            if name not in variables and f"{name}[0]" not in variables:
                hint = suggestion(name, variables)
                raise ProblemError(f"The state variable {name!r} is no variable.{hint}")

    def file_names(self, number: int) -> tuple[str, str]:
        tag = f".{number}" if self.file_tag else ""
        return self.parameters_file + tag, self.results_file + tag

    def arguments(self, words: list[str], number: int) -> list[str]:
        """The driver's arguments, with the two files filled in and appended."""
        parameters, results = self.file_names(number)
        words = [word.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results) for word in words]
        return words if self.verbatim else [*words, parameters, results]

    def parameters(
        self, x: Mapping[str, Any], variables: Mapping[str, Variable], number: int, driver: str
    ) -> str:
        """The parameters file. Variables are in Dakota's order, for drivers that read by position."""
        order, active = self._order(x, variables)
        request = 3 if self.gradients else 1
        blocks: dict[str, list[tuple[str, Any]]] = {
            "variables": [(name, x[name]) for name in order],
            "functions": [(f"ASV_{i}:{name}", request) for i, name in enumerate(self.responses, 1)],
            "derivative_variables": [(f"DVV_{i}:{v}", order.index(v) + 1) for i, v in enumerate(active, 1)],
            "analysis_components": [(f"AC_{i}:{driver}", text) for i, text in enumerate(self.components, 1)],
        }
        rows = [row for tag, block in blocks.items() for row in [(self._tag(tag), len(block)), *block]]
        rows += [(self._tag("eval_id"), number), (self._tag("metadata"), 0)]
        return "".join(self._line(tag, value) for tag, value in rows)

    def results(self, path: Path, x: Mapping[str, Any], variables: Mapping[str, Variable]) -> dict[str, Any]:
        """The responses in a results file, with their gradients if it has them."""
        if not path.is_file():
            raise AnalysisError(f"The driver did not write {path.name}.")
        if path.stat().st_size > MAX_RESULTS_BYTES:
            raise AnalysisError(f"{path.name} is larger than {MAX_RESULTS_BYTES >> 20} MB.")
        text = "".join(read_blocks(path)).strip()
        if text[:4].lower() == "fail":
            raise AnalysisError(f"The driver reported a failure in {path.name}: {shorten(text, 200)}")
        try:
            return self._parse(text, self._order(x, variables)[1])
        except ValueError as error:
            raise AnalysisError(f"{path.name}: {error}.") from None

    def _parse(self, text: str, active: list[str]) -> dict[str, Any]:
        head = _GRADIENTS.split(text, maxsplit=1)[0]
        pairs = _values_and_labels(head)
        labels = [label for _, label in pairs]
        if len(pairs) != len(self.responses):
            raise ValueError(f"{len(pairs)} values for the {len(self.responses)} responses in the study")
        # Position decides, as in Dakota, unless the labels are the responses in another order.
        names = labels if sorted(labels) == sorted(self.responses) else self.responses
        if self.labeled and names != labels:
            found = shorten(" ".join(labels)) or "missing"
            raise ValueError(f"the labels are {found}, not {shorten(' '.join(names))}")
        if not self.gradients:
            return {name: value for name, (value, _) in zip(names, pairs, strict=True)}
        without_hessians = re.split(r"\[\s*\[", text[len(head) :])[0]
        rows = [
            list(map(parse_number, row.split())) for row in re.findall(r"\[([^\[\]]*)\]", without_hessians)
        ]
        if len(rows) != len(names) or any(len(row) != len(active) for row in rows):
            raise ValueError(f"expected {len(names)} gradients in [ ], each of {len(active)} numbers")
        return {
            name: {"value": value, "gradient": dict(zip(active, row, strict=True))}
            for name, (value, _), row in zip(names, pairs, rows, strict=True)
        }

    def _order(self, x: Mapping[str, Any], variables: Mapping[str, Variable]) -> tuple[list[str], list[str]]:
        """All variables in the file's order, and those that gradients are taken by.

        Another stage's output is a state variable.
        """

        def kind(name: str) -> int:
            variable = variables.get(name)
            values = variable.values if isinstance(variable, Choice) else [x[name]]
            if isinstance(values[0], str):
                return _STRING
            if all(isinstance(value, int) for value in values):
                return _INTEGER
            return _DISCRETE_REAL if isinstance(variable, Choice) else _CONTINUOUS

        state = {entry for name in self.state for entry in (name, *entries_among(name, x))}
        state |= x.keys() - (variables or x).keys()
        order = sorted({**variables, **x}, key=lambda name: (name in state, kind(name)))
        return order, [name for name in order if kind(name) == _CONTINUOUS and name not in state]

    def _tag(self, standard: str) -> str:
        return _APREPRO_TAGS[standard] if self.format == "aprepro" else standard

    def _line(self, tag: str, value: Any) -> str:
        value = int(value) if isinstance(value, bool) else value
        text = f"{value:.15e}" if isinstance(value, float) else str(value)
        if self.format == "standard":
            return f"{'':21}{text:>22} {tag}\n"
        text = f'{"":21}"{text}"' if isinstance(value, str) else text
        return f"{'':20}{{ {tag:<15} = {text:>22} }}\n"


def _values_and_labels(text: str) -> list[tuple[float, str]]:
    """A word is the label of the number before it. Stars are a number that overflowed its field."""
    pairs: list[tuple[float, str]] = []
    for token in text.split():
        try:
            pairs.append((parse_number(token), ""))
        except ValueError:
            if not pairs or pairs[-1][1] or token.startswith("**"):
                raise
            pairs[-1] = pairs[-1][0], token
    return pairs
