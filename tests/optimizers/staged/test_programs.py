"""Programs as stages: what they are given, the files that they hand on, and what outlives an edit."""

import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from optimizers import ChangedError, minimize
from optimizers.errors import ExecutorError
from optimizers.record.folders import find_attempts
from optimizers.results.snapshot import snapshot
from problems import Fidelity, Problem, ProblemError, Program, Real, Stage

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The solvers are shell scripts.")


class Shop:
    """A mesher that writes `a` into a file, and a solver that adds `b` to it. Each notes its runs."""

    def __init__(self, root):
        self.root, self.directory = root, root / "s.study"
        (root / "ledger").touch()
        self.write("mesh", "echo $1 > mesh.inp")
        self.write("solve", 'f=$(($(cat mesh.inp) + $1)); echo "f = $f"; echo "twice $((2 * f))"')

    def write(self, name, text):
        (self.root / f"{name}.sh").write_text(f"echo {name} >> '{self.root}/ledger'\n{text}\n")

    def program(self, name, arguments, **settings):
        return Program(f"sh {name}.sh {arguments}", base=self.root, **settings)

    def problem(self, outputs=("f",), goal="f", more=None, **settings):
        solver = self.program("solve", "{{b:.0f}}", **settings)
        stages = {
            "mesh": Stage(self.program("mesh", "{{a:.0f}}", keep="failed")),
            "solve": Stage(solver, outputs=outputs, takes={"mesh": ["mesh.*"]}),
        }
        return Problem(stages | (more or {}), {"a": (1, 9), "b": (1, 9)}, minimize=goal)

    def run(self, *pairs, problem=None, **keywords):
        designs = [{"a": a, "b": b} for a, b in pairs]
        return minimize(problem or self.problem(), designs=designs, directory=self.directory, **keywords)

    def ran(self):
        """Since it was last asked."""
        names = (self.root / "ledger").read_text().split()
        (self.root / "ledger").write_text("")
        return names


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)


def values(result, name="f"):
    return [a.responses.get(name) for a in result.analyses]


def test_a_file_is_made_once_and_goes_to_each_design_that_shares_it(shop):
    problem = shop.problem()
    assert [link.depends_on for link in problem.stages.values()] == [("a",), ("a", "b")]
    with ThreadPoolExecutor(3) as pool:
        result = shop.run((1.2, 2), (0.9 + 0.1, 3), (5, 3), executor=pool)
    assert sorted(values(result)) == [3, 4, 8] and sorted(shop.ran()) == ["mesh"] * 2 + ["solve"] * 3
    assert problem.analysis({"a": 4, "b": 3}) == {"f": 7}


@pytest.mark.parametrize("damage", ["folder", "file", "edit"])
def test_files_that_are_gone_or_changed_are_made_again_and_paid_for(shop, damage):
    shop.run((1, 2))
    folder = shop.directory / "stages/mesh/analyses/0001"
    {
        "folder": lambda: shutil.rmtree(folder),
        "file": (folder / "mesh.inp").unlink,
        "edit": lambda: (folder / "mesh.inp").write_text("100\n"),
    }[damage]()
    shop.ran()
    result = shop.run((1, 3), (1, 4))
    assert values(result) == [3, 4, 5] and shop.ran() == ["mesh", "solve", "solve"]
    assert result.cost == snapshot(shop.directory).record.cost == 2.5


def test_files_are_made_for_an_imported_row_and_a_failure_to_is_the_takers(shop):
    shop.write("mesh", "[ $1 = 1 ] && echo $1 > mesh.inp; true")
    result = shop.run((1, 2), (1, 3), (2, 3), (3, 3), earlier={"a": [1, 2], "b": [2, 2], "f": [3, 4]})
    assert values(result) == [3, 4, 4, None, None] and shop.ran() == ["mesh", "solve", "mesh", "mesh"]
    assert "solve failed. It needs the files of stage mesh" in result.analyses[3].failure
    assert result.analyses[4].failure.startswith("Stage mesh failed. It did not write mesh.*")


def test_a_stage_that_removes_anothers_files_stops_the_run(shop):
    shop.run((1, 2))
    problem = shop.problem()

    class Leaky(Program):
        def run_in(self, x, folder, number):
            found = super().run_in(x, folder, number)
            (folder / "mesh.inp").unlink()
            return found

    stages = {"mesh": Stage(Leaky("sh mesh.sh {{a:.0f}}", base=shop.root))}
    stages["solve"] = problem.stages["solve"].given
    with pytest.raises(ExecutorError, match="files of stage mesh cannot be found"):
        shop.run((2, 2), problem=Problem(stages, problem.variables, minimize="f"))


