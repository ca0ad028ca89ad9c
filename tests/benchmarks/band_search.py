"""The published band search against PyGAD with scikit-learn's MLPClassifier on L-BFGS.

The peer gets the kit's running-sum features, standardised. It runs as PyGAD does by default, and also with a
memory of the bins tried, as the kit has.
"""

import time
import warnings
from functools import partial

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


def peer_search(split, remember):
    tried = {}

    def fitness(_, limits, __):
        key = split.train.bins(limits).tobytes() if remember else len(tried)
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
    searches = {
        "eegkit": own_search,
        "PyGAD": partial(peer_search, remember=False),
        "PyGAD with a memory": partial(peer_search, remember=True),
    }
    runs = {name: [] for name in searches}
    for seed in SEEDS:
        for name, search in searches.items():
            split, start = band_search.random_split(data, seed=seed), time.perf_counter()
            runs[name].append((*search(split), time.perf_counter() - start))
    own_accuracy, _, own_seconds = np.mean(runs["eegkit"], axis=0)
    for name, outcomes in runs.items():
        accuracy, networks, seconds = np.mean(outcomes, axis=0)
        assert own_accuracy > accuracy - 0.01
        ratio = seconds / own_seconds
        print(f"  {name}: {seconds:.1f} s, ratio {ratio:.1f}, {accuracy:.1%}, {networks:.0f} networks", flush=True)


def main():
    warnings.simplefilter("ignore")
    # Both sides are at their fastest with one thread: the matrices are small.
    with threadpool_limits(1):
        compare("The published job (simulated)", band_search.windows(ek.datasets.simulate("mental_tasks"), "task"))
        compare("Hard classes (eegmmidb)", band_search.windows(ek.datasets.eegmmidb(), "movement", window_s=2))
        compare(
            "Easy classes (eegmat)", band_search.windows(ek.datasets.eegmat().where(subject="Subject00"), "condition")
        )
