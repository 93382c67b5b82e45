"""Files as people save them read like the clean one, or get a message that names the ambiguity."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voropt.tables import TableError, errors, read_table

CLEAN = "Höhe,alloy,mass\n0.25,steel,1200.5\n1.125,alu,-0.03\n2.5,steel,15000\n"
VALUES = {"Höhe": [0.25, 1.125, 2.5], "alloy": ["steel", "alu", "steel"], "mass": [1200.5, -0.03, 15000]}
HEAD, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "DOS end of file": CLEAN + "\x1a",
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("15000", "15.000"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200").replace("15000", "15\u202f000"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("15000", '"15,000"'),
    "spaces and decimal commas": GERMAN.replace(";", "  "),
    "aligned with tabs": CLEAN.replace(",alu,", "\t\talu\t\t").replace(",", "\t"),
    "tabs and spaces": CLEAN.replace(",s", " s").replace(",a", " a").replace(",", "\t"),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "Fortran": CLEAN.replace("0.25", "2.5D-01").replace("15000", "0.15+005"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "accounting": CLEAN.replace("-0.03", "(0.03)"),
    "units in cells": "Höhe,alloy,mass\n0.25 mm,steel,$1200.5\n1.125 mm,alu,-$0.03\n2.5 mm,steel,$15000\n",
    "title": "Beam study, second try,,\n,,\n" + CLEAN,
    "title as wide as the table": "Results of Monday\n" + CLEAN.replace(",", " "),
    "details of the export": "Date,2024-05-01\nRows,3\nSpeed,12.5,m/s\n\n" + CLEAN,
    "units row": f"{HEAD}\nmm,,kg/m^3\n{BODY}",
    "units row with a one": f"{HEAD}\n1,-,kg\n{BODY}",
    "groups, names and units": f"Inputs,,Outputs\n{HEAD}\n[mm],,[kg]\n{BODY}",
    "empty rows and columns": ",,,,\n" + "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "trailing separator on data only": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "separator line": "sep=;\n" + GERMAN,
    "numpy header": "# made by hand on Monday\n# " + CLEAN.replace(",", " "),
    "comments among data": CLEAN.replace("1.125", "# 9,iron,9\n1.125"),
    "comment after a row": CLEAN.replace(",", " ").replace("-0.03", "-0.03  # run again"),
    "two files joined": CLEAN.replace("2.5,", HEAD + "\n2.5,"),
    "totals and a footnote": CLEAN + "Mean,,5400.2\nSource: the test bench,,\n",
    "Markdown": "| Höhe | alloy | mass |\n|--:|---|---|\n"
    + "".join(f"|{r.replace(',', '|')}|\n" for r in BODY.split()),
    "code fence": f"```csv\n{CLEAN}```\n",
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "each line quoted whole": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("form", SAME)
def test_reads_like_the_clean_file(read, form):
    table = read(SAME[form])
    assert table.frame.to_dict("list") == VALUES
    assert not table.troubles


def test_a_clean_file_needs_no_notes_and_rows_know_their_lines(read):
    table = read(CLEAN.replace("1.125", "\n1.125"))
    assert table.notes == []
    assert list(table.frame.index) == [2, 4, 5]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2\n3 4\n", {"column1": [1, 3], "column2": [2, 4]}),
        ("0,1\n2,3\n", {"column1": [0, 2], "column2": [1, 3]}),
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("max width\n1.5\n", {"max width": [1.5]}),
        ("A title\n\nx\n1.5\n", {"x": [1.5]}),
        ("x [mm] y (N)\n1 2\n", {"x [mm]": [1], "y (N)": [2]}),
        ("max x   max y\n1  2\n3  4\n", {"max x": [1, 3], "max y": [2, 4]}),
        ("m,s,T\nkg,m,K\n1,2,3\n", {"m": [1], "s": [2], "T": [3]}),
        ("a,b,coat\n1,1,none\n2,1,zinc\n", {"a": [1, 2], "b": [1, 1], "coat": ["none", "zinc"]}),
        ("% carbon,y\n1,2\n", {"% carbon": [1], "y": [2]}),
        ("#,y\n1,2\n", {"#": [1], "y": [2]}),
        ("run,y\n#1,2\n#2,3\n", {"run": ["#1", "#2"], "y": [2, 3]}),
        ("x,error\n1,2\n", {"x": [1], "error": [2]}),
        ("Na,Cl\n1,2\n", {"Na": [1], "Cl": [2]}),
        ("x,y,100\n1,2,3\n4,5,6\n", {"x": [1, 4], "y": [2, 5], "100": [3, 6]}),
        ("case,y\nmax,1\nidle,2\nmax,3\n", {"case": ["max", "idle", "max"], "y": [1, 2, 3]}),
        ('"x" "y"\n"1" 5 6\n"2" 7 8\n', {"column1": [1, 2], "x": [5, 7], "y": [6, 8]}),
        (",0,1\n0,5.5,6\n1,7.5,8\n", {"column1": [0, 1], "0": [5.5, 7.5], "1": [6, 8]}),
        ("in,,out,\np,T,p,T\n1,2,3,4\n", {"in p": [1], "in T": [2], "out p": [3], "out T": [4]}),
        ("w, mm;h, mm\n1,5;2,5\n", {"w, mm": [1.5], "h, mm": [2.5]}),
        ('"max\nstress",x\n1,2\n', {"max stress": [1], "x": [2]}),
        ("share,y\n50%,1\n12.5%,2\n", {"share": [0.5, 0.125], "y": [1, 2]}),
        ("grade,y\n316L,1\n304L,2\n", {"grade": ["316L", "304L"], "y": [1, 2]}),
        ("day,y\n2024-05-01,1\n10²,2\n", {"day": ["2024-05-01", "10²"], "y": [1, 2]}),
        (
            "%eval_id interface x f\n1   NO_ID  0.25  1.2D-02\n2   NO_ID  0.5  5.6-304\n",
            {"eval_id": [1, 2], "interface": ["NO_ID"] * 2, "x": [0.25, 0.5], "f": [0.012, 5.6e-304]},
        ),
    ],
)
def test_layouts(read, content, expected):
    assert read(content).frame.to_dict("list") == expected


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "-", "#DIV/0!", "*******", "FAILED", "inf", "1e999"])
@pytest.mark.parametrize("others", ["1,steel", "steel,steel"])
def test_a_gap_in_the_first_row_is_a_missing_value_not_a_header(read, gap, others):
    y = read(f"a,b,y\n{others},{gap}\n{others},2\n{others},3\n").numbers("y")
    np.testing.assert_array_equal(y, [math.nan, 2, 3])


def test_a_sentinel_is_missing_however_it_is_written(read):
    y = read("y\n-999.0\n-9.99e2\n5\n", missing=["-999"]).numbers("y")
    np.testing.assert_array_equal(y, [math.nan, math.nan, 5])


def test_a_short_row_of_a_spaced_table_is_not_shifted(read):
    table = read("a b c\n1 2 3\n4 6\n7 8 9\n")
    assert table.frame.loc[3].isna().all()
    assert "line 3" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "words", "remedy", "y"),
    [
        ("x;y\n1;1,200\n2;3,400\n", ["Line 2", "'1,200'", "--decimal"], {"decimal": "comma"}, [1.2, 3.4]),
        ("x;y\n1;1.200\n2;3.400\n", ["Line 2", "'1.200'", "--decimal"], {"decimal": "comma"}, [1200, 3400]),
        ("y\n1.200\n3.400\n2,5\n", ["Line 2", "--decimal"], {"decimal": "point"}, [1.2, 3.4, 2.5]),
        (
            "x,y\n1,2\n2,ca. 3\n3,4\n",
            ["Line 3", "'ca. 3'", "--missing"],
            {"missing": ["ca. 3"]},
            [2, math.nan, 4],
        ),
        ("k,y\na,lost\na,1\na,2\n", ["Line 2", "'lost'"], {"missing": ["lost"]}, [math.nan, 1, 2]),
        ("y,10,20\n1,2,3\n4,5,6\n", ["Line 1", "--header 1"], {"header": 1}, [1, 4]),
        ("ширина,y\n1,2\n".encode("cp1251"), ["Line 1", "cp1251", "'ширина'"], {"encoding": "cp1251"}, [2]),
        (
            "幅,y\n1,2\n".encode("cp932") + "材料,3\n".encode("cp932"),
            ["--encoding cp932"],
            {"encoding": "cp932"},
            [2, 3],
        ),
        ("x:y\n1:2\n", ["no column 'y'"], {"delimiter": ":"}, [2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, words, remedy, y):
    with pytest.raises(TableError) as caught:
        read(content).numbers("y")
    assert all(word in str(caught.value) for word in words)
    np.testing.assert_array_equal(read(content, **remedy).numbers("y"), y)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x,y\n1,5,2,5\n2,5,3,5\n", "Line 1 has 2 names, but line 2 has 4 values"),
        ("max x y\n1 2\n3 4\n", "Line 1 has 3 names"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 values"),
        ('x,y\n1,2\n3,"4\n5,6\n', "Line 3 opens a quote"),
        ("x,y\n1,2\n3,4\n\nu,v\n5,6\n", "Line 5 starts a second table"),
        ("0,1\n0.5,1.5\n", "--header 1"),
        ("x,y\n1,2 mm\n2,3 cm\n", "one unit"),
        ('{"x": [1, 2]}', "JSON"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(TableError, match=message):
        read(content).numbers("y")


def test_expected_names_settle_the_code_page_and_the_header(read):
    assert list(read("x,масса\n1,2\n".encode("cp1251"), expect=["Масса"]).frame) == ["x", "масса"]
    assert list(read("x,y\nfurlong,stone\n1,2\n", expect=["y"]).frame) == ["x", "y"]


def test_finding_columns(read):
    table = read("Max Stress [MPa],t,T,p,p,WIDTH\n1,2,3,4,5,6\n")
    assert table.find("max_stress") == "Max Stress [MPa]"
    assert table.find("Max Stress [psi]") is None
    assert [table.column(name) for name in ("T", "width", "2", "last")] == ["T", "WIDTH", "t", "WIDTH"]
    assert read("T,x\n1,2\n").match(["t", "T"]) == {"T": "T"}
    with pytest.raises(TableError, match="'p' may be"):
        table.column("p")
    with pytest.raises(TableError, match="Did you mean 'WIDTH'"):
        table.column("widht")


def test_limits(read, monkeypatch):
    with pytest.raises(TableError, match="16,384 columns"):
        read("1," * 20_000)
    monkeypatch.setattr(errors, "MAX_CELLS", 5)
    with pytest.raises(TableError, match="limit of 5 cells"):
        read(CLEAN)
    monkeypatch.setattr(errors, "MAX_BYTES", 5)
    with pytest.raises(TableError, match="over the limit"):
        read(CLEAN)


PIECES = [*',;\t "#%\n\n\n|-.()', "1", "2.5", "1,234", "x", "mm", "nan", "sep=", "é", "Total"]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30).map(lambda parts: "".join(parts).encode()) | st.binary(),
    st.sampled_from([None, None, 0, 1, 2]),
)
def test_any_file_gives_a_table_or_a_table_error(tmp_path_factory, content, header):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    try:
        frame = read_table(path, header=header).frame
    except TableError:
        return
    assert len(frame) and frame.columns.is_unique


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.floats(-1e9, 1e9), min_size=n, max_size=n), min_size=1, max_size=5)
    ),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_numbers_survive_every_dialect(tmp_path_factory, rows, marks, end, encoding):
    lines = [[f"größe{j}" for j in range(len(rows[0]))]]
    lines += [[f"{value:.17e}".replace(".", marks[1]) for value in row] for row in rows]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(end.join(marks[0].join(line) for line in lines).encode(encoding))
    frame = read_table(path).frame
    assert [list(frame.columns), *frame.to_numpy().tolist()] == [lines[0], *rows]


def test_a_name_in_its_own_letter_case_with_a_unit_comes_before_one_in_another(tmp_path):
    (tmp_path / "t.csv").write_text("t [mm],T,p (Pa),P [W],x[0]\n1,2,3,4,5\n")
    table = read_table(tmp_path / "t.csv")
    assert [table.find(name) for name in ("t", "T", "p", "P", "x")] == [
        "t [mm]",
        "T",
        "p (Pa)",
        "P [W]",
        None,
    ]
