import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from voropt.cli.app import app
from voropt.tables import TableError, read_table
from voropt.tables.pairing import pair
from voropt.tables.selection import Roles, select


@pytest.fixture
def paired(tmp_path):
    def paired(x, y, **roles):
        (tmp_path / "x").write_text(x)
        (tmp_path / "y").write_text(y)
        data = select(*pair(read_table(tmp_path / "x"), read_table(tmp_path / "y"), Roles(**roles)))
        return data.X.to_dict("list"), data.Y.to_dict("list")

    return paired


def test_rows_go_by_order_and_no_output_becomes_an_input(paired):
    x, y = "1.5 2\n2.5 4\n", "10 20\n30 40\n"
    inputs = {"column1": [1.5, 2.5], "column2": [2, 4]}
    assert paired(x, y) == (inputs, {"output1": [10, 30], "output2": [20, 40]})
    assert paired(x, y, outputs=["2"]) == paired(x, y, exclude=["output1"]) == (inputs, {"output2": [20, 40]})


def test_rows_go_by_a_number_that_both_files_have(paired):
    x, y = "run,t\n1,1.5\n2,2.5\n3,3.5\n", "Run,t,T\n3,3.5001,30\n1,1.5,10\n"
    assert paired(x, y) == ({"t": [1.5, 3.5]}, {"T": [10, 30]})


@pytest.mark.parametrize(
    ("outputs", "reason"),
    [
        ("y\n1\n", "2 rows, but .* has 1"),
        ("t,y\n2.5,1\n1.5,2\n", "both have 't', and differ"),
        ("id,y\n1,1\n7,2\n", "Line 3 has a 'id' that"),
        ("y,z\n1,1\n2,3x\n", "y: Line 3"),
    ],
)
def test_files_that_do_not_belong_together(paired, outputs, reason):
    with pytest.raises(TableError, match=reason):
        paired("id,t\n1,1.5\n2,2.5\n", outputs)


def test_the_commands_take_two_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x").write_text("".join(f"{i / 7} {i * i % 5}\n" for i in range(12)))
    y = [3 * i / 7 + i * i % 5 for i in range(12)]
    (tmp_path / "y").write_text("\n".join(map(str, y)))
    suggested = CliRunner().invoke(app, ["compare", "x", "y", "--models", "linear"]).stdout
    command = suggested.splitlines()[-1].split()
    assert command[:4] == ["voropt", "fit", "x", "y"]
    assert CliRunner().invoke(app, command[1:]).exit_code == 0
    predicted = CliRunner().invoke(app, ["predict", command[-1], "x"]).stdout
    assert pd.read_csv(io.StringIO(predicted))["output1"].tolist() == pytest.approx(y, abs=1e-6)
