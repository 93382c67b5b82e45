import json
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import AnalysisError, ProblemError
from problems.external import text
from problems.external.readers import make_reader, named, pattern
from problems.external.readers.named import read_named

seeded = settings(derandomize=True, deadline=None, database=None)


TAKES = {
    "first": 1,
    "last": 2,
    "max": 3,
    "min": -4,
    "max-abs": 4,
    "mean": 0.5,
    "sum": 2,
    "all": [1, -4, 3, 2],
}


@pytest.mark.parametrize(("take", "expected"), TAKES.items())
def test_takes(read, take, expected):
    assert read("s 1\ns -0.4D+01\ns 3\ns 2\n", regex=r"s (\S+)", take=take) == expected
    assert read("t,s\n0,1\n1,-0.4D+01\n2,3\n3,2\n", column="s", take=take) == expected
    assert read('{"a": [{"s": 1}, {"s": -4}, {"s": 3}, {"s": 2}]}', json="a[*].s", take=take) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding_and_line_end(read, encoding):
    log = "Größe = \x1b[1m1.5\x1b[0m\r\nend\r\n".encode(encoding)
    assert read(log, regex=r"^Größe = (\S+)$") == read(log, name="Größe") == 1.5


def test_a_regex_that_captures_a_prefix_still_reads_the_whole_number(read):
    assert read("s 1.2D-02\ns 5.6-304", regex=r"s ([-\d.E+]+?)", take="all") == [0.012, 5.6e-304]


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        ("s *******", "overflowed"),
        ("s 1\ns NaN\ns 2", "a value is nan"),
        ("t 1", "nothing was found"),
        ("s 1,5", "'1,5'"),
    ],
)
def test_a_failure_names_the_file_and_the_pattern(read, log, reason):
    with pytest.raises(AnalysisError, match=re.escape(r"'y' (regex 's (\S+)' in out)") + f".*{reason}"):
        read(log, regex=r"s (\S+)", take="max")


def test_a_missing_file_lists_those_that_exist(read):
    with pytest.raises(AnalysisError, match=r"in result.dat\).*not written.*holds out"):
        read("", file="result.dat", regex="(x)")
    assert read("s 4", file="o*", regex=r"s (\S+)") == 4


def test_an_overflow_that_is_not_taken_is_harmless(read):
    assert read("s *****\ns 2", regex=r"s (\S+)") == 2


def test_sections_and_formulas(read):
    log = "9 9\nSTRESS\n3 4\nSTRESS\n5 12\nEND\n99 99\nSTRESS\n6 8\n"
    reader = {"regex": r"^(?P<a>\d+) (?P<b>\d+)", "formula": "hypot(a, b)", "take": "all"}
    assert read(log, after="STRESS", until="END", **reader) == [5, 13, 10]
    assert read(log, after="STRESS", until="STRESS|END", **reader) == [5, 13, 10]
    assert read(log, until="^3", **reader) == [pytest.approx(162**0.5)]


@seeded
@given(
    st.lists(st.text("ab 1", max_size=6), max_size=40),
    st.integers(1, 5),
    st.sampled_from([r"^a(.*)$", r"a ?\n ?(1+)", r"(?<=b)(1)", r"\b(1+)\b"]),
)
def test_streaming_finds_what_one_search_would(lines, size, regex):
    blocks = ["".join(f"{line}\n" for line in lines[i : i + size]) for i in range(0, len(lines), size)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pattern, "MAX_MATCH", 12)
        patch.setattr(pattern, "_BEHIND", 2)
        streamed = [found[1] for _, found in pattern.stream_matches(regex, blocks)]
    assert streamed == re.findall(regex, "".join(blocks), re.MULTILINE)


