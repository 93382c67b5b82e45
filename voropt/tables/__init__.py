"""Tables as people save them: bytes -> text -> rows of cells -> header and data -> typed columns."""

from voropt.tables.errors import TableError
from voropt.tables.reading import read_table
from voropt.tables.table import Table
from voropt.tables.writing import write_csv, write_table

__all__ = ["Table", "TableError", "read_table", "write_csv", "write_table"]
