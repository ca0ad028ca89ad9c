"""Telling two states apart in people whom the classifier has never seen."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._util.cache import repeatable
from .._util.parallel import each, one_thread
from ..analysis import Analysis, classifiers, finish
from ..analysis.choosing import labelled
from ..analysis.record import Stage
from ..cohort import Cohort
from ..cohort.omissions import accounted
from ..core.bands import BANDS
from ..core.notices import Remedy
from ..core.recording import as_recording, source_of
from ..errors import EEGKitError
from ..models.ridge import BalancedRidge, RidgeFold
from ..signal import wavelets
from ..signal.cleaning import clean
from ..signal.filters import design_bandpass, split_bands
from ..signal.resampling import resample, segment
from ..signal.spectra import band_power, fit_background, spectral_centroid, welch
from ..validation.design import design_of, numbered, samples_of
from ..validation.refitting import refit
from ..validation.scores import balanced_accuracies
from ..validation.splits import as_folds, require_class_sizes
from ..validation.verdicts import checked_classifier

_SFREQ = 128.0
_ORDER = 128
_PENALTIES = (100, 1000, 10_000)
FEATURE_SETS = {
    "band power": ("power",),
    "two references": ("power", "average reference"),
    "spectral shape": ("power", "average reference", "centroid", "slope", "packets"),
    "with covariance": ("power", "average reference", "covariance"),
}


def _log_covariance(waves: np.ndarray) -> np.ndarray:
    """The upper triangle of the matrix logarithm of the channels' covariance, slightly shrunk."""
    covariance = waves @ waves.swapaxes(-1, -2) / waves.shape[-1]
    values, vectors = np.linalg.eigh(covariance.astype(float))
    logarithm = (
        vectors * np.log(values + 0.01 * values.mean(axis=-1, keepdims=True))[..., None, :]
    ) @ vectors.swapaxes(-1, -2)
    return logarithm[..., *np.triu_indices(waves.shape[-2])]


def _band_waves(x: xr.DataArray, chosen: np.ndarray, length: int) -> np.ndarray:
    """The chosen pieces of the filtered recording, as (piece, band, channel, time)."""
    filters = {name: design_bandpass(band, _SFREQ, "hamming", _ORDER) for name, band in BANDS.items()}
    starts = chosen * length
    if "joins" not in x.attrs:
        # What lies beyond a filter's reach of every piece need not be filtered.
        near = np.zeros(x.sizes["time"], dtype=bool)
        for start in starts:
            near[max(start - _ORDER, 0) : start + length + _ORDER] = True
        x, starts = as_recording(x.values[:, near], _SFREQ), (near.cumsum() - 1)[starts]
    waves = split_bands(x, filters).values
    return np.stack([waves[..., start : start + length] for start in starts])


@repeatable
def piece_features(x: xr.DataArray, piece_s: float, most: int) -> xr.DataArray:
    """Each piece's features come from its own recording and from no label."""
    x = resample(clean(x, threshold=None), _SFREQ)
    pieces = segment(x, piece_s)
    whole = np.flatnonzero(np.isfinite(pieces.values).all(axis=(1, 2)))
    if not whole.size:
        raise EEGKitError(
            f"{source_of(x)} has no unbroken stretch of {piece_s:g} s.", Remedy("Lower {piece_s}."), about=source_of(x)
        )
    chosen = whole[np.unique(np.linspace(0, len(whole) - 1, most).round().astype(int))]
    pieces = pieces[chosen]
    psd = welch(pieces)
    groups = {
        "power": np.log(band_power(psd).values),
        "average reference": np.log(band_power(welch(pieces - pieces.mean("channel"))).values + 1e-9),
        "centroid": spectral_centroid(psd).values,
        "slope": fit_background(psd)["slope"].values,
        "packets": wavelets.packet_log_energy(pieces, level=4, up_to=44).values,
        "covariance": _log_covariance(_band_waves(x, chosen, pieces.sizes["time"])),
    }
    columns = [values.reshape(len(chosen), -1) for values in groups.values()]
    kinds = np.repeat(list(groups), [each.shape[1] for each in columns])
    return xr.DataArray(
        np.hstack(columns), {"piece": np.arange(len(chosen)), "kind": ("feature", kinds)}, ("piece", "feature")
    )


