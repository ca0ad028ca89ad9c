"""A genetic search for one subject's band limits, scored by a perceptron (Dobrea, Dobrea and Sirbu)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from .. import validation
from ..bands import Band, Bands
from ..cohort import Cohort
from ..errors import EEGKitError, require_count
from ..labels import encode, is_constant_within, label_shuffler
from ..models.genetic import evolve
from ..models.mlp import train_networks
from ..parallel import each, report
from .band_windows import BAND_NAMES, BOUNDS, FIXED_LIMITS, PAPER_CHANNELS, Windows, windows
from .common import arguments, channels_for, default, finish, labelled, targets

__all__ = [
    "BAND_NAMES",
    "BOUNDS",
    "FIXED_LIMITS",
    "PAPER_CHANNELS",
    "Split",
    "Windows",
    "as_published",
    "best_limits",
    "checked",
    "compare_settings",
    "held_out_folds",
    "one_subject",
    "random_split",
    "run",
    "search",
    "searched_bands",
    "windows",
]

FEATURE_SETS = ("AR(6)", "fixed", "searched")
_NETWORKS_AT_ONCE = 8  # More would not fit the processor's cache.


@dataclass
class Split:
    """Windows to train on and windows to score on."""

    train: Windows
    test: Windows
    hidden: Sequence[int] = (11, 5)
    seed: int = 0
    _costs: dict[bytes, float] = field(default_factory=dict, repr=False)

    def probabilities(self, limits: np.ndarray | None, labels: np.ndarray | None = None) -> np.ndarray:
        """Train a network for each row of ``limits`` (None: the AR model), and give (row, class, test window)."""
        train, test = (
            part.autoregression[None] if limits is None else part.features(limits) for part in (self.train, self.test)
        )
        codes = self.train.codes if labels is None else labels
        networks = train_networks(train, codes, len(self.train.classes), hidden=self.hidden, seed=self.seed)
        return networks.probabilities(test)

    def predict(self, limits: np.ndarray | None) -> np.ndarray:
        """The class number of each test window."""
        return self.probabilities(limits)[0].argmax(axis=0)

    def accuracy(self, limits: np.ndarray | None) -> float:
        return validation.accuracy(self.test.codes, self.predict(limits))

    def cost(self, genes: np.ndarray) -> np.ndarray:
        """Each chromosome's RMS output error on the test windows. One that falls on known bins is not retrained."""
        keys = [bins.tobytes() for bins in self.train.bins(np.atleast_2d(genes))]
        new = {key: row for key, row in zip(keys, np.atleast_2d(genes), strict=True) if key not in self._costs}
        targets = self.test.codes == np.arange(len(self.test.classes))[:, None]
        for first in range(0, len(new), _NETWORKS_AT_ONCE):
            batch = list(new)[first : first + _NETWORKS_AT_ONCE]
            errors = self.probabilities(np.array([new[key] for key in batch])) - targets
            self._costs.update(zip(batch, np.sqrt(np.mean(errors**2, axis=(1, 2))).tolist(), strict=True))
        return np.array([self._costs[key] for key in keys])

    @property
    def networks_trained(self) -> int:
        return len(self._costs)


