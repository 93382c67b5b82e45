"""Models of responses, as scikit-learn regressors, and their comparison.

Names load on first use, so that importing one submodule does not load scikit-learn and every model.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surrogate.approximations import ConvexApproximation, LinearApproximation, ReciprocalApproximation
    from surrogate.auto import AutoRegressor
    from surrogate.comparison import Comparison, compare
    from surrogate.kriging.regressor import KrigingRegressor
    from surrogate.polynomial import PolynomialRegressor
    from surrogate.rbf import RBFRegressor
    from surrogate.saving import load_model, save_model
    from surrogate.trees import TreesRegressor
    from surrogate.voronoi.regressor import VoronoiRegressor

__all__ = [
    "AutoRegressor",
    "Comparison",
    "ConvexApproximation",
    "KrigingRegressor",
    "LinearApproximation",
    "PolynomialRegressor",
    "RBFRegressor",
    "ReciprocalApproximation",
    "TreesRegressor",
    "VoronoiRegressor",
    "compare",
    "load_model",
    "save_model",
]

_MODULES = {
    "AutoRegressor": "auto",
    "Comparison": "comparison",
    "ConvexApproximation": "approximations",
    "KrigingRegressor": "kriging.regressor",
    "LinearApproximation": "approximations",
    "PolynomialRegressor": "polynomial",
    "RBFRegressor": "rbf",
    "ReciprocalApproximation": "approximations",
    "TreesRegressor": "trees",
    "VoronoiRegressor": "voronoi.regressor",
    "compare": "comparison",
    "load_model": "saving",
    "save_model": "saving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
