"""A calmness index from clusters of alpha asymmetry (Aris, Bani, Muhtazaruddin and Taib 2018)."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from .._util.parallel import each, repeat
from ..analysis.choosing import arguments, channels_for, finish, last_of
from ..cohort import Cohort, coordinate_name
from ..core.bands import Bands, select_bands
from ..core.recording import sampling_rate, source_of
from ..core.settings.docstrings import documented
from ..core.settings.typed import typed
from ..errors import EEGKitError, EEGKitWarning, listing, require_count, require_number
from ..models.clustering import (
    FuzzyHistory,
    distinct_points,
    first_candidates,
    fuzzy_c_means,
    fuzzy_centres,
    memberships,
    nearest_centres,
    silhouettes,
    subtractive_clustering,
)
from ..signal.cleaning import Threshold, clean, keep_clean
from ..signal.spectra import band_power, welch
from ..validation.design import Design, design_of, samples_of
from ..validation.stats import paired_test, permutation_p, wilcoxon_z, wilcoxon_z_of_each, z_ceiling
from ..validation.verdicts import LEVEL, judge

__all__ = ["ALPHA", "Procedure", "as_published", "asymmetries", "checked", "place", "run", "stages"]

ALPHA = {"alpha": (8.0, 12.0)}
_DISTANCES_AT_ONCE = 500_000


def _asymmetry(
    x: xr.DataArray, bands: Bands, trim_s: float, keep_s: float, threshold: Threshold, window_s: float
) -> xr.DataArray:
    sfreq = sampling_rate(x)
    trim = round(trim_s * sfreq)
    if x.sizes["time"] - 2 * trim < window_s * sfreq:
        raise EEGKitError(
            f"{source_of(x)} lasts {x.sizes['time'] / sfreq:g} s, so dropping {trim_s:g} s at each end leaves too "
            "little. Lower trim_s=."
        )
    x = clean(x, threshold=threshold).isel(time=slice(trim, x.sizes["time"] - trim))
    # Both sides must be measured over the same moments.
    x = keep_clean(x.copy(deep=False, data=np.where(np.isfinite(x.values).all(axis=0), x.values, np.nan)), keep_s)
    power = band_power(welch(x, window_s), bands)
    left, right = power.values[:, 0]
    return xr.DataArray(np.log(right / left), attrs=power.attrs | {"units": "1"})


@documented
def asymmetries(
    cohort: Cohort,
    channels: Iterable[str] = ("Fp1", "Fp2"),
    *,
    target: str = "condition",
    states: Sequence[str] | None = None,
    bands: Bands | None = None,
    trim_s: float = 15.0,
    keep_s: float = 180.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
) -> xr.DataArray:
    """Each subject's alpha asymmetry in two states. A subject who lacks one is left out, by name.

    Parameters
    ----------
    channels
        A left and a right channel, in that order.
    target
        The column that holds the states.
    bands
        Bands with an alpha band in Hz, in place of the paper's 8 to 12.

    Returns
    -------
    xarray.DataArray
        ln(right power / left power) as (subject, state), the relaxed state first.
    """
    return as_points(*_by_recording(cohort, channels, target, states, bands, trim_s, keep_s, threshold, window_s))


def _by_recording(
    cohort: Cohort,
    channels: Iterable[str],
    target: str,
    states: Sequence[str] | None,
    bands: Bands | None,
    trim_s: float,
    keep_s: float,
    threshold: Threshold,
    window_s: float,
) -> tuple[xr.DataArray, list[str]]:
    """Each recording's asymmetry, with its state as ``label``; and the two states."""
    require_number("trim_s", trim_s, 0)
    require_number("window_s", window_s, 0)
    pair = channels_for(cohort, "calmness", channels, ())
    if len(pair) != 2:
        raise EEGKitError(f"channels must be two, left then right, such as Fp1,Fp2; got {listing(pair)}.")
    target = cohort.column(target)
    found = cohort.classes(target)
    spelling = {name.casefold(): name for name in found}
    chosen = found if states is None else [spelling.get(str(name).casefold(), "") for name in np.atleast_1d(states)]
    if len(set(chosen)) != 2 or "" in chosen:
        raise EEGKitError(
            f"The calmness index compares two states, and {target} in {cohort.name} has: {listing(found)}. "
            "Name the relaxed and the task state with states=."
        )
    alpha = select_bands(ALPHA if bands is None else bands, ["alpha"])
    values = cohort.where(**{target: chosen}).map(
        _asymmetry, pair, bands=alpha, trim_s=float(trim_s), keep_s=keep_s, threshold=threshold, window_s=window_s
    )
    return values.assign_coords(label=values[coordinate_name(target)].astype(str)), chosen


