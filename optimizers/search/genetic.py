"""A real-coded genetic algorithm on the unit box, built from DEAP's operators."""

import random
from functools import cached_property
from types import FunctionType, ModuleType, SimpleNamespace

import numpy as np
from deap import base
from deap.tools import crossover, mutation, selection

from problems.arrays import Array

# The rates and the crowding are the usual ones for real-coded genes, after Deb.
CROSSOVER_RATE = 0.9
BLEND_REACH = 0.5  # BLX-alpha: how far beyond its parents a child may lie
MUTATION_RATE = 0.3
MUTATION_CROWDING = 15.0
TOURNAMENT = 3  # a few generations need more pressure than pairs would give


class _Fitness(base.Fitness):
    weights = (-1.0, -1.0)  # compared in order: the violation, then the objective


class _Individual(list[float]):
    fitness: _Fitness


def with_generator(module: ModuleType, generator: random.Random) -> SimpleNamespace:
    """The module's functions, drawing on `generator` instead of the global random state."""
    names = {**vars(module), "random": generator}
    for name, value in vars(module).items():
        if isinstance(value, FunctionType):
            names[name] = FunctionType(value.__code__, names, name, value.__defaults__, value.__closure__)
    return SimpleNamespace(**names)


class GeneticAlgorithm:
    """Tournaments, blend crossover and polynomial mutation; the best of parents and children survive.

    Evaluate `generation`, (size, n), in one batch and pass the result to `tell`. Of two designs the
    less violating wins, then the one with the lower objective (Deb's rule).
    """

    def __init__(self, first: Array, rng: np.random.Generator) -> None:
        self.generation = first
        self._size = len(first)
        self._random = random.Random(int(rng.integers(2**63)))
        self._select = with_generator(selection, self._random)
        self._cross = with_generator(crossover, self._random).cxBlend
        self._mutate = with_generator(mutation, self._random).mutPolynomialBounded
        self._population: list[_Individual] = []

    @property
    def survivors(self) -> Array:
        """The population, best first."""
        return np.array(self._population)

    def tell(self, objective: Array, violation: Array) -> None:
        """Take the generation's values, NaN counting as worst."""
        scores = np.nan_to_num(np.column_stack([violation, objective]), nan=np.inf, posinf=np.inf)
        for genes, score in zip(self.generation.tolist(), scores.tolist(), strict=True):
            individual = _Individual(genes)
            individual.fitness = _Fitness(score)
            self._population.append(individual)
        self._population = self._select.selBest(self._population, self._size)
        del self.generation

    @cached_property
    def generation(self) -> Array:
        """The children of the survivors. They are bred only when asked for, since a search's last are not."""
        children = [list(p) for p in self._select.selTournament(self._population, self._size, TOURNAMENT)]
        for first, second in zip(children[::2], children[1::2], strict=False):
            if self._random.random() < CROSSOVER_RATE:
                self._cross(first, second, BLEND_REACH)
        children = np.clip(children, 0.0, 1.0).tolist()
        for child in children:
            if self._random.random() < MUTATION_RATE:
                self._mutate(child, MUTATION_CROWDING, 0.0, 1.0, max(1 / len(child), 0.2))
        return np.array(children)
