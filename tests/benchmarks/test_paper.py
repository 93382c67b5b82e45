from benchmarks import paper


def test_the_two_variable_experiment_prints_every_variant_and_sqp(capsys):
    paper.main(["--problem", "hirokawa_2d", "--seeds", "1"])
    lines = capsys.readouterr().out.splitlines()
    rows = {cells[1].strip(): cells[2:] for line in lines if len(cells := line.split("|")) > 1}
    assert set(paper.ABLATIONS) < set(rows)
    assert rows["as published"][3].strip().startswith("1 (")
    assert lines[-1].startswith("SQP from a random start")


def test_sqp_is_sometimes_trapped_by_a_local_optimum():
    assert {paper.sqp_run("hirokawa_2d", seed)[0] for seed in range(20)} == {True, False}
