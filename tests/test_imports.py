"""No module imports itself by way of others, and the default method loads nothing heavy."""

import subprocess
import sys
from graphlib import TopologicalSorter

import grimp


def test_there_is_no_import_circle():
    graph = grimp.build_graph("problems", "surrogate", "optimizers", "voropt", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300  # raises CycleError, naming the circle


def test_the_default_method_runs_without_loading_scikit_learn_or_scipys_statistics():
    script = (
        "import sys, optimizers, problems\n"
        "optimizers.minimize(problems.Problem(lambda x: x['a'] ** 2, {'a': (-1, 2)}), budget=5)\n"
        "sys.exit(', '.join({'sklearn', 'scipy.stats'} & sys.modules.keys()) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