def test_a_template_takes_outputs_arrays_derived_values_and_the_level(shop):
    shop.write("load", "echo '{\"force\": ['$1', 20], \"area\": 4}'")
    shop.write("sum", 'echo "f = 1"')
    (shop.root / "deck").write_text("{{force:,}}|{{force[1] + t[1]}}|{{half}}|{{mesh}}")
    stages = {
        "sum": Stage(shop.program("sum", "", templates="deck"), outputs=["f"]),
        "load": Stage(shop.program("load", "{{t[0]:.1f}}"), outputs=["force", "area"]),
    }
    variables = {"t": Real(0, 9, size=3), "mesh": Fidelity(["coarse", "fine"], [1, 4])}
    problem = Problem(stages, variables, minimize="f", derived={"half": "area / 2"})
    assert [link.variables for link in problem.stages.values()] == [("t[0]",), ("t[1]", "mesh")]
    result = minimize(
        problem,
        designs=[{"t": [1.26, 2, 3], "mesh": m} for m in ("coarse", "fine")],
        directory=shop.directory,
    )
    decks = [(shop.directory / a.folder / "deck").read_text() for a in result.analyses]
    assert [deck.replace(".0", "") for deck in decks] == [f"1.3, 20|22|2|{m}" for m in ("coarse", "fine")]
    assert result.x["t"][0] == 1.3 and shop.ran() == ["load", "sum", "sum"]


def test_dakotas_file_has_the_stages_inputs_and_other_outputs_as_state(shop):
    shop.write("driver", 'echo "7 f [ 2 ]" > $2')
    driver = shop.program("driver", "", dakota={"responses": ["f"], "gradients": True})
    stages = {"load": Stage(lambda x: [x["a"], 5], ["a"], ["force"]), "solve": Stage(driver, ["force", "b"])}
    result = shop.run((1, 2), problem=Problem(stages, {"a": (1, 9), "b": (1, 9)}, minimize="f"))
    words = (shop.directory / result.analyses[0].folder / "params.in").read_text().split()
    assert words[1:8:2] == ["variables", "b", "force[0]", "force[1]"] and "DVV_2:force[0]" not in words
    assert result.fun == 7


@pytest.mark.parametrize(
    ("settings", "stage", "message"),
    [
        ({}, {"inputs": ["a"]}, r"uses 'b' in the command, \{\{b\}\}. Add that to its inputs"),
        ({}, {"takes": {"mesh": ["../x"]}}, "within the other stage's folder"),
        ({"files": "ledger"}, {"takes": {"mesh": ["ledger"]}}, "ledger of its own"),
        ({"output": "out"}, {"takes": {"mesh": ["out"]}}, "old ones could pass for new"),
        ({"dakota": {"responses": ["g"]}}, {}, "driver has no response 'f'"),
    ],
)
def test_a_program_that_does_not_fit_its_stage_is_refused(shop, settings, stage, message):
    stages = {"mesh": Stage(shop.program("mesh", "{{a}}"), outputs=["n"])}
    stages["solve"] = Stage(shop.program("solve", "{{b}}", **settings), outputs=["f"], **stage)
    with pytest.raises(ProblemError, match=f"Stage 'solve'.*{message}"):
        Problem(stages, {"a": (1, 9), "b": (1, 9)}, minimize="f")


def test_a_format_must_write_every_level(shop):
    problem = Problem(shop.program("mesh", "{{h:.0f}}"), {"a": (0, 1), "h": Fidelity([2.5, 1], [1, 2])})
    with pytest.raises(ProblemError, match="2.5 would be written as 2"):
        minimize(problem, budget=1)


def test_each_stage_has_its_own_time_out(shop):
    shop.write("slow", "sleep 30")
    slow = {"slow": Stage(shop.program("slow", "{{b}}"), outputs=["g"], timeout=0.2, cost=5)}
    shop.write("solve", 'sleep 0.3; echo "f = 1"')
    with pytest.raises(Exception, match="Stage slow failed. Timed out after 0.2 s"):
        shop.run((1, 2), problem=shop.problem(more=slow))
    assert snapshot(shop.directory).record.analyses[0].responses == {"f": 1}


