import pickle

import numpy as np
import pytest

from problems import AnalysisError, Problem, ProblemError, Truss, TrussAnalysis
from problems.responses import read_responses

NODES = [(-3, 4), (0, 4), (3, 4), (0, 0)]
MEMBERS = [(0, 3), (1, 3), (2, 3)]


def three_bar(**changes):
    given = {
        "nodes": NODES,
        "members": MEMBERS,
        "supports": [0, 1, 2],
        "loads": {3: (0, -10)},
        "modulus": 200,
    }
    return Truss(**given | changes)


def space_truss():
    rng = np.random.default_rng(0)
    members = [(i, j) for j in range(3, 7) for i in range(j)]
    loads = [{6: (1, 2, 3)}, {4: (0, -2, 1), 5: (3, 0, 0)}]
    modulus, density = rng.uniform(1, 2, (2, len(members)))
    return Truss(
        rng.random((7, 3)), members, supports=[0, 1, 2], loads=loads, modulus=modulus, density=density
    )


def test_the_three_bar_truss_matches_the_textbook():
    solution = three_bar().solve(2.0)
    middle = 10 / (1 + 2 * 0.8**3)
    assert solution.forces[0] == pytest.approx([0.64 * middle, middle, 0.64 * middle])
    assert solution.displacements[0, 3] == pytest.approx([0, -middle * 4 / (200 * 2)])
    assert solution.weight == pytest.approx(28)


def test_the_work_of_the_loads_is_twice_the_strain_energy():
    truss = space_truss()
    solution = truss.solve(np.linspace(1, 2, len(truss.members)))
    energy = (solution.forces * solution.stresses * truss.lengths / truss.modulus).sum(axis=1)
    assert (truss.loads * solution.displacements).sum(axis=(1, 2)) == pytest.approx(energy)


def test_sensitivities_to_areas_and_nodes_match_differences():
    truss, rng = space_truss(), np.random.default_rng(1)
    areas = rng.uniform(1, 2, len(truss.members))
    d_areas, d_nodes = rng.normal(size=(len(areas), 2)), rng.normal(size=(7, 3, 2))
    exact = truss.solve(areas).derivatives(d_areas, d_nodes)
    for k in range(2):
        up, down = (
            truss.solve(areas + h * d_areas[:, k], truss.nodes + h * d_nodes[..., k]) for h in (1e-6, -1e-6)
        )
        for name in ("weight", "displacements", "stresses", "forces"):
            estimate = (getattr(up, name) - getattr(down, name)) / 2e-6
            assert getattr(exact, name)[..., k] == pytest.approx(estimate, rel=1e-5, abs=1e-5)


def test_a_girder_of_1200_members_obeys_statics_and_eulers_theorem():
    bays = 300
    nodes = [(k, y) for k in range(bays + 1) for y in (0, 10)]
    members = [(2 * k + a, 2 * k + b) for k in range(bays) for a, b in ((0, 2), (1, 3), (2, 3), (1, 2))]
    truss = Truss(nodes, members, supports=[0, 1], loads={2 * bays: (0, -1)}, modulus=1)
    areas = np.linspace(2, 1, len(members))
    solution = truss.solve(areas)
    assert solution.forces[0, 0] == pytest.approx(-bays / 10)
    assert solution.derivatives().stresses @ areas == pytest.approx(-solution.stresses, abs=1e-5)


@pytest.mark.parametrize("supports", [[0], {0: "y", 1: "y", 2: "y"}, [0, 1]])
def test_a_mechanism_is_a_failed_analysis(supports):
    with pytest.raises(AnalysisError, match="mechanism"):
        three_bar(supports=supports).solve(1.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"members": [(1, 4)]}, "nodes are 0 to 3"),
        ({"members": [(1, 1)]}, "no length"),
        ({"nodes": [(0, 0), (1,)]}, "coordinates"),
        ({"supports": {0: "z"}}, "Use x, y"),
        ({"supports": []}, "needs a support"),
        ({"loads": {3: (1, 2, 3)}}, "each of x, y"),
        ({"loads": [(3, (1, 2))]}, "load cases"),
        ({"modulus": [1, 2]}, "each of the 3 members"),
        ({"density": 0}, "above 0"),
    ],
)
def test_a_bad_model_names_its_cause(changes, message):
    with pytest.raises(ProblemError, match=message):
        three_bar(**changes)


def test_an_analysis_and_its_formulas_agree_with_its_solution():
    truss = three_bar(loads=[{3: (0, -10)}, {3: (5, 0)}], density=0.5)
    analysis = pickle.loads(pickle.dumps(TrussAnalysis(truss, ["side bar", 1.5, "side bar"])))  # noqa: S301
    x = {"side bar": 2.0, "unused": 0.5}
    limit = f"{analysis.stress_formula} <= 1"
    problem = Problem(
        analysis, dict.fromkeys(x, (0.1, 5)), minimize=analysis.weight_formula, constraints=limit
    )
    responses, gradients = read_responses(problem, analysis(x))
    solution = analysis.solve(x)
    assert solution.areas.tolist() == [2.0, 1.5, 2.0]
    assert problem.assess(x, responses).fun == pytest.approx(solution.weight)
    assert problem.constraints[0].quantity(responses | x) == pytest.approx(solution.stresses.ravel())
    assert gradients["weight"] == {"side bar": 5.0, "unused": 0.0}


def test_an_analysis_reports_what_is_asked_for():
    analysis = TrussAnalysis(
        three_bar(),
        [1, 1, 1],
        coordinates={(3, "y"): "low"},
        members=[1],
        displacements=[(3, "y")],
        gradients=False,
    )
    output, solution = analysis({"low": -1}), three_bar(nodes=[*NODES[:3], (0, -1)]).solve(1)
    assert output["stress"] == pytest.approx([solution.stresses[0, 1]])
    assert output["displacement"] == pytest.approx([solution.displacements[0, 3, 1]])
    with pytest.raises(ProblemError, match="Did you mean 'Low'"):
        analysis({"Low": 0})
