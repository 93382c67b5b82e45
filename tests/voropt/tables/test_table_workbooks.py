import datetime
import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from voropt.tables import TableError, read_table, write_table

ROWS = [["x", "y"], [1.234, 2], [3.456, 4]]


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_titles_units_dates_and_numbers_stored_as_text(save):
    day = datetime.date(2024, 5, 1)
    rows = [["Tests"], [], [None, "day", "x", "y"], [None, None, "mm", "N"]]
    rows += [[None, day, 1.234, "2,5"], [None, day, 3.456, "#N/A"], [None, "Total", 4.69, 2.5]]
    table = read_table(save(Notes=[["Read me"]], Data=rows))
    assert table.frame["x"].to_dict() == {5: 1.234, 6: 3.456}
    assert table.frame["y"].fillna(-1).tolist() == [2.5, -1]
    assert not table.is_numeric("day")


def test_several_sheets_need_a_name_or_the_expected_columns(save):
    path = save(First=[["u", "v"], [5, 6]], Second=ROWS)
    with pytest.raises(TableError, match="'First', 'Second'.*--sheet"):
        read_table(path)
    assert list(read_table(path, sheet="first").frame) == ["u", "v"]
    assert list(read_table(path, expect=["Y"]).frame) == ["x", "y"]
    with pytest.raises(TableError, match="Its sheets are First, Second"):
        read_table(path, sheet="Third")


def test_formulas_with_no_saved_value_are_not_taken_for_gaps(save):
    with pytest.raises(TableError, match="Line 2 holds the formula '=A2'"):
        read_table(save(Data=[["x", "y"], [1, "=A2"], [2, "=A3"]]))


def test_damaged_and_old_workbooks(save):
    path = save(Data=ROWS)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(TableError, match="damaged"):
        read_table(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(TableError, match="xls.* damaged"):
        read_table(path)


@pytest.mark.parametrize("flagged", [True, False])
def test_formulas_that_were_saved_as_zero_are_not_data(save, tmp_path, flagged):
    path = save(Data=[["x", "y"], [1, "=A2"], [2, "=A3"]])
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "zero.xlsx", "w") as target:
        for name in source.namelist():
            part = re.sub(rb"</f><v\s*(/>|></v>)", b"</f><v>0</v>", source.read(name))
            target.writestr(name, part if flagged else part.replace(b'fullCalcOnLoad="1"', b""))
    if flagged:
        with pytest.raises(TableError, match="Line 2 holds the formula '=A2'"):
            read_table(tmp_path / "zero.xlsx")
    else:
        assert "Every formula has the value 0" in read_table(tmp_path / "zero.xlsx").notes[0]


def ods(path, *rows):
    def cell(value):
        if isinstance(value, str) and value.startswith("table:"):
            return f"<table:table-cell {value}/>"
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        return f'<table:table-cell office:value-type="{kind}><text:p>{value}</text:p></table:table-cell>'

    spaces = [
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    ]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet><table:table "
            f'table:name="Runs">{body}</table:table></office:spreadsheet></office:body></office:document-content>',
        )
    return path


def test_ods(tmp_path):
    padding = 'table:number-columns-repeated="16000"'
    table = read_table(ods(tmp_path / "a.ods", [padding], *([*row, padding] for row in ROWS)))
    assert table.frame.to_dict() == {"x": {3: 1.234, 4: 3.456}, "y": {3: 2, 4: 4}}
    with pytest.raises(TableError, match="Line 2 holds the formula '=1\\+1'"):
        read_table(ods(tmp_path / "a.ods", ["x", "y"], [1, 'table:formula="of:=1+1"']))
    with pytest.raises(TableError, match="limit"):
        read_table(ods(tmp_path / "a.ods", ['table:number-columns-repeated="999999999"', 1]))


def test_xls(tmp_path):
    def record(kind, form="", *values):
        return struct.pack(f"<HH{form}", kind, struct.calcsize(f"<{form}"), *values)

    def book(offset):
        tab = record(0x85, "IHBB4s", offset, 0, 4, 0, b"Runs")
        return record(0x809, "HH12x", 0x600, 5) + tab + record(0x0A)

    cells = [record(0x204, "HHHHB1s", 0, j, 0, 1, 0, name.encode()) for j, name in enumerate(ROWS[0])]
    cells += [record(0x203, "HHHd", i, j, 0, ROWS[i][j]) for i in (1, 2) for j in (0, 1)]
    stream = book(len(book(0))) + record(0x809, "HH12x", 0x600, 16) + b"".join(cells) + record(0x0A)
    # The compound file around it: a header, the table of sectors, the directory, and the stream's 8 sectors.
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    head = struct.pack("<8s16xHHHHH6x10I", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6,
                       0, 1, 1, 0, 4096, end, 0, end, 0, 0)  # fmt: skip
    sectors = struct.pack("<10I", end - 1, end, *range(3, 10), end)
    directory = b"".join(
        struct.pack("<64sHBB3I36xIQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, *rest)
        for name, kind, *rest in [("Root Entry", 5, 1, end, 0), ("Workbook", 2, free, 2, 4096)]
    )
    parts = head.ljust(512, b"\xff"), sectors.ljust(512, b"\xff"), directory.ljust(512, b"\0")
    (tmp_path / "a.xls").write_bytes(b"".join(parts) + stream.ljust(4096, b"\0"))
    assert read_table(tmp_path / "a.xls").frame.to_dict("list") == {"x": [1.234, 3.456], "y": [2, 4]}


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    columns = {"x": [1.234, None], "steel": ["a", "b"], "s": [[1.0, 2.0], [3.0, 4.0]]}
    pd.DataFrame(columns, index=[7, 3]).to_parquet(tmp_path / "a")
    frame = read_table(tmp_path / "a").frame.fillna(-1)
    assert frame.to_dict("list") == {"x": [1.234, -1], "steel": ["a", "b"], "s[0]": [1, 3], "s[1]": [2, 4]}
    (tmp_path / "a").write_bytes((tmp_path / "a").read_bytes()[:-20])
    with pytest.raises(TableError, match="damaged Parquet"):
        read_table(tmp_path / "a")


def test_a_table_too_wide_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(TableError, match="16,384 columns.*Write it as CSV"):
        write_table(pd.DataFrame(np.zeros((1, 16_385))), tmp_path / "a.xlsx")