@dataclass(frozen=True)
class _Nested:
    """Leaving one subject out, with features and penalty chosen in three folds of the others, for every shuffle."""

    sets: list[np.ndarray]
    label_sets: np.ndarray
    units: np.ndarray
    subjects: np.ndarray

    def _fitted(self, features: np.ndarray, train: np.ndarray, test: np.ndarray) -> RidgeFold:
        return RidgeFold(features[train], features[test], self.units[train])

    def merits(self) -> np.ndarray:
        """The inner folds' summed scores, as (held-out subject, feature set, penalty, label set)."""
        # Neighbouring subjects have an inner training part in common, which is fitted once.
        parts: dict[bytes, tuple[np.ndarray, list[int]]] = {}
        places = []
        for subject in range(self.subjects.max() + 1):
            others = np.flatnonzero(self.subjects != subject)
            for fit, _ in as_folds(numbered(self.subjects[others]) % 3):
                held_out = parts.setdefault(key := others[fit].tobytes(), (others[fit], []))[1]
                places.append((subject, key, len(held_out)))
                held_out.append(subject)
        scores = dict(
            zip(parts, each(self._score, list(parts.values()), "Choosing features", threads=True), strict=True)
        )
        merits = np.zeros((self.subjects.max() + 1, len(self.sets), len(_PENALTIES), len(self.label_sets)))
        for subject, key, position in places:
            merits[subject] += scores[key][position]
        return merits

    def _score(self, part: tuple[np.ndarray, list[int]]) -> np.ndarray:
        """One training part's scores on all the rest, less each held-out subject in turn."""
        train, held_out = part
        rest = np.setdiff1d(np.arange(len(self.subjects)), train)
        taught = self.label_sets[:, train]
        steering = [np.flatnonzero(self.subjects[rest] != subject) for subject in held_out]
        asked = [self.label_sets.take(rest[steer], axis=1) for steer in steering]
        scores = np.empty((len(held_out), len(self.sets), len(_PENALTIES), len(self.label_sets)))
        with one_thread():
            for number, features in enumerate(self.sets):
                fold = self._fitted(features, train, rest)
                for rank, penalty in enumerate(_PENALTIES):
                    predicted = fold.predict(taught, penalty)
                    for own, labels, steer in zip(scores, asked, steering, strict=True):
                        own[number, rank] = balanced_accuracies(labels, predicted.take(steer, axis=1))
        return scores

    def hold_out(self, job: tuple[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray, int]:
        """One subject's predictions for each set of labels, those of plain band power, and the features chosen."""
        subject, merit = job
        train, test = np.flatnonzero(self.subjects != subject), np.flatnonzero(self.subjects == subject)
        chosen_set, chosen_penalty = np.divmod(merit.reshape(-1, merit.shape[-1]).argmax(axis=0), len(_PENALTIES))
        predicted = np.empty_like(self.label_sets[:, test])
        with one_thread():
            for number in np.unique(chosen_set):
                fold = self._fitted(self.sets[number], train, test)
                for rank in np.unique(chosen_penalty[chosen_set == number]):
                    rows = (chosen_set == number) & (chosen_penalty == rank)
                    predicted[rows] = fold.predict(self.label_sets[rows][:, train], _PENALTIES[rank])
            plain = self._fitted(self.sets[0], train, test).predict(self.label_sets[:1, train], 1.0)[0]
        return predicted, plain, chosen_set[0]


def checked(values: xr.DataArray, target: str, *, permutations: int = 999, seed: int = 0) -> xr.Dataset:
    """`decode` from the pieces' features, as (recording, piece, feature)."""
    recording, piece = np.nonzero(np.isfinite(values.values).all(axis=2))
    samples, features = samples_of(values, target, recording), values.values[recording, piece]
    require_class_sizes(samples["label"], samples["subject"], 4, "subject")
    design, subjects = design_of(samples).for_new_people(), samples["subject"].to_numpy(str)
    numbers = np.unique(subjects, return_inverse=True)[1]
    label_sets = design.label_sets(permutations, seed)
    # Folds take rows, which are quickest to copy where each lies in one piece.
    sets = [features.compress(np.isin(values["kind"], kinds), axis=1) for kinds in FEATURE_SETS.values()]

    nested = _Nested(sets, label_sets, design.units, numbers)
    jobs = list(enumerate(nested.merits()))
    tuned, plain, chosen = zip(*each(nested.hold_out, jobs, "Subjects", threads=True), strict=True)
    in_order = numbers.argsort(kind="stable").argsort()
    scores = checked_classifier(design, label_sets, np.hstack(tuned)[:, in_order], subjects, unit="subject", seed=seed)
    baseline = float(balanced_accuracies(design.codes, np.hstack(plain)[in_order]))
    gamma = sets[0].reshape(len(features), -1, len(BANDS))[..., list(BANDS).index("gamma")]
    muscle = float(
        balanced_accuracies(design.codes, refit(BalancedRidge(), gamma, label_sets[:1], as_folds(numbers))[0])
    )
    scores.attrs["checked_verdict"] += (
        f" Plain log band power, untuned, scores {baseline:.0%}, and power above 30 Hz alone, much of which can be "
        f"muscle, {muscle:.0%}."
    )
    return scores.assign(
        checked_band_power_accuracy=baseline,
        checked_gamma_accuracy=muscle,
        chosen_features=("unit", np.array(list(FEATURE_SETS))[list(chosen)]),
    )


def _decode(
    cohort: Cohort,
    *,
    target: str = "condition",
    channels: list[str] | None = None,
    piece_s: float = 5.0,
    pieces: int = 12,
    permutations: int = 999,
    seed: int = 0,
) -> Stage:
    """Classify short pieces, leaving one subject out. Features and penalty are chosen among the other subjects.

    Up to ``pieces`` pieces are spread over each recording. Choosing and fitting are repeated for every shuffle.

    Parameters
    ----------
    target
        The column of classes. Each class needs at least four subjects.
    channels
        The channels to measure; by default all.

    Returns
    -------
    xarray.Dataset
        All that `checked_scores` gives, such as ``checked_balanced_accuracy`` and ``checked_p_value``. The balanced
        accuracy of untuned band power in ``checked_band_power_accuracy``, and of power above 30 Hz alone in
        ``checked_gamma_accuracy``. ``chosen_features`` (unit): the set that was chosen for each held-out subject.
    """
    rows, target = labelled(cohort, target)
    require_class_sizes(rows.table[target], rows.table["subject"], 4, "subject")
    values = rows.map(piece_features, channels or rows.channels, piece_s=piece_s, most=pieces)
    scores = checked(values, target, permutations=permutations, seed=seed)
    return finish(scores, table="unit_score chosen_features", notices=accounted(values.attrs))


ANALYSIS = Analysis(
    name="decode",
    compute=_decode,
    checked=classifiers.checked_side,
    statistic=classifiers.statistic,
    plots=lambda result, plots: plots.summaries.confusions(result),
    call="ek.experiments.decode",
)
decode = ANALYSIS.run
