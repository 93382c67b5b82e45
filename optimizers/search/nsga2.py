"""NSGA-II on the unit box, built from DEAP's operators."""

import random

import numpy as np
from deap import base
from deap.tools import crossover, mutation, selNSGA2

from optimizers.search.genetic import CROSSOVER_RATE, MUTATION_CROWDING, with_generator
from problems.arrays import Array

CROSSOVER_CROWDING = 15.0


class _Fitness(base.Fitness):
    def __init__(self, objectives: list[float]) -> None:
        self.weights = (-1.0,) * len(objectives)
        super().__init__(objectives)


class _Individual(list[float]):
    fitness: _Fitness
    violation: float


class Nsga2:
    """Evaluate `generation`, (size, n), in one batch and pass the result to `tell`.

    Feasible designs survive by their front and its crowding, and the others after them by violation.
    """

    def __init__(self, first: Array, rng: np.random.Generator) -> None:
        self.generation = first
        self._size = len(first)
        self._random = random.Random(int(rng.integers(2**63)))
        self._cross = with_generator(crossover, self._random).cxSimulatedBinaryBounded
        self._mutate = with_generator(mutation, self._random).mutPolynomialBounded
        self._population: list[_Individual] = []

    @property
    def survivors(self) -> Array:
        """The population, best first."""
        return np.array(self._population)

    def leaders(self) -> tuple[float, Array]:
        """The least violation, and the objectives of the feasible survivors."""
        feasible = [one.fitness.values for one in self._population if not one.violation]
        return self._population[0].violation, np.array(feasible)

    def tell(self, objectives: Array, violation: Array) -> None:
        """Take the generation's objectives (size, K) and violations, 0 where feasible, and breed the next."""
        for genes, values, excess in zip(
            self.generation.tolist(), objectives.tolist(), violation, strict=True
        ):
            individual = _Individual(genes)
            individual.fitness, individual.violation = _Fitness(values), float(excess)
            self._population.append(individual)
        # Copies would crowd out the rest.
        distinct = {one.fitness.values: one for one in reversed(self._population) if not one.violation}
        others = sorted((one for one in self._population if one.violation), key=lambda one: one.violation)
        feasible = selNSGA2(list(distinct.values()), min(self._size, len(distinct))) if distinct else []
        self._population = [*feasible, *others][: self._size]
        self.generation = self._breed()

    def _breed(self) -> Array:
        children = [list(self._tournament()) for _ in range(self._size)]
        for first, second in zip(children[::2], children[1::2], strict=False):
            if self._random.random() < CROSSOVER_RATE:
                self._cross(first, second, CROSSOVER_CROWDING, 0.0, 1.0)
        for child in children:
            self._mutate(child, MUTATION_CROWDING, 0.0, 1.0, min(1 / len(child), 0.5))
        return np.array(children)

    def _tournament(self) -> _Individual:
        first, second = self._random.choices(self._population, k=2)
        if first.violation or second.violation:
            return min(first, second, key=lambda one: one.violation)
        for one, other in ((first, second), (second, first)):
            if one.fitness.dominates(other.fitness):
                return one
        return max(first, second, key=lambda one: one.fitness.crowding_dist)