def test_a_large_log_is_not_held_in_memory(tmp_path):
    with (tmp_path / "stdout.txt").open("w") as log:
        for i in range(1, 9):
            log.write(("." * 9999 + "\n") * 500 + "." * 3_000_000 + f"\nresidual = {i}\n")
    tracemalloc.start()
    values = (
        make_reader({"regex": r"residual = (\S+)", "take": "sum"}).value(tmp_path, "y"),
        read_named(tmp_path / "stdout.txt"),
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values == (36, {"residual": 8})
    assert peak < (tmp_path / "stdout.txt").stat().st_size / 4


@seeded
@given(
    st.lists(st.sampled_from(["on", "off", "", "s 1", "s\n2", "on s 3 off"]), max_size=30), st.integers(1, 9)
)
def test_a_reading_names_the_line_of_its_number(tmp_path_factory, lines, size):
    folder = tmp_path_factory.getbasetemp()
    log = "\n".join([*lines, "off", "on", "s", "99", *lines])
    (folder / "stdout.txt").write_text(log)
    reader = make_reader({"regex": r"s\s(\d+)", "after": "on", "until": "off", "take": "max"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK", size)
        patch.setattr(pattern, "MAX_MATCH", 12)
        reading = reader.reading(folder, "y")
    assert (reading.place, reading.text) == (f"line {log.split(chr(10)).index('99') + 1}", "99")


def test_long_lines_and_lists_are_read_whole(read):
    numbers = [i / 7 for i in range(40_000)]
    assert read(f"y = {numbers}") == read(f'{{"y": 0}}\n{json.dumps({"y": numbers})}', name="y") == numbers
    assert read(f"y = {np.arange(60.0)} mm\nz = 1") == list(range(60))  # NumPy wraps it
    for cut in (f"y = {np.arange(6000.0)}", "y = [1, 2,\nkilled", "y = [[1 2]\n [3 4]]"):
        with pytest.raises(AnalysisError, match="not a number"):
            read(cut)


def test_a_limit_is_named(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 2**20)
    monkeypatch.setattr(named, "MAX_JSON_CHARACTERS", 2**20)
    with pytest.raises(AnalysisError, match="line of out is longer than the limit of 1 MB"):
        read("y = 1\ny = " + "1 " * 2**20)
    with pytest.raises(AnalysisError, match="over the limit of 1 MB"):
        read('{"y": 1, "s": [\n' + ("1," * 1000 + "\n") * 600 + "1]}", json="y")


def test_named_values_among_other_lines(tmp_path):
    document = {"g": {"value": 1, "gradient": {"w": 2}}, "modes": [{"f": "}"}, {"f": 2}]}
    lines = ["{ not JSON", "mass = 1", "mass=1.25D+01 kg", "f3db   =  1.2e+03 at= 5", "max stress = 1 2, 3"]
    lines += ["list = [1,2]", "comma = 12,5", "over = 1 ****", "a long sentence of prose = 3"]
    (tmp_path / "out").write_text("\n".join([*lines, json.dumps(document, indent=1), "done", '{"z": 3}']))
    assert read_named(tmp_path / "out") == document | {
        "mass": 12.5, "f3db": 1200, "max stress": [1, 2, 3], "list": [1, 2],
        "comma": "12,5", "over": "1 ****", "z": 3
    }  # fmt: skip


@seeded
@given(
    st.dictionaries(
        st.text(min_size=1, max_size=4),
        st.recursive(
            st.integers(),
            lambda inner: st.lists(inner) | st.dictionaries(st.text('{="\\a'), inner),
            max_leaves=4,
        ),
        max_size=3,
    ),
    st.sampled_from([None, 0, 2]),
)
def test_any_json_object_in_a_log_is_found(tmp_path_factory, document, indent):
    path = tmp_path_factory.getbasetemp() / "log"
    path.write_text(f"start\n{json.dumps(document, indent=indent)}\nend\n")
    assert read_named(path) == document


def test_json_paths(read):
    document = '{"a.b": 1, "r": {"modes": [5, 6], "s": {"value": 2, "gradient": {"w": 3}}, "none": null}}'
    assert [read(document, json=path) for path in ("a.b", "r.modes[-1]", "$.r.modes.0")] == [1, 6, 5]
    assert read(document, json="r.s") == {"value": 2, "gradient": {"w": 3}}
    for path, reason in [("r.mode", "keys there are modes"), ("r.none", "nan"), ("r", "Name one")]:
        with pytest.raises(AnalysisError, match=reason):
            read(document, json=path)
    with pytest.raises(AnalysisError, match="not JSON"):
        read("[" * 100_000, json="a")


@pytest.mark.parametrize(
    "table",
    [
        'Run 7, lift\n"time", "lift"\ns, N\n0, 0.5\n\n1, 1.5\n',
        "time;lift\r\n0;0,5\r\n1;1,5\r\n;\r\n",
        "# Time  \tlift \n0\t0.5\n1\t1.5\n",
        "# time   lift\n  0   0.5\n# restart\n  1   1.5D+00\n",
        "# time lift\n0\t0.5\n1\t1.5\n",
    ],
)
def test_columns(read, table):
    assert read(table, column="lift", take="all") == read(table, column=2, take="all") == [0.5, 1.5]


def test_a_cut_row_or_a_missing_heading_fails(read):
    with pytest.raises(AnalysisError, match="not a number"):
        read("t,s\n0,1\n1", column="s")
    with pytest.raises(AnalysisError, match="no such heading.*'t,s'"):
        read("t,s\n0,1\n", column="z")


def test_mesh_fields(tmp_path, read):
    pyvista = pytest.importorskip("pyvista")
    mesh = pyvista.ImageData(dimensions=(3, 2, 2)).cast_to_unstructured_grid()
    mesh.point_data["U"] = mesh.points * [-3, 8, 0]
    mesh.cell_data["S"] = [1.0, -7.0]
    mesh.save(tmp_path / "a.vtu")
    pyvista.MultiBlock([mesh, mesh]).save(tmp_path / "b.vtm")
    assert read("", file="a.vtu", field="U") == 10
    assert read("", file="a.vtu", field="U", component=0, take="min") == -6
    assert read("", file="b.vtm", field="S", take="sum") == -12
    mesh.point_data["S"] = np.ones(12)
    pyvista.MultiBlock({"internalMesh": mesh, "boundary": pyvista.MultiBlock({"in": mesh})}).save(
        tmp_path / "c.vtm"
    )
    assert read("", file="c.vtm", field="S", on="cells", block="in", take="sum") == -6
    assert read("", file="c.vtm", field="S", take="max-abs") == 7
    for keys, reason in [
        ({}, "on = 'points'"),
        ({"on": "cells"}, "Give block"),
        ({"block": "x"}, "boundary, in"),
    ]:
        with pytest.raises(AnalysisError, match=reason):
            read("", file="c.vtm", field="S", take="mean", **keys)
    (tmp_path / "cut.vtu").write_bytes((tmp_path / "a.vtu").read_bytes()[:-200])
    (tmp_path / "a.pkl").write_bytes(b"")
    for file, reason in [("a.vtu", "fields are: U, S"), ("cut.vtu", "cannot read"), ("a.pkl", "cannot read")]:
        with pytest.raises(AnalysisError, match=reason):
            read("", file=file, field="T")


@pytest.mark.parametrize(
    ("reader", "message"),
    [
        ("stress", "0 groups"),
        ("(a", "no regular expression"),
        ({"regexp": "(a)"}, "Did you mean 'regex'"),
        ({"regex": "(a)", "take": "maxabs"}, "Did you mean 'max-abs'"),
        ({"regex": "(a)", "column": 1}, "not both"),
        ({"regex": "(?P<a>.)", "formula": "b"}, "no group"),
        ({"column": 0}, "counted from 1"),
        ({"field": "U"}, "Name its file"),
    ],
)
def test_mistakes(reader, message):
    with pytest.raises(ProblemError, match=message):
        make_reader(reader)


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        ("s = 135 MPa\nnext case\ns = 0.15 GPa\ns = 66 MPa", {"name": "s", "unit": "MPa"}),
        ('{"r": {"s": 135}}\n{"r": 0}\n{"r": {"s": 150}}\n{"r": {"s": 66}}', {"json": "r.s"}),
    ],
)
def test_take_covers_every_case_of_a_name(read, log, keys):
    for take, expected in {"max": 150, "first": 135, "last": 66, "mean": 117, "all": [135, 150, 66]}.items():
        assert read(log, take=take, **keys) == pytest.approx(expected)
    assert read(log, **keys) == 66


def test_cases_of_a_name_that_cannot_be_pooled(read):
    with pytest.raises(AnalysisError, match="'GPa' and in 'MPa'"):
        read("y = 1 GPa\ny = 66 MPa", name="y", take="max")
    with pytest.warns(UserWarning, match="last of several lists"):
        assert read("y = [1,\n 9]\ny = [2, 3]", name="y", take="max") == 3


def test_a_peak_at_an_earlier_time_is_not_passed_over(tmp_path, read):
    pyvista = pytest.importorskip("pyvista")
    mesh = pyvista.ImageData(dimensions=(2, 2, 2)).cast_to_unstructured_grid()
    for time, stress in enumerate([1.0, 9.0, 4.0]):
        mesh.cell_data["S"] = [stress]
        mesh.save(tmp_path / f"{time}.vtu")
    sets = "".join(f'<DataSet timestep="{time}" part="0" file="{time}.vtu"/>' for time in range(3))
    (tmp_path / "a.pvd").write_text(f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>')
    with pytest.warns(UserWarning, match="time = 'all'"):
        assert read("", file="a.pvd", field="S") == 4
    assert [read("", file="a.pvd", field="S", time=time) for time in ("all", "last")] == [9, 4]
