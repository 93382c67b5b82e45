"""Units go out in a table's headings, and a table that comes back in others is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import snapshot

STUDY = """\
minimize = "mass"
constraints = ["T <= 250"]
method = "space-filling"
[variables]
t = [1, 8]
w = { real = [1, 2], size = 2 }
[units]
t = "mm"
w = "µm"
T = "°C"
mass = "kg"
share = "%"
"""


@pytest.fixture(autouse=True)
def study(cli):
    Path("s.toml").write_text(STUDY, encoding="utf-8")


def test_sheets_and_exports_with_units_are_read_back(cli):
    cli("ask", "s.toml", "-n", 8, "-o", "next.csv")
    sheet = pd.read_csv("next.csv")
    assert ",".join(sheet) == "number,t [mm],w[0] [µm],w[1] [µm],mass [kg],T [°C],failure"
    t = sheet["t [mm]"]
    results = {"mass [kg]": 2 * t, "T[0] [°C]": 300 - 20 * t, "T[1] [°C]": 3 * t, "share [%]": t + 1}
    sheet.assign(**results).to_csv("next.csv", index=False)
    cli("tell", "s.toml", "next.csv")
    first = snapshot("s.study").record.analyses[0]
    assert first.x["t"] == pytest.approx(t[0]) and first.responses.keys() == {"mass", "T", "share"}
    assert first.responses["T"] == pytest.approx([300 - 20 * t[0], 3 * t[0]])
    assert ",T[0] [°C],T[1] [°C],share [%]," in cli("ask", "s.toml").stdout

    assert cli("export", "s.toml").stdout.startswith("number,t,w[0],w[1],mass,share,T[0],T[1],fun,")
    cli("export", "s.toml", "--units", "-o", "all.xlsx")
    Path("warm.toml").write_text(f'warm_start = "all.xlsx"\n{STUDY}', encoding="utf-8")
    assert "8 earlier analyses" in cli("check", "warm.toml").stdout
    cli("fit", "all.xlsx", "--inputs", "t,w", "--outputs", "mass,T", "--model", "linear", "-o", "m.json")
    Path("m.toml").write_text(
        on_model := f'{STUDY}[analysis]\nmodel = "m.json"'.replace('share = "%"', ""), "utf-8"
    )
    assert np.allclose(cli.json("check", "m.toml", "--at", "t=2")["responses"]["T"], [260, 6])
    for unit, other in (("mm", "m"), ("°C", "K")):
        Path("m.toml").write_text(on_model.replace(f'"{unit}"', f'"{other}"'), encoding="utf-8")
        assert f"in '{unit}', but the study has" in cli.refusal("check", "m.toml")


@pytest.mark.parametrize(
    ("table", "unit"),
    [
        ("t [cm],w[0],w[1],mass,T\n2,1,1,5,9", "cm"),
        ("t [Mm],w[0],w[1],mass,T\n2,1,1,5,9", "Mm"),
        ("t,w[0],w[1] (mm),mass,T\n2,1,1,5,9", "mm"),
        ("t,w[0],w[1],Mass (stone),T\n2,1,1,5,9", "stone"),
        ("t,w[0],w[1],mass,T[0] [°C],T[1] [K]\n2,1,1,5,9,9", "K"),
        ("t,w[0],w[1],mass,T\nmm,µm,µm,[g],°C\n2,1,1,5,9", "g"),
        ("t [mm],w[0],w[1],mass,T\n2 cm,1,1,5,9", "cm"),
        ("t,w[0],w[1],mass,T,share [ppm]\n2,1,1,5,9,3", "ppm"),
        ("t,w[0],w[1],mass,T,share [%]\n2,1,1,5,9,30%", "fractions"),
    ],
)
def test_another_unit_than_the_study_s_is_refused(cli, table, unit):
    Path("done.csv").write_text(table, encoding="utf-8")
    assert f"in '{unit}', but the study has" in cli.refusal("tell", "s.toml", "done.csv")
    if "share" not in table:
        Path("s.toml").write_text(f'warm_start = "done.csv"\n{STUDY}', encoding="utf-8")
        assert f"in '{unit}', but the study has" in cli.refusal("check", "s.toml")


def test_another_spelling_of_the_unit_is_not(cli):
    Path("done.csv").write_text("t (MM),w[0] [um],w[1] [Âµm],mass,T [degC]\n2,1,1,5 kg,9", encoding="utf-8")
    assert cli.json("tell", "s.toml", "done.csv")["result"]["fun"] == 5


@pytest.mark.parametrize("unit", ["1", "N/[m]", "kg, dry", "N/(m s)"])
def test_a_sheet_with_an_awkward_unit_comes_back(cli, unit):
    Path("s.toml").write_text(f'minimize = "y"\n[variables]\na = [1, 2]\n[units]\na = "{unit}"\ny = "{unit}"')
    Path("done.csv").write_text(cli("ask", "s.toml").stdout.replace(",,\n", ",2.5,\n"))
    assert cli.json("tell", "s.toml", "done.csv")["result"]["fun"] == 2.5
