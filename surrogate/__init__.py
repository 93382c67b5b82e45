"""Models of responses, as scikit-learn regressors, and their comparison.

Names load on first use, so that importing one submodule does not load scikit-learn and every model.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surrogate.comparison import Comparison, compare
    from surrogate.core.saving import load_model, save_model
    from surrogate.models.auto import AutoRegressor
    from surrogate.models.first_order import ConvexApproximation, LinearApproximation, ReciprocalApproximation
    from surrogate.models.kriging.regressor import KrigingRegressor
    from surrogate.models.polynomial import PolynomialRegressor
    from surrogate.models.rbf import RBFRegressor
    from surrogate.models.trees import TreesRegressor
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
    "AutoRegressor": "models.auto",
    "Comparison": "comparison",
    "ConvexApproximation": "models.first_order",
    "KrigingRegressor": "models.kriging.regressor",
    "LinearApproximation": "models.first_order",
    "PolynomialRegressor": "models.polynomial",
    "RBFRegressor": "models.rbf",
    "ReciprocalApproximation": "models.first_order",
    "TreesRegressor": "models.trees",
    "VoronoiRegressor": "voronoi.regressor",
    "compare": "comparison",
    "load_model": "core.saving",
    "save_model": "core.saving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
