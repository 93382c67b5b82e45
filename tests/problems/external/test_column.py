"""Tables in the layouts of real programs. The numbers are made up."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import AnalysisError, ProblemError
from problems.external.readers import make_reader

NASTRAN = (Path(__file__).with_name("solver_files") / "nastran.f06").read_text()
XFOIL = """\
       XFOIL         Version 6.99

 Calculated polar for: NACA 2412

 1 1 Reynolds number fixed          Mach number fixed

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000

   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
   0.000   0.2400   0.00560   0.00050  -0.0520   0.6500   0.6800
   2.000   0.4500   0.00580   0.00080  -0.0480   0.5300   0.9700
"""
XFLR5 = """\
  alpha     CL        CD       CDp       Cm    Top Xtr Bot Xtr   Cpmin    Chinge    XCp
 ------- -------- --------- --------- -------- ------- ------- -------- --------- ---------
  -3.000  -0.1000   0.00980   0.00390  -0.0530  0.8500  0.3800  -1.1700   0.0000   0.0000   0.0000   0.4800
"""
FORCES = "# Force\n# CofR : (0 0 0)\n#\n# Time \t(total_x total_y total_z)\t(viscous_x viscous_y viscous_z)\n"
FORCES += "1   \t(9 9 9)\t(9 9 9)\n2   \t(1 2 3)\t(4 5 6)\n"
NESTED = "# Time  forces(pressure viscous porous) moment(pressure viscous porous)\n"
NESTED += "1 \t((1 2 3) (4 5 6) (7 8 9)) ((10 11 12) (13 14 15) (16 17 18))\n"
PROBES = "# Probe 0 (1 0 0)\n# Probe 1 (2 0 0)\n#  Probe  0  1\n#  Time\n"
NGSPICE = "Index   frequency       v(out)                          vdb(out)\n" + "-" * 70 + "\n"
NGSPICE += "0\t1.000000e+02\t9.900000e-01,\t-6.00000e-02\t-1.70000e-02\t\n"
SU2 = "+-----------+\n| Iter| rms[Rho]| CD|\n+-----------+\n|   0|  -1.5|  0.3|\n|   1|  -2.5|  0.2|\n"


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("NODE ID   KIND    UX     UY\n   7       G    0.11   0.22\n", "UX", [0.11]),
        ("NODE ID   KIND    UX     UY\n   7       G    0.11   0.22\n", "NODE ID", [7]),
        ("note: CYCLES are listed below\ninfo 4321 issued\n\nMODE  CYCLES\n 1    88.5\n", "CYCLES", [88.5]),
        ("the CYCLES follow\ninfo 4321 issued\n\nMODE  CYCLES\n 1    88.5\n", "CYCLES", [88.5]),
        ("MODE NO   LOAD\n          FACTOR\n\n  1   38.5\n", "FACTOR", [38.5]),
        ("MODE NO   LOAD\n          FACTOR\n\n  1   38.5\n", "LOAD FACTOR", [38.5]),
        ("lift history\ntime lift\n0 1.5\n", "lift", [1.5]),
        ("t [s] lift [N] drag [N]\n0 1.5 2.5\n", "drag", [2.5]),
        ("time  lift\n\n [s]   [N]\n0 1.5\n", "lift", [1.5]),
        ("part mass\nwing 1.5\ntail 2.5\n", "mass", [1.5, 2.5]),
        ("part       grade   mass\nleft wing  steel    1.5\ntail       oak      2.5\n", "mass", [1.5, 2.5]),
        ("part,grade,mass\nleft wing,steel,1.5\n", "mass", [1.5]),
        ("when,mass\n2026-01-05 12:30:00,1.5\n", "mass", [1.5]),
        ("a\tb\tc\n1\t\t3\n", "c", [3]),
        ("time\t\tlift\n0.5\t1.5\n", "lift", [1.5]),
        ("     a    b\n0  1.0  2.0\n1  3.0  4.0\n", "a", [1, 3]),
        ("  a      b      c\n  1    2.0    3.0\n  2           4.0\n  3    5.0    6.0\n", "b", [2, 5]),
        ("  a      b      c\n  1    2.0    3.0\n  2           4.0\n", "c", [3, 4]),
        (" n x y\n 1 1.00E+00-2.00E+00\n", "y", [-2]),
        ('VARIABLES = "t", "max stress"\nZONE T="a"\n1 2.5\n', "max stress", [2.5]),
        ("alpha,0.5,1.0\n1,2,3\n", "1.0", [3]),
        ("lift\n1.5\n2.5\n", "lift", [1.5, 2.5]),
        (
            "it res\n1 0.5\nWarning: slow\n2 0.3\nslow convergence\n3 0.1\nDone in 3.2 s\n",
            "res",
            [0.5, 0.3, 0.1],
        ),
        ("it  res\n1 0.5\n2 0.3\nreversed flow in 12 faces\nit  res\n3 0.1\n", "res", [0.5, 0.3, 0.1]),
        ("it  res\n1 0.5\n\nnode  force\n1 800\n", "res", [0.5]),
        ("# t a b\n1 2 3\n# t a b\n2 4 5\n", "b", [3, 5]),
        ("a b note\n1 2 ok\n2 3 did not converge at all\n3 4 ok # last\n", "b", [2, 3, 4]),
        ("# a b\n#\n# written by the solver\n1 2\n", "b", [2]),
        ("t  b\n1, 2\n", "b", [2]),
        (" NODE   U2\n\n    1  0.2\n    2  0.1\n\n MAXIMUM  0.2\n", "U2", [0.2, 0.1]),
        ("t b\n1 2\nWarning: large step\nCourant 0.5 0.9\n2 3\n", "b", [2, 3]),
        ("t b\n1 2\n2 3\n\nzone  low  high\n7 8 9\nSolving again now, slowly\n3 4\n", "b", [2, 3, 4]),
        (XFOIL, "CD", [0.0056, 0.0058]),
        (XFOIL, 2, [0.24, 0.45]),
        (XFLR5, "Cpmin", [-1.17]),
        (XFLR5, "Bot Xtr", [0.38]),
        (FORCES, "total_y", [9, 2]),
        (FORCES, "viscous_z", [9, 6]),
        (FORCES, 2, [9, 1]),
        (NESTED, "moment_viscous_y", [14]),
        ("# Time \tCd \tCd(f) \tCl\n1 \t0.4\t0.3\t0.1\n", "Cd", [0.4]),
        ("# Time areaAverage(U) p\n1 (1, 2, 3) 4\n", "areaAverage(U)_z", [3]),
        (PROBES + "  30  1.5  -6.5\n", "1", [-6.5]),
        (PROBES + "  30  1.5  -6.5\n", "Time", [30]),
        (PROBES + "  30  (1 2 3)  (4 5 6)\n", "1_y", [5]),
        (NGSPICE, "vdb(out)", [-0.017]),
        (SU2, "CD", [0.3, 0.2]),
        (NASTRAN, "CYCLES", [10, 30]),
        (NASTRAN, "GENERALIZED MASS", [2, 1]),
        (NASTRAN, "VON MISES", [300, 100, 200, 400]),
        (NASTRAN, "NORMAL-X", [0, -100, 200, 400]),
        (NASTRAN, "MAJOR", [300, 0, 200, 400]),
        (NASTRAN, "AXIAL FORCE", [2500, 2600]),
    ],
    ids=lambda given: str(given)[:20],
)
def test_the_cells_under_a_heading(read, text, column, expected):
    assert read(text, column=column, take="all") == expected


@pytest.mark.parametrize(
    ("text", "column", "reason"),
    [
        (NASTRAN, "T3", "two tables .* line 9 .* line 24 .*D I S P L"),
        (NASTRAN, "GENERALIZED", "several columns .*'GENERALIZED MASS', 'GENERALIZED STIFFNESS'"),
        (NASTRAN, "SA-MAX", "two lines"),
        (NASTRAN, "TORSIONAL", "several columns"),
        (NASTRAN, 3, "two tables"),
        (XFLR5, "XCp", "more values than names"),
        (NGSPICE, "v(out)", "more values than names|not a number"),
        (NESTED, "forces", "no such heading.*forces_pressure_x"),
        ("time max stress mass\n1 2 3\n", "mass", "cannot be matched with the 3 cells"),
        ("NODE ID      UX      UY\n      7    0.11    0.22    0.33\n", "UY", "more values than names"),
        ("Cl vs alpha\nalpha CL CD\n1 2 3\n", "Cl", "Did you mean 'CL'"),
        ("a b c\n1 2 3\n4 6\n", "b", "2 cells where others have 3"),
        ("  a      b      c\n  1    2.0    3.0\n  2    2.5", "c", "empty"),
        ("a,b\n1,2\n1,5,2,5\n", "b", "4 cells"),
        ("a b\n0,5 1,5\n", 1, "not a number"),
        ("it res\n1 0.5\n2 FAILED\n", "res", "line 3: 'FAILED' is not a number"),
        ("it res\n1 0.5\n2 ******\n", "res", "overflowed"),
        ("res\n0.5\n******\n", "res", "overflowed"),
        ("it,res\n1,0.5\nFAILED,FAILED\n", "res", "not a number"),
        ("node u\n1 0.1\n2 0.2\nSTRESSES\n1 200\n", "u", "may or may not belong"),
        ("t,b\n1,2\nWarning: x, y\n2,3\n", "b", "may or may not belong"),
        ("t  b\n1  2\n\nretrying step\n2  3\n", "b", "may or may not belong"),
        ("t b\n1 2\nu v\n5 3\n", "b", "may or may not belong"),
        ("t b\n1 2\n2 3\n3 solver diverged here\n", "b", "line 4"),
        ("t b\n1 2\n2 3\nWarning: large step\n3 FAILED\n", "b", "line 5"),
        ("mode  mass\n   1   0.1\n   2   0.2\nTOTAL  0.3\n", "mass", "until = 'TOTAL'"),
    ],
    ids=lambda given: str(given)[:20],
)
def test_what_could_be_misread_is_refused(read, text, column, reason):
    with pytest.raises(AnalysisError, match=reason):
        read(text, column=column, take="max")


def test_a_second_table_makes_the_first_value_doubtful_too(read):
    with pytest.raises(AnalysisError, match="two tables"):
        read(NASTRAN, column="T3", take="first")


def test_a_mark_selects_a_table_with_all_its_pages(read):
    assert read(NASTRAN, column="T3", after="D I S P L", take="all") == [0, 0.004, -0.009]
    assert read(NASTRAN, column=5, after="D I S P L", take="all") == [0, 0.004, -0.009]
    assert read(NASTRAN, column="T3", after="D I S P L", until="^ +3 +G", take="max-abs") == 0.004
    assert read(NASTRAN, column="T3", after="L O A D") == 5000
    assert read(NASTRAN, column="T1", after="MAXIMUM  DISP") == 0.003
    assert read(NASTRAN, column="AXIAL", after="B A R", take="max") == 70
    assert read(NASTRAN, column="T3", after="SUBCASE 1", until="L O A D", take="max-abs") == 0.009
    with pytest.raises(AnalysisError, match="two tables .*L O A D"):
        read(NASTRAN, column="T3", after="SUBCASE 1", take="max-abs")
    with pytest.raises(AnalysisError, match="nothing matches after"):
        read(NASTRAN, column="T3", after="V E L O C I T Y")


def test_the_rows_after_a_mark_or_the_last_few(read):
    history = "# t lift\n" + "".join(f"{t} {10 * t}\n" for t in range(1, 13))
    assert read(history, column="lift", after="^1", take="mean") == 70
    assert read(history, column="lift", after="^8 ", until="^12 ", take="all") == [90, 100, 110]
    assert read(history, column="lift", last=4, take="mean") == 105
    assert read(history, regex=r"^\d+ (\S+)", last=2, take="min") == 110
    with pytest.raises(ProblemError, match="take = 'mean'"):
        make_reader({"column": "lift", "last": 4})


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(
    st.lists(
        st.sampled_from(["it", "lift", "Cd", "max stress", "NODE ID", "p [Pa]", "residual"]),
        min_size=2,
        unique=True,
    ),
    st.sampled_from([">", "<", "^"]),
    st.sampled_from([0, 14, 20]),
    st.sampled_from([".1f", ".6e", "g"]),
    st.sampled_from(["  ", "     ", ",", "\t", " | "]),
    st.randoms(),
)
def test_any_printed_table_is_read(tmp_path_factory, names, align, width, spec, separator, random):
    rows = [[format(random.uniform(-999, 999), spec) for _ in names] for _ in range(3)]
    lines = [separator.join(f"{cell:{align}{width or ''}}" for cell in row) for row in [names, *rows]]
    folder = tmp_path_factory.getbasetemp()
    (folder / "printed").write_text("\n".join(["Results of run 7", "", *lines, "Done"]))
    for j, name in enumerate(names):
        for column in (name, j + 1):
            reader = make_reader({"file": "printed", "column": column, "take": "all"})
            assert reader.value(folder, "y").tolist() == [float(row[j]) for row in rows]


@pytest.mark.parametrize("column", ["stress", 2])
def test_a_first_row_with_a_label_among_numbered_ones_is_not_lost(tmp_path, column):
    def stress(text, **settings):
        (tmp_path / "out").write_text(text)
        return make_reader({"file": "out", "column": column, "take": "max"} | settings).value(tmp_path, "s")

    assert stress("case,stress\ndead,300\nlive,50\n1,100\n2,200\n") == 300
    assert stress("t,stress\ns,1\n1,0.5\n") == 0.5
    spaced = "node  stress\nA1    300\n12    100\n13    200\n"
    with pytest.raises(AnalysisError, match="line 2: this line may or may not be a row"):
        stress(spaced)
    assert stress(spaced, after="A1") == stress(spaced, take="last") == 200


@pytest.mark.parametrize("take", ["max", "last"])
def test_a_last_row_with_a_label_is_not_taken_for_a_message(tmp_path, take):
    def stress(ending, **settings):
        (tmp_path / "out").write_text("node     stress\n12       100\n13       200\n" + ending)
        return make_reader({"file": "out", "column": "stress", "take": take} | settings).value(tmp_path, "s")

    with pytest.raises(AnalysisError, match="line 4: this line may or may not be a row"):
        stress("A1       300\n")
    assert stress("A1       300\n", until="A1") == stress("exit 0\n") == 200


MODES = (
    " MODE     CYCLES        MASS\n    1   1.250000E+01  1.000000E+00\n    2   4.800000E+01  1.000000E+00\n"
)


@pytest.mark.parametrize("keys", [{}, {"after": "MODE"}, {"until": "END OF JOB"}])
@pytest.mark.parametrize("modes", [1, 2])
def test_a_trailer_of_whole_numbers_is_no_row(read, keys, modes):
    table = "".join(MODES.splitlines(keepends=True)[: 1 + modes])
    trailer = "\n *** USER INFORMATION MESSAGE 4114\n DATA BLOCK LAMA WRITTEN, TRL =\n  101    3    0\n"
    found = read(f"{table}{trailer} END OF JOB\n", column="CYCLES", take="all", **keys)
    assert found == [12.5, 48][:modes]


@pytest.mark.parametrize("block", ["  101   2.000000E-01  3.000000E-01\n", "    5   0.25  0.5\n"])
def test_a_later_block_is_not_taken_for_more_rows_because_its_first_column_is_higher(read, block):
    with pytest.raises(AnalysisError, match="may or may not belong"):
        read(f"{MODES}Timing of the solution follows:\n{block}", column="CYCLES", take="min")
    assert read(f"{MODES}Timing:\n{block}", column="CYCLES", take="min", until="Timing") == 12.5


@pytest.mark.parametrize("keys", [{}, {"until": "Done"}])
@pytest.mark.parametrize("message", ["Storing restart data.", "Saving Step data", "Writing Drag history."])
def test_a_message_with_a_word_for_each_column_does_not_end_the_table(read, keys, message):
    rows = [f"{step:5d}{0.08:11.6f}{1 / step:11.6f}" for step in range(1, 6)]
    log = [" Step    Time(s)       Drag", *rows[:3], "", "-" * 30, message, "-" * 30, *rows[3:], "Done"]
    assert read("\n".join(log), column="Drag", **keys) == 0.2
