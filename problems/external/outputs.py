"""From a finished analysis's folder to its responses."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from problems.errors import AnalysisError
from problems.external.program_settings import ProgramSettings
from problems.external.readers.base import find_output
from problems.external.readers.column import ColumnReader
from problems.external.readers.curve import resample
from problems.external.readers.named import named_readings
from problems.external.readers.reading import Reading
from problems.responses import PrintedResponses
from problems.variables import Design, Variable


def result_files(settings: ProgramSettings, number: int) -> set[str]:
    names = [settings.output, *(each.file for each in [*settings.responses.values(), *settings.success])]
    return {*filter(None, names), *(settings.dakota.file_names(number)[1:] if settings.dakota else [])}


def remove_stale(folder: Path, results: Collection[str]) -> None:
    """Remove results that came in with a copied folder, which a failing solver would leave to be read."""
    for name in results:
        try:
            path = find_output(folder, name)
        except ValueError:
            continue
        if path.parent.resolve().is_relative_to(folder):  # never through a link
            path.unlink()


def read_outputs(
    settings: ProgramSettings, folder: Path, number: int, x: Design, variables: Mapping[str, Variable]
) -> Any:
    """The responses, with their units; or the one number that the output holds.

    What the output names by itself is overridden by the responses that have readers.
    """
    if dakota := settings.dakota:
        results = dakota.results(folder / dakota.file_names(number)[1], x, variables).items()
        readings = {name: Reading(value, place=f"value {i}") for i, (name, value) in enumerate(results, 1)}
    else:
        try:
            path = find_output(folder, settings.output)
        except ValueError as error:
            raise AnalysisError(f"The output {settings.output}: {error}.") from None
        # Solvers echo their input, and a variable is no response.
        named = named_readings(path, settings.encoding)
        readings = {name: reading for name, reading in named.items() if name not in x}
    readings = _with_readers(readings, settings, folder)
    if not readings:
        raise AnalysisError(
            f"No response was found in {settings.output}. Print lines of 'name = value' or a JSON object, "
            "or say in [responses] how to read them."
        )
    if readings.keys() == {""}:
        return readings[""].value
    responses = PrintedResponses({name: reading.value for name, reading in readings.items() if name})
    responses.units = {name: reading.unit for name, reading in readings.items() if reading.unit is not None}
    responses.origins = {name: (reading.place, reading.text) for name, reading in readings.items()}
    return responses


def _with_readers(
    readings: dict[str, Reading], settings: ProgramSettings, folder: Path
) -> dict[str, Reading]:
    curves = {}
    for name, reader in settings.responses.items():
        readings[name] = reader.reading(folder, name, settings.encoding)
        if isinstance(reader, ColumnReader) and reader.along and reader.along not in settings.responses:
            abscissae = reader.abscissae().reading(folder, reader.along, settings.encoding)
            readings[name] = resample({name: reader}, {name: readings[name], reader.along: abscissae})[name]
        elif reader.along:
            curves[name] = reader
    return resample(curves, readings)
