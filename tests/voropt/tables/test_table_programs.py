"""Tables in the layouts of engineering programs. The numbers are made up."""

import pytest

from voropt.tables import TableError, read_table
from voropt.tables.selection import Roles, select

COMSOL = (
    "% Model:              plate.mph\n% Version:            COMSOL 6.2.0.290\n% Date:  Jan 5 2026, 09:00\n"
)
COMSOL_CSV = '% Model,plate.mph\n% Version,COMSOL 6.2.0.290\n% Date,"Jan 5 2026, 09:00"\n'
XFLR5 = "xflr5 v6.61\n\n Calculated polar for: Demo\n\n Mach =   0.000     Re =     0.250 e 6\n\n"
POLAR = {"alpha": [1], "CL": [2], "Top Xtr": [3], "Bot Xtr": [4], "Cpmin": [5], "Chinge": [6], "XCp": [7]}
TW = {"t": [1, 3, 5], "w": [2, 4, 6]}
WORKBENCH = """# The parameters defined in the project are:
# ,P1 - t [mm],P2 - Stress, top [MPa]
#
Name,P1,P2
DP 0 (Current),1,2
# 01/05/2026 09:00:00
DP 1,3,4
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text)
        return read_table(tmp_path / "table", **options)

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('TITLE = "A B"\nVARIABLES = "t", "w"\nZONE T="Runs", I=3, F=POINT\n1 2\n3 4\n5 6\n', TW),
        (
            'VARIABLES = "t"\n"w"\nZONE T="a"\n I=3\n DATAPACKING=BLOCK\n DT=(SINGLE SINGLE )\n1 3\n5 2 4 6',
            TW,
        ),
        ('variables = t w\nzone i=3 f=point\n1 2 3\n4 5 6\nTEXT X=1, Y=2, T="hi"\n', TW),
        ('VARIABLES = \\\n"t","w"\n1, 2\n3, 4\n5, 6\n', TW),
        ("VARIABLES = t, w\nZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n1 2\n3 4\n5 6\n1 2 3\n", TW),
        ("VARIABLES = t, w\nZONE I=3, F=BLOCK\n1 3 5 3*0.5\n", TW | {"w": [0.5] * 3}),
        (
            '# demo\nvariables="t","w"\nzone, t="steel"\n1 2\n3 4\nzone, t="brass"\n5 6\n',
            TW | {"zone": ["steel", "steel", "brass"]},
        ),
        (
            "VARIABLES=t,w\nZONE SOLUTIONTIME=0.5\n1 2\n3 4\nZONE SOLUTIONTIME=1\n5 6\n",
            TW | {"solution time": [0.5, 0.5, 1]},
        ),
        (COMSOL + "% t (mm)       Peak stress (MPa)\n1   2\n", {"t (mm)": [1], "Peak stress (MPa)": [2]}),
        (
            COMSOL
            + "% t       Total displacement field (mm) Temperature (K), Point: 12 Mass (kg)\n1 2 3 4\n",
            {
                "t": [1],
                "Total displacement field (mm)": [2],
                "Temperature (K), Point: 12": [3],
                "Mass (kg)": [4],
            },
        ),
        (
            COMSOL + "% x     solid.mises (N/m^2) @ t=0.1 solid.mises (N/m^2) @ t=0.2\n1 2 3\n",
            {"x": [1], "solid.mises (N/m^2) @ t=0.1": [2], "solid.mises (N/m^2) @ t=0.2": [3]},
        ),
        (COMSOL + "% Table:  Table 1\n1 2 3\n", {"column1": [1], "column2": [2], "column3": [3]}),
        (COMSOL_CSV + '% t (s),"T (K), Point: 1"\n1,2\n', {"t (s)": [1], "T (K), Point: 1": [2]}),
        (COMSOL_CSV + "% x,u (m) @ t=0, a=1\n1,2\n", {"x": [1], "u (m) @ t=0, a=1": [2]}),
        (XFLR5 + " alpha  CL  Top Xtr Bot Xtr  Cpmin  Chinge  XCp\n ---- ----\n1 2 3 4 5 6 0 0 7\n", POLAR),
        (XFLR5 + "alpha,CL,Top Xtr,Bot Xtr,Cpmin,Chinge,XCp\n1,2,3,4,5,6,7\n", POLAR),
        ('"lift-rfile"\n"Iteration" "w etc.."\n("t" "w")\n1 2\n3 4\n5 6\n', TW),
        (
            '(title "p")\n(labels "t" "w")\n\n((xy/key/label "a")\n1\t2\n3\t4\n)\n'
            '((xy/key/label "b")\n5\t6\n)\n',
            TW | {"curve": ["a", "a", "b"]},
        ),
        (
            "%eval_id interface s y\n1 NO_ID mild steel 2\n",
            {"eval_id": [1], "interface": ["NO_ID"], "s": ["mild steel"], "y": [2]},
        ),
        (
            "# Forces\n# CofR : (0 0 0)\n# Time  forces(pressure viscous)\n1 \t((2 3 4) (5 6 7))\n",
            {"Time": [1]}
            | {
                f"forces_{a}_{b}": [2 + 3 * i + j]
                for i, a in enumerate(["pressure", "viscous"])
                for j, b in enumerate("xyz")
            },
        ),
        ("# Time \t(f_x f_y f_z)\n1 \t(2 3 4)\n", {"Time": [1], "f_x": [2], "f_y": [3], "f_z": [4]}),
        (
            "# Probe 0 (1 0 0)\n#  Probe  0  1\n#  Time\n 1  2  3\n",
            {"Time": [1], "probe 0": [2], "probe 1": [3]},
        ),
        ("# Probe 0 (1 0 0)\n# Time  0\n 1  (2 3)\n", {"Time": [1], "probe 0_x": [2], "probe 0_y": [3]}),
        (
            "# Force coefficients\n# magUInf : 20\n# Time \tCd \tCd(f)\n1 \t2\t3\n",
            {"Time": [1], "Cd": [2], "Cd(f)": [3]},
        ),
        ("Run B\n```\n# Time U\n1 (2 3)\n```\n", {"Time": [1], "U_x": [2], "U_y": [3]}),
        (XFLR5 + "alpha CL Top\xa0Xtr Bot\xa0Xtr Cpmin Chinge XCp\n1 2 3 4 5 6 0 0 7\n", POLAR),
        ("% Version: Solver 6\n1 2 3\n", {"column1": [1], "column2": [2], "column3": [3]}),
        ("NODE ID     UX     UY\n      7   0.11   0.22\n", {"NODE ID": [7], "UX": [0.11], "UY": [0.22]}),
        ("   a   Top Xtr Bot Xtr\n 1.0   0.8500  0.3800\n", {"a": [1], "Top Xtr": [0.85], "Bot Xtr": [0.38]}),
        ("#\tFeasible\tt\n0.1\ttrue\t2\n", {"#": [0.1], "Feasible": ["true"], "t": [2]}),
        (WORKBENCH, {"Name": ["DP 0 (Current)", "DP 1"], "t [mm]": [1, 3], "Stress, top [MPa]": [2, 4]}),
    ],
    ids=lambda given: str(given)[-25:],
)
def test_every_column_gets_its_own_name(read, text, expected):
    assert read(text).frame.to_dict("list") == expected


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("VARIABLES = t, w\nZONE I=3, F=POINT\n1 2\n3 4\n", "4 values, where 3 points"),
        ("VARIABLES = t, w\nZONE I=3\n1 3 5\n2 4 6\n", "DATAPACKING=BLOCK"),
        ("VARIABLES = t, w\nZONE I=3, VARLOCATION=([2]=CELLCENTERED)\n1 3 5\n2 4\n", "cell centres"),
        ("VARIABLES = t, w\nZONE F=BLOCK\n99999999999*1\n", "limit of 5,000,000 cells"),
        (COMSOL + "% Grid\n1 2\n% Data\n3 4\n", "as a spreadsheet"),
        (COMSOL + "% peak stress (MPa) mass\n1 2 3 4\n", "cannot be told apart"),
        (XFLR5 + "alpha CL Top Xtr Bot Xtr\n1 2 3 4 5 6\n", "4 names, but line 8 has 6"),
        ("   a   Top Xtr   Cpmin\n 1.0    0.8500    -1.2    0.0\n", "3 names"),
    ],
    ids=lambda given: str(given)[-25:],
)
def test_what_could_be_misnamed_is_refused(read, text, reason):
    with pytest.raises(TableError, match=reason):
        read(text)


def test_workbench_parameters_answer_to_codes_and_descriptions(read):
    earlier = "# ,P1 - t [m]\nName,P1\nDP 0,0.005\n"
    table = read(earlier + WORKBENCH)
    assert table.numbers("P1").to_dict() == table.numbers("t").to_dict() == {8: 1, 10: 3}
    assert "change at line 5" in table.notes[0] and "P1 - t [mm]" in table.notes[-1]
    assert list(read(WORKBENCH, expect=["P2"]).frame) == ["Name", "P1", "P2"]
    copied = read("Name,Update Order,P1 - t,P2 - s\nUnits,,mm,MPa\n1,2,1.5,2\n2,1,2.5,4\n")
    assert select(copied, Roles(["P2"])).inputs == [copied.column("t")] == ["P1 - t"]


def test_flags_and_design_numbers_are_no_inputs(read):
    rows = [
        f"0.{i},{i % 2 == 0},{'Failed' if i == 3 else 'Succeeded'},{i % 2},{i / 7},{i * i}"
        for i in range(1, 13)
    ]
    table = read("\n".join(["Design,Feasible,Status,Pareto,t,stress", *rows]))
    data = select(table, Roles(["stress"]))
    assert data.inputs == ["t"] and "no success on line 4" in data.notes[1]
    assert select(table, Roles(["stress"], inputs=["t", "Pareto"])).inputs == ["t", "Pareto"]
    own = read("design,status,y\n1.5,wet,1\n2.5,dry,2\n3.5,wet,3\n4.5,dry,5\n")
    assert select(own, Roles(["y"])).inputs == ["design", "status"]


@pytest.mark.parametrize(
    ("mark", "others", "noted"),
    [(-1, [2, 3, 9], True), (1e30, [2, 3, 9], True), (-999, [-2, 3, 9], True), (500, [2, 3, 9], True)]
    + [(-1, [-3, 2, 9], False), (0, [2, 3, 9], False), (10, [2, 3, 9], False)],
)
def test_a_number_that_stands_for_failure_is_pointed_out(read, mark, others, noted):
    text = "x,y\n" + "".join(f"{i + 0.5},{y}\n" for i, y in enumerate([mark, *others, mark]))
    notes = select(read(text), Roles(["y"])).notes
    assert any(f"--missing {mark}" in note for note in notes) == noted
    assert select(read(text, missing=[str(mark)]), Roles(["y"])).Y["y"].tolist() == others
