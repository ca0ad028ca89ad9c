"""A genetic algorithm on real genes within bounds. Lower cost is fitter."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..core.settings import documented
from ..errors import require_choice, require_count, require_number
from .tuning import GENETIC

Pair = tuple[np.ndarray, np.ndarray]
_HEURISTIC_TRIES = 3


def rank_roulette(costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw parents with chances in proportion to rank: 1 for the worst, n for the best."""
    ranks = len(costs) - np.argsort(np.argsort(costs, kind="stable"))
    return rng.choice(len(costs), count, p=ranks / ranks.sum())


def _swap(better: np.ndarray, worse: np.ndarray, where: np.ndarray) -> Pair:
    return np.where(where, worse, better), np.where(where, better, worse)


def two_point(better: np.ndarray, worse: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> Pair:
    """Swap the genes between two cuts."""
    start, stop = np.sort(rng.choice(len(better) + 1, 2, replace=False))
    genes = np.arange(len(better))
    return _swap(better, worse, (start <= genes) & (genes < stop))


def uniform(better: np.ndarray, worse: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> Pair:
    """Swap each gene with a chance of one half."""
    return _swap(better, worse, rng.random(len(better)) < 0.5)


def heuristic(better: np.ndarray, worse: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> Pair:
    """Keep the better parent, and step past it away from the worse; after three steps out of bounds, keep both."""
    for _ in range(_HEURISTIC_TRIES):
        child = better + rng.random() * (better - worse)
        if ((child >= bounds[:, 0]) & (child <= bounds[:, 1])).all():
            return better, child
    return better, worse


CROSSOVERS = {"two-point": two_point, "heuristic": heuristic, "uniform": uniform}


def mutate(genes: np.ndarray, bounds: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Draw each gene afresh within its bounds, with a chance of ``rate``."""
    return np.where(rng.random(genes.shape) < rate, rng.uniform(bounds[:, 0], bounds[:, 1], genes.shape), genes)


@documented(GENETIC)
def evolve(
    cost: Callable[[np.ndarray], np.ndarray],
    bounds: ArrayLike,
    *,
    population: int = 15,
    generations: int = 150,
    crossover: str = "two-point",
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.01,
    seed: int = 0,
) -> Iterator[Pair]:
    """Run a genetic algorithm, and yield each generation. The best chromosome always survives.

    Parameters
    ----------
    cost
        A function from a whole generation, as (chromosome, gene), to a cost for each chromosome. Lower is fitter.
    bounds
        A (low, high) for each gene.

    Yields
    ------
    genes
        The generation, as (chromosome, gene). The first is drawn at random.
    costs
        Each chromosome's cost.

    Examples
    --------
    >>> *_, (genes, costs) = evolve(lambda genes: ((genes - 3) ** 2).sum(axis=1), [(0, 10)] * 2, mutation_rate=0.1)
    >>> genes[costs.argmin()].round().tolist()
    [3.0, 3.0]
    """
    require_count("population", population, 2, 1000)
    require_count("generations", generations, 1, 100_000)
    require_choice("crossover", crossover, CROSSOVERS)
    require_number("crossover_rate", crossover_rate, 0, 1)
    require_number("mutation_rate", mutation_rate, 0, 1)
    limits, rng = np.asarray(bounds, dtype=float), np.random.default_rng(seed)
    genes = rng.uniform(limits[:, 0], limits[:, 1], (population, len(limits)))
    for _ in range(generations):
        costs = np.asarray(cost(genes))
        yield genes, costs
        children: list[np.ndarray] = []
        for parents in rank_roulette(costs, population // 2 * 2, rng).reshape(-1, 2):
            better, worse = genes[sorted(parents, key=costs.__getitem__)]
            children += (
                CROSSOVERS[crossover](better, worse, limits, rng) if rng.random() < crossover_rate else (better, worse)
            )
        genes = np.vstack(
            [genes[costs.argmin()], mutate(np.array(children[: population - 1]), limits, mutation_rate, rng)]
        )