def as_points(values: xr.DataArray, states: list[str]) -> xr.DataArray:
    """Each subject's mean in the two states, from a value for each recording."""
    by_state = pd.Series(values.values).groupby([values["subject"].values, values["label"].values]).mean()
    table = by_state.unstack().reindex(columns=states)
    lacking = [
        f"{subject} lacks {listing(row.index[row.isna()])}" for subject, row in table.iterrows() if row.isna().any()
    ]
    if len(table) - len(lacking) < 2:
        raise EEGKitError(f"Fewer than two subjects have both states ({listing(lacking, 5)}). Record each in both.")
    if lacking:
        warnings.warn(f"Left out {len(lacking)} subject(s): {listing(lacking, 5)}.", EEGKitWarning, stacklevel=2)
    table = table.dropna()
    attrs = {"dropped": "\n".join([*values.attrs["dropped"].splitlines(), *lacking]), "notes": values.attrs["notes"]}
    attrs["order"] = design_of(samples_of(values, "label")).order_for_means
    return xr.DataArray(table.to_numpy(), {"subject": table.index.to_numpy(str), "state": states}, attrs=attrs)


@documented
@dataclass(frozen=True)
class Procedure:
    """The paper's clustering and its rule for accepting an index."""

    clusters: int = 3
    radius: float = 0.5
    fuzziness: float = 2.0
    z_limit: float = 2.0

    def cluster(self, points: np.ndarray) -> FuzzyHistory:
        """Fuzzy c-means, started from the strongest candidates of subtractive clustering.

        Parameters
        ----------
        points
            Asymmetry as (point, state).

        Returns
        -------
        FuzzyHistory
            Every iteration, as `fuzzy_c_means` gives it.
        """
        return fuzzy_c_means(points, self._start(points), self.fuzziness)

    def _start(self, points: np.ndarray) -> np.ndarray:
        return subtractive_clustering(points, self.radius, at_least=self.clusters)[: self.clusters]

    def label_each(self, point_sets: np.ndarray) -> np.ndarray:
        """Each point's cluster in many sets at once.

        Parameters
        ----------
        point_sets
            Asymmetry as (set, point, state).

        Returns
        -------
        numpy.ndarray
            Cluster numbers from 0, as (set, point).
        """
        return nearest_centres(point_sets, self.centres_of_each(point_sets))

    def centres_of_each(self, point_sets: np.ndarray) -> np.ndarray:
        """The final centres for many sets at once.

        Parameters
        ----------
        point_sets
            Asymmetry as (set, point, state).

        Returns
        -------
        numpy.ndarray
            The centres as (set, cluster, state).
        """
        return fuzzy_centres(point_sets, first_candidates(point_sets, self.radius, self.clusters), self.fuzziness)

    def z_scores(self, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Each cluster's Wilcoxon Z of the second state against the first.

        Parameters
        ----------
        points
            Asymmetry as (point, state).
        labels
            Each point's cluster, from 0.

        Returns
        -------
        numpy.ndarray
            Z for each cluster, positive where the second state is higher.
        """
        differences = points[:, 1] - points[:, 0]
        return np.array([wilcoxon_z(differences[labels == cluster]) for cluster in range(self.clusters)])

    def statistics(self, points: np.ndarray, labels: np.ndarray | None = None) -> tuple[float, float, float]:
        """The clusters' net |Z| (weighted Stouffer, so opposite signs cancel), and their least and greatest |Z|.

        Parameters
        ----------
        points
            Asymmetry as (point, state).
        labels
            Each point's cluster, from 0. By default those that `cluster` finds.

        Returns
        -------
        tuple of float
            The net, the least and the greatest |Z|.
        """
        labels = self.cluster(points).labels if labels is None else labels
        z = self.z_scores(points, labels)
        weights = np.sqrt(np.bincount(labels, minlength=self.clusters) / len(labels))
        return abs(float(weights @ z)), np.abs(z).min(), np.abs(z).max()


def as_published(points: xr.DataArray, procedure: Procedure) -> xr.Dataset:
    """Cluster the pairs, test each cluster, and rank the clusters by |Z| if all pass. Level 0 means no index.

    Parameters
    ----------
    points
        The result of `asymmetries`.
    procedure
        How to cluster them, and the limit of |Z|.

    Returns
    -------
    xarray.Dataset
        ``asymmetry``; each subject's ``assigned`` cluster, from 1; ``membership`` (subject, cluster); ``centre``
        (cluster, state). For each cluster ``published_z``, ``published_level``, ``published_size``, and
        ``published_ceiling``, the highest |Z| that its size allows. ``published_accepted`` if all pass, and the attr
        ``published_verdict``.
    """
    require_number("z_limit", procedure.z_limit, 0)
    values = points.values
    if (values[:, 0] == values[:, 1]).all():
        raise EEGKitError("All differences between the two states are zero. Check that they are different recordings.")
    fit = procedure.cluster(values)
    z, sizes = procedure.z_scores(values, fit.labels), np.bincount(fit.labels, minlength=procedure.clusters)
    failed = np.flatnonzero(np.abs(z) < procedure.z_limit)
    levels = np.zeros(len(z), dtype=int) if failed.size else np.abs(z).argsort().argsort() + 1
    scores = listing(f"{abs(value):.2f}" for value in z)
    verdict = (
        f"No index: {failed.size} of {len(z)} clusters stay under |Z| = {procedure.z_limit:g} (|Z| = {scores})."
        if failed.size
        else f"Every cluster passes (|Z| = {scores}), so the procedure gives an index of {len(z)} levels."
    )
    at_ceiling = np.sum((np.abs(z) >= z_ceiling(sizes) - 1e-9) & (sizes > 0))
    verdict += f" {at_ceiling} of {len(z)} clusters sit at the highest |Z| that their size allows."
    figures = {
        "asymmetry": points.drop_attrs(),
        "assigned": ("subject", fit.labels + 1),
        "membership": (("subject", "cluster"), fit.memberships[-1]),
        "centre": (("cluster", "state"), fit.centres[-1]),
        "published_accepted": not failed.size,
        "published_z": ("cluster", z),
        "published_level": ("cluster", levels),
        "published_size": ("cluster", sizes),
        "published_ceiling": ("cluster", z_ceiling(sizes)),
        "published_candidates": len(subtractive_clustering(values, procedure.radius)),
    }
    attrs = {"published_verdict": verdict, "fuzziness": procedure.fuzziness}
    return xr.Dataset(figures, {"cluster": np.arange(1, len(z) + 1)}, attrs)


def place(result: xr.Dataset, relaxed: float, task: float) -> xr.Dataset:
    """Place a new subject among the clusters of a result.

    Parameters
    ----------
    result
        A result of `run` or `as_published`.
    relaxed, task
        The subject's asymmetry in the two states, as ln(right power / left power).

    Returns
    -------
    xarray.Dataset
        The ``membership`` of each cluster (0 to 1), the ``assigned`` one, and its ``level`` (0: no index).
    """
    require_number("relaxed", relaxed)
    require_number("task", task)
    shares = memberships([relaxed, task], result["centre"].values, result.attrs["fuzziness"])[0]
    figures = {"assigned": shares.argmax() + 1, "level": result["published_level"].values[shares.argmax()]}
    return xr.Dataset({"membership": ("cluster", shares), **figures}, {"cluster": result["cluster"]})


def _members(labels: np.ndarray, procedure: Procedure) -> np.ndarray:
    """From (..., point) to a mask of (..., cluster, point)."""
    return labels[..., None, :] == np.arange(procedure.clusters)[:, None]


def _statistics_of_each(procedure: Procedure, point_sets: np.ndarray) -> np.ndarray:
    """`Procedure.statistics` for each of (set, point, state)."""
    members = _members(procedure.label_each(point_sets), procedure)
    z = wilcoxon_z_of_each(members * (point_sets[..., 1] - point_sets[..., 0])[:, None])
    net = np.sum(np.sqrt(members.mean(axis=2)) * z, axis=1)
    return np.column_stack([np.abs(net), np.abs(z).min(axis=1), np.abs(z).max(axis=1)])


def _silhouette_of_each(procedure: Procedure, point_sets: np.ndarray) -> np.ndarray:
    labels = procedure.label_each(point_sets)
    widths = silhouettes(point_sets, labels)
    return np.column_stack([_least_distinct(widths, labels, procedure), widths.mean(axis=1)])


def _least_distinct(widths: np.ndarray, labels: np.ndarray, procedure: Procedure) -> np.ndarray:
    """The lowest mean silhouette of any cluster. The mean over all people would take an outlier for a level."""
    members = _members(labels, procedure)
    return np.min(np.sum(members * widths[..., None, :], axis=-1) / np.maximum(members.sum(axis=-1), 1), axis=-1)


def _in_batches(measure: Callable[[np.ndarray], np.ndarray], point_sets: np.ndarray, task: str) -> np.ndarray:
    batches = min(len(point_sets), 1 + len(point_sets) * point_sets.shape[1] ** 2 // _DISTANCES_AT_ONCE)
    return np.concatenate(each(measure, np.array_split(point_sets, batches), task, threads=True))


def _resample(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return points[rng.integers(len(points), size=len(points))]


def _overlaps(points: np.ndarray, labels: np.ndarray, procedure: Procedure, samples: np.ndarray) -> np.ndarray:
    """Each cluster's Jaccard overlap with its best match among the clusters of each bootstrap sample."""
    own = _members(labels, procedure).astype(int)
    again = _members(nearest_centres(points, procedure.centres_of_each(samples)), procedure)
    shared = own @ again.swapaxes(1, 2)
    either = own.sum(axis=1)[:, None] + again.sum(axis=2)[:, None] - shared
    best = (shared / np.maximum(either, 1)).max(axis=2)
    return np.where(distinct_points(samples)[:, None] < procedure.clusters, 0, best)


def _shuffled_points(
    points: xr.DataArray, recordings: xr.DataArray | None, permutations: int, seed: int
) -> tuple[np.ndarray, Design]:
    """The points under each shuffle. Swapping means would be unfair where one state has more recordings."""
    if recordings is None:
        values = points.values.ravel()
        table = pd.DataFrame(
            {"label": np.tile(points["state"], len(points)), "subject": points["subject"].values.repeat(2)}
        )
    else:
        recordings = recordings[np.isin(recordings["subject"].values.astype(str), points["subject"])]
        values, table = recordings.values, samples_of(recordings, "label")
    design = design_of(table.assign(label=(table["label"] == points["state"].values[1]).astype(int)))
    owners = table["subject"].to_numpy(str)[:, None] == points["subject"].values.astype(str)
    label_sets = design.label_sets(permutations, seed)[1:]
    means = [(members * values) @ owners / (1.0 * members @ owners) for members in (label_sets == 0, label_sets == 1)]
    return np.stack(means, axis=-1), replace(design, unit="subject", order=points.attrs.get("order", "mixed"))


def change_test(
    points: xr.DataArray,
    procedure: Procedure,
    *,
    permutations: int = 499,
    seed: int = 0,
    recordings: xr.DataArray | None = None,
) -> xr.Dataset:
    """Does asymmetry change? The whole procedure is repeated with each subject's states swapped at random.

    ``recordings`` are the values that the points are means of, if they are at hand.
    """
    values, (swapped, design) = points.values, _shuffled_points(points, recordings, permutations, seed)
    net, weakest, _ = procedure.statistics(values)
    null = _in_batches(partial(_statistics_of_each, procedure), swapped, "Swapping states")
    # Swapping everyone's states only mirrors the points.
    judgement, change = judge(design, net, null[:, 0], two_sided=True), paired_test(values[:, 1], values[:, 0])
    by_chance = np.mean(null[:, 1:] >= procedure.z_limit, axis=0)
    verdict = (
        f"Does asymmetry change? It moves by {change['effect_size']:+.2f} SD, and the clusters' net |Z| is {net:.2f}. "
        f"{judgement.sentence} With states swapped at random, some cluster passes {by_chance[1]:.0%} of the time, and "
        f"all of them {by_chance[0]:.0%}."
    )
    figures = {
        **judgement.figures,
        "checked_net_z": net,
        "checked_weakest_p_value": permutation_p(weakest, null[:, 1]),
        "checked_index_by_chance": by_chance[0],
        "checked_some_cluster_by_chance": by_chance[1],
        "checked_effect_size": change["effect_size"],
        "checked_change": change["mean"],
        "checked_low": change["low"],
        "checked_high": change["high"],
        "null": ("permutation", null[:, 0]),
        "null_weakest": ("permutation", null[:, 1]),
    }
    return xr.Dataset(figures, attrs={"checked_verdict": verdict})


def levels_test(points: xr.DataArray, procedure: Procedure, *, permutations: int = 499, seed: int = 0) -> xr.Dataset:
    """Are there levels? The least distinct cluster's silhouette, against that in single Gaussian blobs."""
    require_count("permutations", permutations, 19, 1_000_000)
    values, rng = points.values, np.random.default_rng([seed, 2])
    # Each blob has exactly the points' covariance, so that only the way in which they clump can differ.
    noise = rng.standard_normal((permutations, *values.shape))
    centred = values - values.mean(axis=0)
    axes, triangle = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
    blobs = axes * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None] @ np.linalg.qr(centred)[1]
    labels = procedure.cluster(values).labels
    widths = silhouettes(values, labels)
    weakest = float(_least_distinct(widths, labels, procedure))
    null, usual = _in_batches(partial(_silhouette_of_each, procedure), blobs, "Clustering single blobs").T
    p_value = permutation_p(weakest, null)
    finding = "more" if p_value <= LEVEL else "no more"
    verdict = (
        f"Are there levels? The weakest cluster is {finding} distinct than in clusters cut from one blob (silhouette "
        f"{weakest:.2f} against {null.mean():.2f}, p = {p_value:.3f})."
    )
    figures = {
        "checked_levels_p_value": p_value,
        "checked_silhouette": weakest,
        "null_silhouette": ("permutation", null),
        "unit_score": ("unit", widths - usual.mean()),
    }
    attrs = {"checked_verdict": verdict, "score_name": "silhouette above one blob's"}
    return xr.Dataset(figures, {"unit": points["subject"].values}, attrs)


