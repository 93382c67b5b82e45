"""From a Parquet file, which knows its names and types, to rows of cells."""

from collections.abc import Iterator
from decimal import Decimal
from importlib.util import find_spec
from typing import Any

from voropt.tables.cells import Row, typed_cell
from voropt.tables.errors import TableError, check_bytes, check_size
from voropt.tables.layout import Layout, squared


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and not data[4:5].isalnum() and data[4:5] not in b" ,;\t_"


def read_parquet(data: bytes) -> Layout:
    """A row's line is its number. A column of lists becomes ``name[0]``, ``name[1]``, ..."""
    if find_spec("pyarrow") is None:
        raise TableError("Reading Parquet needs pyarrow. Install it with: pip install 'voropt[parquet]'")
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pyarrow.BufferReader(data))
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        width = file.metadata.num_columns
        check_size(sum(group.column(j).num_values for group in groups for j in range(width)), width)
        check_bytes(sum(group.total_byte_size for group in groups), "Unpacked, it")
        table = file.read(use_threads=False)
        columns = [
            part
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not name.startswith("__index_level_")  # pandas' row numbers
            for part in _flat(name, column.to_pylist())
        ]
    except (pyarrow.ArrowException, OSError) as error:
        raise TableError("It is a damaged Parquet file. Write it again, or save it as CSV.") from error
    records = zip(*(values for _, values in columns), strict=True)
    rows = [Row(line, [typed_cell(value) for value in record]) for line, record in enumerate(records, 1)]
    return squared([name for name, _ in columns], rows, False, [])


def _flat(name: str, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    length = max((len(value) for value in values if isinstance(value, list)), default=0)
    check_size(length * len(values), length)
    for j in range(length):
        yield f"{name}[{j}]", [value[j] if j < len(value or ()) else None for value in values]
    if not length:
        yield name, [float(value) if isinstance(value, Decimal) else value for value in values]
