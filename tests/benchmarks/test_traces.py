import json

import pytest

from benchmarks.traces import main


def test_a_changed_or_missing_design_is_found_and_rounding_is_not(tmp_path, capsys):
    file = tmp_path / "traces.json"
    assert main(["record", str(file), "sqp"]) == 0
    traces = json.loads(file.read_text())
    designs = traces["sqp"]["designs"]

    def compared():
        file.write_text(json.dumps(traces))
        return main(["compare", str(file), "sqp"]), capsys.readouterr().out

    designs[2][0] *= 1 + 1e-12
    assert compared()[0] == 0
    designs.pop()
    assert f"differs from analysis {len(designs) + 1} " in compared()[1]
    designs[2][0] *= 1 + 1e-6
    status, printed = compared()
    assert status == 1 and "differs from analysis 3 " in printed
    with pytest.raises(SystemExit):
        main(["compare", str(file), "front"])
    assert "no record of front" in capsys.readouterr().err