@documented
def checked(
    points: xr.DataArray,
    procedure: Procedure,
    *,
    permutations: int = 499,
    seed: int = 0,
    recordings: xr.DataArray | None = None,
) -> xr.Dataset:
    """Two questions: does asymmetry change (``checked_p_value``), and are there levels (``checked_levels_p_value``)?

    With each cluster's stability when the subjects are resampled.

    Parameters
    ----------
    points
        The result of `asymmetries`.
    procedure
        How to cluster them, and the limit of |Z|.
    recordings
        The values that the points are means of, with the coordinates ``subject`` and ``label`` (the state). If they are
        given, the shuffles move recordings and not means.

    Returns
    -------
    xarray.Dataset
        For the change: ``checked_net_z`` against ``null`` (permutation), ``checked_p_value``, and the mean
        ``checked_change`` with its 95 % interval ``checked_low`` to ``checked_high``. For the levels: the weakest
        cluster's ``checked_silhouette`` against ``null_silhouette``, and ``checked_levels_p_value``.
        ``checked_stability`` (cluster), a Jaccard overlap from 0 to 1, and the attr ``checked_verdict``.
    """
    change = change_test(points, procedure, permutations=permutations, seed=seed, recordings=recordings)
    levels = levels_test(points, procedure, permutations=permutations, seed=seed)
    labels = procedure.cluster(points.values).labels
    samples = repeat(partial(_resample, points.values), 100, seed, "Resampling subjects")
    overlaps = _in_batches(partial(_overlaps, points.values, labels, procedure), samples, "Clustering resamples")
    stability = xr.DataArray(overlaps.mean(axis=0), {"cluster": np.arange(1, procedure.clusters + 1)})
    verdict = f"{change.attrs['checked_verdict']} {levels.attrs['checked_verdict']}"
    return levels.assign(change.data_vars).assign(checked_stability=stability).assign_attrs(checked_verdict=verdict)