def random_split(data: Windows, *, hidden: Sequence[int] = (11, 5), seed: int = 0) -> Split:
    """As published: a random fifth of the windows is the test set, although neighbours overlap almost wholly."""
    if len(data) < 10:
        raise EEGKitError(f"There are only {len(data)} windows. Lower window_s= or step_s=.")
    test, train = np.split(np.random.default_rng(seed).permutation(len(data)), [len(data) // 5])
    return Split(data.take(train), data.take(test), hidden, seed)


def search(
    split: Split, *, generations: int = 150, every: int = 1, seed: int = 0, **options: Any
) -> Iterator[xr.Dataset]:
    """Evolve the limits, yielding the history (``genes`` and ``cost``) after ``every`` few generations and the last.

    ``options`` are those of `eegkit.models.evolve`.
    """
    require_count("every", every)
    genes, costs = [], []
    for population, cost in evolve(split.cost, split.train.bounds, generations=generations, seed=seed, **options):
        genes.append(population)
        costs.append(cost)
        if len(genes) % every == 0 or len(genes) == generations:
            yield xr.Dataset(
                {
                    "genes": (("generation", "chromosome", "limit"), genes),
                    "cost": (("generation", "chromosome"), costs),
                },
                {"generation": np.arange(1, len(genes) + 1), "limit": list(BAND_NAMES)},
            )
        report("Generations", len(genes), generations)


def _whole_search(split: Split, generations: int = 150, **options: Any) -> xr.Dataset:
    # The products are too small to gain from threads, and one thread gives the same sums on any worker.
    with threadpool_limits(1):
        return list(search(split, generations=generations, every=10**6, **options))[-1]


def best_limits(history: xr.Dataset) -> np.ndarray:
    """The fittest chromosome of the last generation."""
    return history["genes"].values[-1, history["cost"].values[-1].argmin()]


def searched_bands(result: xr.Dataset) -> dict[str, Band]:
    """A result's limits as bands, for ``bands=`` and `save_bands`."""
    edges = [*result["published_limits"].values.tolist(), float(result["nyquist"])]
    return {name: (edges[i], edges[i + 1]) for i, name in enumerate(BAND_NAMES)}


def _confusions(data: Windows, actual: np.ndarray, predicted: Iterable[np.ndarray]) -> xr.DataArray:
    names = np.array(data.classes)
    matrices = [validation.confusion_matrix(names[actual], names[guess], data.classes) for guess in predicted]
    return xr.concat(matrices, "features").assign_coords(features=list(FEATURE_SETS))


def as_published(split: Split, history: xr.Dataset, *, bands: Bands | None = None) -> xr.Dataset:
    """Score AR, fixed and searched bands on the very windows that the search was steered by."""
    data, limits = split.test, best_limits(history)
    predicted = [split.predict(each) for each in (None, data.fixed_limits(bands), limits)]
    ar, fixed, searched = (validation.accuracy(data.codes, guess) for guess in predicted)
    verdict = (
        f"On a random fifth of the windows, searched bands score {searched:.1%}, fixed bands {fixed:.1%} and AR(6) "
        f"{ar:.1%}: a gain of {100 * (searched - fixed):+.1f} points, on the windows that steered the search."
    )
    figures = {
        "accuracy": searched,
        "fixed_accuracy": fixed,
        "ar_accuracy": ar,
        "gain": searched - fixed,
        "limits": ("limit", data.freq[data.bins(limits)]),
        "confusion": _confusions(data, data.codes, predicted),
        "windows": len(split.train) + len(data),
    }
    variables = {f"published_{name}": value for name, value in figures.items()}
    return history.assign(variables | {"nyquist": data.freq[-1]}).assign_attrs(published_verdict=verdict)


def _groups(data: Windows) -> tuple[np.ndarray, str]:
    """The largest pieces that can be held out whole with three or more of each class; -1 for windows in none."""
    for pieces, unit in ((data.files, "recording"), (data.trials, "trial")):
        codes = np.unique(pieces, return_inverse=True)[1]
        if min(len(set(codes[data.codes == code])) for code in range(len(data.classes))) >= 3:
            return codes, unit
    lengths = [np.ptp(data.starts[data.trials == name]) + data.window_s for name in np.unique(data.trials)]
    blocks = [max(1, int(length / (1.5 * data.window_s))) for length in lengths]
    return validation.time_blocks(data.starts, data.window_s, data.trials, blocks), "block"


def _folds(codes: np.ndarray, groups: np.ndarray, most: int, seed: int) -> validation.Folds:
    fewest = min(len(set(groups[codes == code])) for code in set(codes))
    if fewest < 2:
        raise EEGKitError(
            "A class has too few recordings to search inside a training part. Add some, or use check=False."
        )
    return validation.group_folds(codes, np.unique(groups, return_inverse=True)[1], min(most, fewest), seed)


def held_out_folds(data: Windows, folds: int = 4, *, seed: int = 0) -> tuple[validation.Folds, np.ndarray, str]:
    """Folds of whole recordings, else trials, else blocks of time; each window's piece; and which kind it is."""
    require_count("folds", folds, 3)
    groups, unit = _groups(data)
    used = np.flatnonzero(groups >= 0)
    validation.require_class_sizes(np.array(data.classes)[data.codes[used]], groups[used], 3, unit)
    return (
        [(used[train], used[test]) for train, test in _folds(data.codes[used], groups[used], folds, seed)],
        groups,
        unit,
    )


def _one_fold(
    data: Windows,
    groups: np.ndarray,
    shuffles: np.ndarray,
    fixed: np.ndarray,
    hidden: Sequence[int],
    options: dict[str, Any],
    fold: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limits found inside the training part, the three predictions, and those after each shuffle."""
    train, test = fold
    seed = options["seed"]
    fit, steer = _folds(data.codes[train], groups[train], 3, seed)[0]
    limits = best_limits(_whole_search(Split(data.take(train[fit]), data.take(train[steer]), hidden, seed), **options))
    split = Split(data.take(train), data.take(test), hidden, seed)
    with threadpool_limits(1):
        by_chance = [
            split.probabilities(np.tile(limits, (len(batch), 1)), batch[:, train]).argmax(axis=1)
            for batch in np.array_split(shuffles, -(-len(shuffles) // _NETWORKS_AT_ONCE))
        ]
        return limits, np.array([split.predict(each) for each in (None, fixed, limits)]), np.concatenate(by_chance)


def checked(
    data: Windows,
    *,
    bands: Bands | None = None,
    hidden: Sequence[int] = (11, 5),
    folds: int = 4,
    permutations: int = 99,
    seed: int = 0,
    **options: Any,
) -> xr.Dataset:
    """Search inside each training part, and score on pieces that neither search nor network has seen.

    For the p-value the networks are retrained on shuffled labels, with each fold's limits as found.
    """
    require_count("permutations", permutations, 19, 10_000)
    splits, groups, unit = held_out_folds(data, folds, seed=seed)
    tested = np.concatenate([test for _, test in splits])
    fold_of = np.concatenate([np.full(len(test), number) for number, (_, test) in enumerate(splits)])
    # Labels move within a fold, which keeps the folds balanced, or between the trials of a mixed recording.
    if is_constant_within(data.codes[tested], groups[tested]):
        strata, units = fold_of, np.char.add(f"{unit} ", groups[tested].astype(str))
    else:
        strata, units, unit = groups[tested], data.trials[tested], "trial"
    shuffle, rng = label_shuffler(data.codes[tested], strata, units), np.random.default_rng(seed)
    shuffles = np.zeros((permutations, len(data)), dtype=np.int16)
    shuffles[:, tested] = [shuffle(rng) for _ in range(permutations)]

    work = partial(_one_fold, data, groups, shuffles, data.fixed_limits(bands), hidden, options | {"seed": seed})
    limits, guesses, guesses_by_chance = zip(*each(work, splits, "Folds"), strict=True)
    predicted, by_chance = np.concatenate(guesses, axis=1), np.concatenate(guesses_by_chance, axis=1)
    null = np.array([validation.balanced_accuracy(*pair) for pair in zip(shuffles[:, tested], by_chance, strict=True)])
    names, actual = np.array(data.classes), data.codes[tested]
    scores = validation.checked_scores(
        names[actual], names[predicted[2]], units, null, classes=data.classes, unit=unit, seed=seed
    )
    ar, fixed, searched = (validation.balanced_accuracy(actual, guess) for guess in predicted)
    gains = validation.balanced_hits(actual, predicted[2]) - validation.balanced_hits(actual, predicted[1])
    unit_gains = np.bincount(np.unique(units, return_inverse=True)[1], gains) * len(set(units)) / len(units)
    low, high = np.quantile(rng.choice(unit_gains, (2000, len(unit_gains))).mean(axis=1), [0.025, 0.975])
    scores.attrs["checked_verdict"] += (
        f" Fixed bands score {fixed:.0%} on the same folds, so the search gains {100 * (searched - fixed):+.0f} points "
        f"({100 * low:+.0f} to {100 * high:+.0f})."
        + (" With so few recordings a class, class and recording are confounded." if unit == "block" else "")
    )
    return scores.assign(
        checked_confusion=_confusions(data, actual, predicted),
        checked_fixed_accuracy=fixed,
        checked_ar_accuracy=ar,
        checked_gain=searched - fixed,
        checked_gain_low=low,
        checked_gain_high=high,
        checked_limits=xr.DataArray(
            data.freq[data.bins(np.array(limits))], {"limit": list(BAND_NAMES)}, ("fold", "limit")
        ),
    )


def _final_cost(split: Split, generations: int, setting: tuple[str, int, int]) -> float:
    crossover, population, seed = setting
    return float(
        _whole_search(split, generations, crossover=crossover, population=population, seed=seed)["cost"][-1].min()
    )


def compare_settings(
    split: Split,
    *,
    crossovers: Sequence[str] = ("two-point", "heuristic", "uniform"),
    populations: Sequence[int] = (15, 20),
    seeds: int = 3,
    generations: int = 150,
) -> xr.DataArray:
    """The best cost that searches reach, as (crossover, population, seed)."""
    require_count("seeds", seeds)
    coords = {"crossover": list(crossovers), "population": list(populations), "seed": list(range(seeds))}
    settings = [(crossover, size, seed) for crossover in crossovers for size in populations for seed in range(seeds)]
    costs = each(partial(_final_cost, split, generations), settings, "Searches")
    return xr.DataArray(np.reshape(costs, (len(crossovers), len(populations), seeds)), coords)


def one_subject(cohort: Cohort, target: str | None = None, subject: str | None = None) -> tuple[Cohort, str]:
    """One subject's rows (by default the first subject's), and the name of the label that varies among them."""
    if target is None and isinstance(cohort, Cohort):
        target = next(iter(targets(cohort, within_subject=True)), None)
    rows, target = labelled(cohort, target, "all", method="band_search")
    subject = rows.table["subject"].iloc[0] if subject is None else subject
    rows = rows.where(subject=subject)
    encode(rows.table[target], f"The search is for one subject at a time, and {target} of {subject}")
    return rows, target


def run(
    cohort: Cohort,
    *,
    target: str | None = None,
    subject: str | None = None,
    channels: Iterable[str] | None = None,
    bands: Bands | None = None,
    window_s: float | None = None,
    step_s: float = 26 / 256,
    threshold: float | None = None,
    hidden: Sequence[int] = (11, 5),
    population: int = 15,
    generations: int = 150,
    crossover: str = "two-point",
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.01,
    folds: int = 4,
    permutations: int = 99,
    seed: int = 0,
    check: bool = True,
) -> xr.Dataset:
    """Search one ``subject``'s limits for telling the classes of ``target`` apart.

    ``bands`` replaces the fixed bands that the search is compared with. Windows last 8 s (2 s on eegmmidb).
    """
    parameters = arguments(locals())
    rows, target = one_subject(cohort, target, subject)
    channels = channels_for(cohort, "band_search", channels, PAPER_CHANNELS)
    window_s = default(cohort, "band_search", "window_s", 8.0) if window_s is None else window_s
    data = windows(rows, target, channels, window_s=window_s, step_s=step_s, threshold=threshold)
    options: dict[str, Any] = {
        name: parameters[name]
        for name in ("population", "generations", "crossover", "crossover_rate", "mutation_rate", "seed")
    }
    split = random_split(data, hidden=hidden, seed=seed)
    parts = [as_published(split, _whole_search(split, **options), bands=bands)]
    if check:
        parts.append(checked(data, bands=bands, hidden=hidden, folds=folds, permutations=permutations, **options))
    parameters |= {
        "target": target,
        "channels": channels,
        "subject": rows.table["subject"].iloc[0],
        "window_s": window_s,
    }
    return finish(parts, "band_search", cohort, parameters, measured=xr.Dataset(attrs=data.attrs), table="genes cost")
