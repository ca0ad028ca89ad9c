"""The published band search against PyGAD with scikit-learn's MLPClassifier on L-BFGS.

The peer gets the kit's running-sum features, standardised, and does not retrain on bins that it has tried.
"""

import time
import warnings

import numpy as np
import pygad
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import eegkit as ek
from eegkit.methods import band_search

from .measure import race

SEEDS = (0, 1, 2)


def peer_network(split, limits):
    """RMS output error and accuracy on the test windows."""
    model = make_pipeline(StandardScaler(), MLPClassifier((11, 5), "tanh", solver="lbfgs", random_state=split.seed))
    model.fit(split.train.features(limits)[0].T, split.train.codes)
    outputs = model.predict_proba(split.test.features(limits)[0].T)
    errors = outputs - np.eye(outputs.shape[1])[split.test.codes]
    return np.sqrt(np.mean(errors**2)), np.mean(outputs.argmax(axis=1) == split.test.codes)


def peer_search(split):
    tried = {}

    def fitness(_, limits, __):
        key = split.train.bins(limits).tobytes()
        if key not in tried:
            tried[key] = peer_network(split, limits)
        return -tried[key][0]

    pygad.GA(
        num_generations=149, sol_per_pop=15, num_parents_mating=14, num_genes=7, fitness_func=fitness,
        gene_space=[{"low": low, "high": high} for low, high in split.train.bounds], parent_selection_type="rank",
        crossover_type="two_points", crossover_probability=0.9, mutation_probability=0.01, keep_elitism=1,
        random_seed=split.seed, suppress_warnings=True,
    ).run()  # fmt: skip
    return min(tried.values())[1], len(tried)


def own_search(split):
    *_, history = band_search.search(split, every=150, seed=split.seed)
    return split.accuracy(band_search.best_limits(history)), split.networks_trained


def compare(name, data):
    print(f"{name}: {len(data)} windows")
    split = band_search.random_split(data)
    genes = np.random.default_rng(0).uniform(*data.bounds.T, (15, 7))
    own, peer = (
        np.mean([score(limits) for limits in genes])
        for score in (split.accuracy, lambda each: peer_network(split, each)[1])
    )
    assert own > peer - 0.01, (own, peer)
    seconds = race(
        3,
        own=lambda: band_search.Split(split.train, split.test).cost(genes),
        peer=lambda: [peer_network(split, each) for each in genes],
    )
    print(
        f"  a network: {seconds['own'] / 15 * 1000:.1f} ms against {seconds['peer'] / 15 * 1000:.0f} ms, "
        f"ratio {seconds['peer'] / seconds['own']:.1f}; accuracy {own:.1%} against {peer:.1%}"
    )
    runs = {own_search: [], peer_search: []}
    for seed in SEEDS:
        for search, outcomes in runs.items():
            split, start = band_search.random_split(data, seed=seed), time.perf_counter()
            outcomes.append((*search(split), time.perf_counter() - start))
    own, peer = (np.mean(outcomes, axis=0) for outcomes in runs.values())
    assert own[0] > peer[0] - 0.01, (own, peer)
    print(
        f"  a search: {own[2]:.1f} s against {peer[2]:.1f} s, ratio {peer[2] / own[2]:.1f}; accuracy {own[0]:.1%} against "
        f"{peer[0]:.1%}; {own[1]:.0f} against {peer[1]:.0f} networks trained",
        flush=True,
    )


def main():
    warnings.simplefilter("ignore")
    # Both sides are at their fastest with one thread: the matrices are small.
    with threadpool_limits(1):
        compare("The published job (simulated)", band_search.windows(ek.datasets.simulate("mental_tasks"), "task"))
        compare("Hard classes (eegmmidb)", band_search.windows(ek.datasets.eegmmidb(), "movement", window_s=2))
        compare(
            "Easy classes (eegmat)", band_search.windows(ek.datasets.eegmat().where(subject="Subject00"), "condition")
        )
