"""The examples, with the real solvers."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from benchmarks.tolerances import counted, monte_carlo
from optimizers import minimize, propagate, snapshot
from problems import AnalysisError, benchmark
from voropt.studyfile.loading import load_study

EXAMPLES = Path(__file__).parents[2] / "examples"

needs_calculix = pytest.mark.skipif(
    shutil.which("ccx") is None, reason="CalculiX (calculix-ccx) is not installed."
)
needs_gmsh = pytest.mark.skipif(shutil.which("gmsh") is None, reason="gmsh is not installed.")
needs_ngspice = pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed.")
needs_openfoam = pytest.mark.skipif(
    shutil.which("simpleFoam") is None or not Path("/usr/share/openfoam").is_dir(),
    reason="Debian's OpenFOAM (openfoam) is not installed.",
)

PRISM = {
    "root_width": 20.0,
    "root_height": 40.0,
    "tip_width": 20.0,
    "tip_height": 40.0,
    "load": 3000,
    "side_load": 0,
}
AMPLIFIER = {"r_top": 1e5, "divider": 0.1, "r_emitter": 500.0, "r_collector": 4700, "c_input": 4.7e-7}


@pytest.fixture
def load(tmp_path):
    def load(name, deck=None, old="", new=""):
        folder = shutil.copytree(EXAMPLES / name, tmp_path / name, ignore=shutil.ignore_patterns("*.study"))
        if deck:
            (folder / deck).write_text((folder / deck).read_text().replace(old, new))
        return load_study(folder)

    return load


def optimise(study, target):
    return minimize(study.problem, **study.run_keywords() | {"target": target})


def test_the_demo_converges_on_its_optimum_and_a_second_run_adds_nothing(load):
    study, reference = load("welded_beam"), benchmark("welded_beam")
    first, second = (minimize(study.problem, **study.run_keywords()) for _ in range(2))
    assert first.feasible and first.converged and second.converged
    assert first.fun == pytest.approx(reference.optimum, rel=1e-3)
    assert first.responses == pytest.approx(reference.analysis(first.x), rel=1e-10)
    assert first.nfev == second.nfev < 0.6 * study.settings.budget
    steps = first.history.query("rule != 'probe'")
    is_best = steps["feasible"] & (steps["fun"] < 1.001 * first.fun)
    elsewhere = sum(one.figures["analyses"] for one in first.findings if one.kind == "looked-elsewhere")
    assert elsewhere <= (is_best.cummax() & ~is_best).sum()  # steps that only polish it do not count


@needs_calculix
def test_calculix_agrees_with_beam_theory(load):
    responses = load("calculix").problem.analysis(PRISM)
    rigidity, length = 70_000 * 20 * 40**3 / 12, 600
    assert responses["volume"] == pytest.approx(20 * 40 * length)
    assert responses["deflection"] == pytest.approx(3000 * length**3 / (3 * rigidity), rel=0.05)
    lateral = 1.875**2 / (2 * math.pi * length**2) * math.sqrt(rigidity / 4 / (2.7e-9 * 20 * 40))
    assert responses["frequency"] == pytest.approx(lateral, rel=0.05)
    # The outer integration points lie at 0.775 of the half height, 13.5 mm from the root.
    assert responses["stress"] == pytest.approx(0.775 * 6 * 3000 * (length - 13.5) / (20 * 40**2), rel=0.15)


@needs_calculix
def test_calculix_reads_a_long_number_rightly(load):
    analysis = load("calculix").problem.analysis
    tiny = 1.234567890123456e-05 * 4  # with all its digits, CalculiX would read a quarter of it as 1.23
    ratio = analysis(PRISM | {"load": tiny})["deflection"] / analysis(PRISM)["deflection"]
    assert ratio == pytest.approx(tiny / 3000, rel=1e-5)


@needs_calculix
def test_a_card_that_calculix_drops_is_a_failure(load):
    with pytest.raises(AnalysisError, match="failure pattern.*WARNING"):
        load("calculix", "arm.inp", "*CLOAD", "*CLAOD").problem.analysis(PRISM)


@needs_calculix
@needs_gmsh
def test_the_brackets_load_is_the_same_on_any_mesh_and_thickness(load):
    """In plane stress the sag goes with the load over the thickness, and a finer mesh hardly changes it."""
    study = load("bracket")
    start = {
        name: (variable.lower + variable.upper) / 2 for name, variable in study.problem.variables.items()
    }
    first, second = map(study.problem.analysis, (start, start | {"t": start["t"] / 2, "mesh": 6}))
    assert second["sag"] == pytest.approx(2 * first["sag"], rel=0.02)
    assert second["volume"] == pytest.approx(first["volume"] / 2, rel=1e-3)


@needs_calculix
@needs_gmsh
def test_the_bracket_loses_a_third_of_its_mass(load):
    result = optimise(load("bracket"), 185)  # it starts at 278 g, and the best known is 115
    assert result.feasible and result.fun <= 185 and result.nfev < 40


@needs_calculix
def test_the_arm_is_sized(load):
    result = optimise(load("calculix"), 2.38)  # the best known is 2.352
    assert result.feasible
    assert result.fun <= 2.38


@needs_calculix
def test_the_arm_trades_mass_for_deflection(load):
    study = load_study(load("calculix").path.with_name("front.toml"))
    front = minimize(study.problem, **study.run_keywords() | {"budget": 20}).front
    assert len(front) >= 5
    assert front["deflection"].max() > 3 * front["deflection"].min()


@needs_ngspice
def test_ngspice_agrees_with_hand_analysis(load):
    responses = load("ngspice").problem.analysis(AMPLIFIER)
    current = (12 - responses["v_collector"]) / 4700
    gain = 1 / (1 / 4700 + 1 / 47e3) / (500 + 0.02585 / current) / (1 + 600 / responses["r_input"])
    assert responses["gain"] == pytest.approx(20 * math.log10(gain), abs=0.2)
    assert responses["power"] == pytest.approx(12e3 * (current + 12 * 0.9 / 1e5), rel=0.01)


@needs_ngspice
def test_a_measurement_that_ngspice_cannot_make_is_a_failure(load):
    study = load("ngspice", "amplifier.cir", "quit", "meas ac f when vdb(out)=99\nquit")
    with pytest.raises(AnalysisError, match="failure pattern"):
        study.problem.analysis(AMPLIFIER)


@needs_ngspice
def test_the_amplifier_is_sized_with_catalogue_parts(load):
    study = load("ngspice")
    result = optimise(study, 4.6)
    assert result.feasible
    assert result.fun <= 4.6
    assert study.problem.contains(result.x)


@needs_openfoam
def test_openfoam_agrees_with_poiseuille_flow(load):
    channel = {"h1": 1.0, "h2": 1.0, "h3": 1.0, "outlet": 1.0, "reynolds": 10.0}
    responses = load("openfoam").problem.analysis(channel)
    assert responses["u_outlet"] == pytest.approx(1.5, rel=0.01)
    assert responses["p_middle"] - responses["p_outlet"] == pytest.approx(3 / 10 * 9.5, rel=0.01)
    assert responses["friction"] == pytest.approx(3 / 10 * 20, rel=0.15)  # more where the flow develops


@needs_openfoam
def test_the_diffuser_is_shaped(load):
    result = optimise(load("openfoam"), 0.22)  # a straight wall gives 0.139, and the best known 0.231
    assert result.feasible
    assert result.fun >= 0.22


@needs_ngspice
def test_the_amplifier_s_scatter_agrees_with_plain_monte_carlo(tmp_path):
    study = load_study(EXAMPLES / "ngspice" / "tolerance.toml")
    x = {"r_top": 8e5, "divider": 0.12, "r_emitter": 730.0, "r_collector": 9500.0}
    found = propagate(study.problem, x, 12, directory=tmp_path)
    boards = monte_carlo(x, 150, tmp_path)
    for name, values in boards.items():
        assert found.estimate(f"expected({name})").value == pytest.approx(
            values.mean(), abs=0.3 * values.std()
        )
        assert found.estimate(f"std({name})").value == pytest.approx(values.std(), rel=0.2)
    assert found.chances["any limit"].value == pytest.approx(
        counted(found, boards)["any limit"].mean(), abs=0.12
    )


@needs_ngspice
def test_the_calibration_recovers_the_circuit_once_its_capacitance_is_fixed(load):
    study = load("calibration", "study.toml", "{ log = [0.3e-6, 3e-6] }", "1e-6")
    result = minimize(study.problem, **study.run_keywords() | {"budget": 14})
    assert result.x == pytest.approx({"resistance": 60, "inductance": 0.01, "capacitance": 1e-6}, rel=0.02)


@needs_calculix
@needs_gmsh
def test_the_brackets_stages_share_a_mesh_and_agree_with_a_spring_and_a_mass(load):
    study = load_study(load("bracket").path.with_name("stages.toml"))
    designs = [study.problem.x0 | {"mesh": 12, "t": t} for t in (8, 4)]
    with suppress(AnalysisError):  # coarse analyses alone give no answer
        minimize(study.problem, designs=designs, directory=study.directory)
    thick, thin = snapshot(study.directory).record.analyses
    assert thin.stages["meshing"]["number"] == 1
    for found in (thick.responses, thin.responses):  # 2 kg on the stiffness that 3000 N shows
        assert found["frequency"] == pytest.approx(math.sqrt(3000 / found["sag"] / 2e-3) / math.tau, rel=0.08)