def test_an_edit_ends_its_own_stages_attempt_and_spares_the_others(shop):
    """The crash is under way, and its condition rests on the stage that is edited."""

    def problem(broken):
        def trip(x):
            while broken and len(list(shop.directory.glob("stages/*/analyses/*/waits"))) < 2:
                time.sleep(0.01)
            if broken:
                raise OSError(28, "No space left on device")
            return 0

        stages = {
            "static": Stage(shop.program("static", "{{a}}"), outputs=["s"]),
            "crash": Stage(shop.program("crash", "{{a}}"), outputs=["c"], only_if="s <= 5"),
            "modal": Stage(shop.program("modal", "{{a}}"), outputs=["m"]),
            "trip": Stage(trip, outputs=["z"]),
        }
        return Problem(stages, {"a": (1, 9), "b": (1, 9)}, minimize="c + m + s")

    gate = f"touch waits; for i in $(seq 600); do [ -e '{shop.root}/open' ] || sleep 0.05; done; "
    shop.write("static", 'echo "s = 1"')
    shop.write("crash", gate + 'echo "c = 10"')
    shop.write("modal", gate + 'echo "m = 100"')
    with ThreadPoolExecutor(4) as pool, pytest.raises(ExecutorError, match="disk is full"):
        shop.run((1, 1), problem=problem(True), executor=pool)
    assert [attempt.state() for _, attempt in find_attempts(shop.directory, [1])].count("running") == 2
    shop.ran()
    shop.write("static", 'echo "s = 2"')
    shop.write("modal", f"touch '{shop.root}/open'; " + 'echo "m = 200"')
    with pytest.raises(ChangedError, match="Only the results of static and modal"):
        shop.run((1, 1), problem=problem(False))
    result = shop.run((1, 1), problem=problem(False), on_change="discard", workers=2)
    assert result.fun == 212 and sorted(shop.ran()) == ["modal", "static"] and result.cost == 1


def test_a_helper_that_comes_with_an_edit_is_no_change_of_its_own(shop):
    shop.run((1, 2))
    (shop.root / "helper.sh").write_text("true\n")
    shop.write("solve", f"sh {shop.root}/helper.sh; . helper.sh")
    with pytest.raises(ChangedError) as caught:
        shop.run((1, 2))
    assert caught.value.changes == ("stage solve: program solve.sh changed",)


def test_readers_are_read_again_from_each_stages_folder(shop):
    def problem(pattern):
        return shop.problem(None, "g", responses={"g": pattern})

    shop.run((1, 2), (1, 3), problem=shop.problem(None, responses={"f": r"f = (\d+)"}))
    shop.ran()
    with pytest.raises(ChangedError) as caught:
        shop.run((1, 2), problem=problem(r"twice (\d+)"))
    assert caught.value.may_reread
    assert values(shop.run((1, 2), problem=problem(r"twice (\d+)"), reread=True), "g") == [6, 8]
    shutil.rmtree(shop.directory / "stages/solve/analyses/0002")
    with pytest.warns(UserWarning, match="could not be read again|cannot be used"):
        result = shop.run((1, 2), (1, 3), problem=problem(r"f = (\d+)"), reread=True)
    assert values(result, "g") == [3, None, 4] and shop.ran() == ["solve"]


def test_a_reader_whose_value_fed_another_stage_cannot_be_read_again(shop):
    def problem(pattern):
        fed = {"next": Stage(lambda x: 10 * x["g"], ["g"], ["h"])}
        return shop.problem(None, "h", fed, responses={"g": pattern})

    shop.run((1, 2), problem=problem(r"f = (\d+)"))
    with pytest.raises(ChangedError, match="Only the results of solve and next") as caught:
        shop.run((1, 2), problem=problem(r"twice (\d+)"), reread=True)
    assert not caught.value.may_reread


def test_a_mended_reader_mends_its_stages_failures_without_a_run(shop):
    with pytest.raises(Exception, match="Stage solve failed"):
        shop.run((1, 2), problem=shop.problem(None, "g", responses={"g": r"thrice (\d+)"}))
    shop.ran()
    assert shop.run((1, 2), problem=shop.problem(None, "g", responses={"g": r"twice (\d+)"})).fun == 6
    assert not shop.ran()
