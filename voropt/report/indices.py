"""`sensitivity`: which inputs matter."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optimizers import Result, Study
from optimizers.results.snapshot import Snapshot
from problems.errors import shorten
from voropt.report.errors import ReportError
from voropt.report.numbers.run import is_comparison, open_run
from voropt.studyfile.location import is_study

if TYPE_CHECKING:
    import pandas as pd

    from optimizers.modelling.whole_box.sensitivities import Sensitivities


def sensitivity(
    source: Any, *, responses: Sequence[str] | str = (), variables: Sequence[str] | str = ()
) -> "pd.DataFrame":
    """Sobol indices: each input's share of each response's variance over the whole box. It costs no analysis.

    Parameters
    ----------
    source
        A `Result` or a `Study`; one of our fitted models; a comparison; a DataFrame; or the path of a study,
        a saved model or a table.
    responses
        Which to apportion. A table's must be named.
    variables
        A table's inputs. By default its other columns.

    Returns
    -------
    A row for each `response` and `variable`. `first` is the share that the variable causes alone, and `total`
    that with its interactions. `first_low` to `first_high` and `total_low` to `total_high` are intervals, and
    `error` is the model's RMSE over the response's standard deviation. If the model is poor, or the inputs
    are correlated, there is a warning, which ``attrs["warnings"]`` keeps too.
    """
    return tabulate(warned(find_sensitivities(source, as_list(responses), as_list(variables))))


def warned(found: "Sensitivities") -> "Sensitivities":
    for sentence in found.warnings:
        warnings.warn(sentence, stacklevel=3)
    return found


def as_list(names: Sequence[str] | str) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def find_sensitivities(source: Any, responses: list[str], variables: list[str]) -> "Sensitivities":
    import pandas as pd

    from surrogate.core.base import Surrogate
    from surrogate.core.saving import load_model
    from voropt.report.numbers import sensitivities
    from voropt.tables import Table, read_table
    from voropt.tables.selection import Roles, select

    if isinstance(source, str | os.PathLike) and not is_study(path := Path(source).expanduser()):
        source = load_model(path) if is_model(path) else read_table(path, expect=[*responses, *variables])
    if isinstance(source, pd.DataFrame):
        source = Table(source.rename(columns=str), "The table")
    if isinstance(source, Table):
        if not responses:
            raise ReportError(f"Name the table's outputs with responses=[...]. {source.describe_columns()}")
        return sensitivities.of_dataset(select(source, Roles(responses, variables)))
    if variables:
        raise ReportError("Only a table takes variables. Leave that argument out.")
    if is_comparison(source):
        return sensitivities.of_comparison(source, responses)
    if isinstance(source, Surrogate) and source.__sklearn_is_fitted__():
        return sensitivities.of_model(source, responses)
    if isinstance(source, Result | Study | Snapshot | str | os.PathLike):
        return sensitivities.of_run(open_run(source), responses)
    raise ReportError(
        f"Give a result, a study, a table or a fitted model of voropt's, not {shorten(repr(source))}. "
        "For another library's model, give compare(table, outputs=..., models={'name': model})."
    )


def is_model(path: Path) -> bool:
    """Whether the file is meant as a saved model, rather than as a table."""
    from surrogate.core.saving import FORMAT

    if path.suffix.lower() == ".json" or not path.is_file():
        return path.suffix.lower() == ".json"
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(200)


def tabulate(found: "Sensitivities") -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    (first, total), count = found.indices, len(found.free)
    columns = {
        "response": np.repeat(found.responses, count),
        "variable": list(found.free) * len(found.responses),
    }
    numbers = {"first": first.value, "total": total.value, "first_low": first.low, "first_high": first.high}
    numbers |= {"total_low": total.low, "total_high": total.high, "error": np.repeat(found.errors, count)}
    table = pd.DataFrame(columns | {name: values.ravel() for name, values in numbers.items()})
    table.attrs = {"warnings": found.warnings, "notes": found.notes}
    return table
