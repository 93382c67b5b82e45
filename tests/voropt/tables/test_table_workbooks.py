import datetime

import pytest
from openpyxl import Workbook

from voropt.tables import TableError, read_table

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
    with pytest.raises(TableError, match=r"\.xls"):
        read_table(path)
