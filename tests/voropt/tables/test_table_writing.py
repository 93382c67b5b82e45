import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from voropt.tables import TableError, read_table, write_csv, write_table

TEXTS = ["=1+1", "+x", "-x", "@SUM(A1)", "'=kept", 'a, "b"; c', "two\nlines", "# not a comment", "Höhe"]
FRAME = pd.DataFrame({"=name": TEXTS, "x": [-1.234, 1e-300, 0.1 + 0.2, None, 5, 6, 7, 8, 9.0], "y": 1.0})


def test_no_text_starts_like_a_formula_and_numbers_stay_numbers():
    stream = io.StringIO()
    write_csv(FRAME, stream)
    rows = list(csv.reader(io.StringIO(stream.getvalue())))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert rows[1][1] == "-1.234"


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx"])
def test_what_is_written_reads_back(tmp_path, name):
    write_table(FRAME, tmp_path / name)
    back = read_table(tmp_path / name).frame.reset_index(drop=True)
    exact = not name.endswith("xlsx")  # a workbook keeps 16 digits
    pd.testing.assert_frame_equal(back, FRAME, check_dtype=False, check_exact=exact)


def test_a_workbook_holds_no_formula(tmp_path):
    write_table(FRAME, tmp_path / "out.xlsx")
    assert {cell.data_type for cell in load_workbook(tmp_path / "out.xlsx").active["A"]} == {"s"}


def test_a_path_that_cannot_be_written(tmp_path):
    with pytest.raises(TableError, match="Cannot write"):
        write_table(FRAME, tmp_path / "absent" / "out.csv")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.text("ab1 ,;\t\n\"'=#|-", max_size=12).map(lambda text: f"a{text}b"),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_numbers_and_messages_read_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_table(pd.DataFrame(rows, columns=["x", "failure", "y"]), path)
    assert list(read_table(path).frame.itertuples(index=False, name=None)) == rows
