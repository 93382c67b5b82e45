"""Outputs that are pass or fail: their probabilities, and a search with such a limit.

    python -m benchmarks.pass_fail

The classifier meets two of scikit-learn's on tables of 100 rows. The figure is the Brier score at new
designs, and then the expected and the true share of wrong calls among those that were over 90 % sure.
"""

import warnings

import numpy as np
from scipy.special import ndtr
from sklearn.ensemble import RandomForestClassifier
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from optimizers import minimize
from problems import Problem
from surrogate.models.classifier import Classifier

SEEDS = range(5)
CHANCES = {  # the number of inputs, and the probability of a pass
    "hyperbola": (2, lambda X: X[:, 0] * X[:, 1] > 0.2),
    "disc": (2, lambda X: ((X - 0.5) ** 2).sum(axis=1) < 0.1),
    "wave among inert inputs": (6, lambda X: np.sin(4 * X[:, 0]) + X[:, 1] > 1),
    "box": (4, lambda X: (X[:, 0] < 0.7) & (X[:, 2] > 0.3)),
    "rare corner": (3, lambda X: X.sum(axis=1) < 2.2),
    "scattered edge": (3, lambda X: ndtr(3 * (X[:, 0] + X[:, 1] - 1))),
}


def probabilities() -> None:
    print(f"{'':24} voropt  GP     forest  sure and wrong")
    for name, (n, chance) in CHANCES.items():
        scores = []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            X, new = np.split(rng.random((3100, n)), [100])
            y, true = rng.random(100) < chance(X), 1.0 * chance(new)
            kernel = ConstantKernel() * Matern(np.ones(n), nu=2.5)
            with warnings.catch_warnings(action="ignore"):
                peers = GaussianProcessClassifier(kernel), RandomForestClassifier(random_state=0)
                others = [peer.fit(X, y).predict_proba(new)[:, 1] for peer in peers]
            p = Classifier().fit(X, y).predict(new)
            sure = np.abs(p - 0.5) > 0.4
            wrong = np.minimum(p, 1 - p)[sure].mean(), np.where(p > 0.5, 1 - true, true)[sure].mean()
            scores.append([*(np.mean((own - true) ** 2 + true * (1 - true)) for own in (p, *others)), *wrong])
        print(f"{name:24}", "  ".join(f"{score:.3f}" for score in np.mean(scores, axis=0)))


def search() -> None:
    def analysis(x):
        return {"mass": x["a"] + 2 * x["b"], "ok": x["a"] * x["b"] >= 2}

    problem = Problem(analysis, {"a": (0.5, 5), "b": (0.5, 5)}, minimize="mass", constraints="ok >= 0.5")
    results = [minimize(problem, budget=50, seed=seed) for seed in SEEDS]
    print("\nAbove the optimum after 50 analyses:", *(f"{result.fun / 4 - 1:.2%}" for result in results))
    print("Claims of convergence:", sum(result.converged for result in results))


if __name__ == "__main__":
    probabilities()
    search()
