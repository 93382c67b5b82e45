"""Other libraries' regressors, behind one interface."""

import warnings

import numpy as np
from scipy.interpolate import RBFInterpolator
from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

SMT_KERNELS = {"SMT Matern": "matern52", "SMT Gauss": "squar_exp"}
CUBIC = "SciPy cubic"
PEERS = (*SMT_KERNELS, "sklearn GP", CUBIC, "boosted trees", "extra trees")


class Peer:
    """A peer's model, on inputs scaled to the unit box. SMT is told which sets are noisy."""

    def __init__(self, name: str, noisy: bool) -> None:
        self.name, self.noisy = name, noisy

    def fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self.varies = np.ptp(X, axis=0) > 0
        self.low, self.span = X.min(axis=0)[self.varies], np.ptp(X, axis=0)[self.varies]
        with warnings.catch_warnings(action="ignore"):
            self.evaluate = self._fitted(self._unit(X), y)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.evaluate(self._unit(X)).ravel()

    def _unit(self, X: np.ndarray) -> np.ndarray:
        return (X[:, self.varies] - self.low) / self.span

    def _fitted(self, unit: np.ndarray, y: np.ndarray):
        if self.name == CUBIC:
            return RBFInterpolator(unit, y, kernel="cubic")
        if self.name in SMT_KERNELS:
            from smt.surrogate_models import KRG

            model = KRG(corr=SMT_KERNELS[self.name], eval_noise=self.noisy, print_global=False)
            model.set_training_values(unit, y)
            model.train()
            return model.predict_values
        kernel = ConstantKernel() * Matern(np.ones(unit.shape[1]), nu=2.5) + WhiteKernel(1e-2, (1e-10, 10))
        models = {
            "sklearn GP": GaussianProcessRegressor(kernel, normalize_y=True, random_state=0),
            "boosted trees": GradientBoostingRegressor(random_state=0),
            "extra trees": ExtraTreesRegressor(random_state=0),
        }
        return models[self.name].fit(unit, y).predict