@typed
def stages(
    cohort: Cohort,
    *,
    target: str | None = None,
    states: Sequence[str] | None = None,
    channels: Iterable[str] | None = None,
    bands: Bands | None = None,
    trim_s: float = 15.0,
    keep_s: float = 180.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
    radius: float = 0.5,
    clusters: int = 3,
    fuzziness: float = 2.0,
    z_limit: float = 2.0,
    permutations: int = 499,
    seed: int = 0,
    check: bool = True,
) -> Iterator[xr.Dataset]:
    """Build the calmness index from alpha asymmetry in two states.

    Parameters
    ----------
    target
        The column that holds the states; by default ``condition``.
    channels
        A left and a right channel, in that order; by default Fp1 and Fp2.
    bands
        Bands with an alpha band in Hz, in place of the paper's 8 to 12.

    Yields
    ------
    xarray.Dataset
        The result of `run` as it grows: first as published, and then, with ``check``, the whole.
    """
    parameters = arguments(locals())
    channels = channels_for(cohort, "calmness", channels, ["Fp1", "Fp2"])
    target = target or "condition"
    recordings, states = _by_recording(cohort, channels, target, states, bands, trim_s, keep_s, threshold, window_s)
    points = as_points(recordings, states)
    procedure = Procedure(clusters, radius, fuzziness, z_limit)
    parts = [as_published(points, procedure)]
    parameters |= {"target": target, "channels": channels, "states": points["state"].values}
    yield finish(parts, "calmness", cohort, parameters, measured=points, table="asymmetry assigned")
    if check:
        parts.append(checked(points, procedure, permutations=permutations, seed=seed, recordings=recordings))
        yield finish(parts, "calmness", cohort, parameters, measured=points, table="asymmetry assigned")


run = last_of(
    stages,
    """
    Returns
    -------
    xarray.Dataset
        ``asymmetry`` (subject, state) as ln(right power / left power), and each subject's ``assigned`` cluster. All
        that `as_published` gives, such as ``published_z`` and ``published_level`` (cluster); and with ``check`` all
        that `checked` gives, such as ``checked_p_value`` and ``checked_levels_p_value``. The attrs
        ``published_verdict`` and ``checked_verdict`` say it in words.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> result = run(simulate("calmness", subjects=12, duration_s=20), trim_s=0, permutations=19)
    >>> dict(result["membership"].sizes), result["state"].values.tolist()
    ({'subject': 12, 'cluster': 3}, ['relaxed', 'task'])
    """,
)
