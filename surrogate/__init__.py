"""Models of responses, as scikit-learn regressors, and their comparison.

Names load on first use, so that importing one submodule does not load scikit-learn and every model.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from surrogate.core.catalogue import MODEL_KINDS

_MODULES = {
    "Comparison": "comparison",
    "compare": "comparison",
    "export_model": "export.exporting",
    "load_model": "core.saving",
    "save_model": "core.saving",
    **MODEL_KINDS,
}

if TYPE_CHECKING:  # type checkers and editors cannot read the catalogue
    from surrogate.comparison import Comparison as Comparison
    from surrogate.comparison import compare as compare
    from surrogate.core.saving import load_model as load_model
    from surrogate.core.saving import save_model as save_model
    from surrogate.export.exporting import export_model as export_model
    from surrogate.models.auto.regressor import AutoRegressor as AutoRegressor
    from surrogate.models.first_order import ConvexApproximation as ConvexApproximation
    from surrogate.models.first_order import LinearApproximation as LinearApproximation
    from surrogate.models.first_order import ReciprocalApproximation as ReciprocalApproximation
    from surrogate.models.kriging.regressor import KrigingRegressor as KrigingRegressor
    from surrogate.models.polynomial.regressor import PolynomialRegressor as PolynomialRegressor
    from surrogate.models.rbf import RBFRegressor as RBFRegressor
    from surrogate.models.trees import TreesRegressor as TreesRegressor
    from surrogate.voronoi.regressor import VoronoiRegressor as VoronoiRegressor
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
