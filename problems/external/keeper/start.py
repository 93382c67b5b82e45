"""The keeper's entry: ``python -I -S start.py TOKEN``, in the attempt's folder."""

import sys
from pathlib import Path
from types import ModuleType

if __name__ == "__main__":
    # An empty stand-in, since the package's own __init__ would load NumPy.
    package = sys.modules["problems"] = ModuleType("problems")
    package.__path__ = [str(Path(__file__).parents[2])]

    from problems.external.keeper.keeper import keep

    sys.exit(keep(sys.argv[1]))
