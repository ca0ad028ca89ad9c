"""Theta, alpha and beta ratios by group (Suhaimi, Yassin, Megat Ali and Jahidin 2022)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import rankdata

from ..bands import Bands, select_bands
from ..cohort import Cohort
from ..errors import EEGKitError, listing, require_choice, require_count
from ..filters import design_bandpass, split_bands
from ..labels import encode, label_shuffler
from ..parallel import repeat
from ..recording import sampling_rate
from ..spectra import EQUATIONS, band_power, band_ratios
from ..stats import band_correlograms, outliers, permutation_p
from .common import arguments, channels_for, finish, labelled, measure_waves, prepare

__all__ = [
    "EXPECTED_TREND",
    "PAPER_ORDER",
    "band_filters",
    "band_powers",
    "pattern",
    "run",
    "subject_ratios",
    "trend_test",
]

PAPER_ORDER = {"hamming": 74, "equiripple": 1264}
# Neural efficiency: which way each ratio's median should move from the lowest group to the highest.
EXPECTED_TREND = {"theta": -1, "alpha": 1, "beta": -1}
_SIGNS = np.array(list(EXPECTED_TREND.values()))


def band_filters(
    filter: str = "hamming",
    *,
    order: int | None = None,
    transition: float = 0.4,
    sfreq: float = 256.0,
    bands: Bands | None = None,
) -> dict[str, xr.DataArray]:
    """The theta, alpha and beta filters, by default of the paper's order."""
    require_choice("filter", filter, PAPER_ORDER)
    order = PAPER_ORDER[filter] if order is None else order
    limits = select_bands(bands, list(EXPECTED_TREND))
    return {name: design_bandpass(band, sfreq, filter, order, transition) for name, band in limits.items()}


def _band_powers(
    x: xr.DataArray, filters: Mapping[str, xr.DataArray], window_s: float, **preparing: Any
) -> xr.DataArray:
    return measure_waves(prepare(x, **preparing), filters, band_power, window_s)


def band_powers(
    cohort: Cohort,
    filters: Mapping[str, xr.DataArray],
    channels: str | Iterable[str] = "Fp1",
    *,
    keep_s: float = 150.0,
    threshold: float | None = 100.0,
    window_s: float = 2.0,
) -> xr.DataArray:
    """Power of each recording's filtered waves in their own bands, as (recording, channel, band)."""
    sfreq = sampling_rate(filters["alpha"])
    return cohort.map(
        _band_powers, channels, filters=filters, sfreq=sfreq, keep_s=keep_s, threshold=threshold, window_s=window_s
    )


def subject_ratios(power: xr.DataArray, target: str, equations: str = "proposed") -> xr.DataArray:
    """Ratios as (case, band), with one case for each subject in each ``group``, averaged over its recordings."""
    ratios = band_ratios(power.mean("channel"), equations).values
    means = pd.DataFrame(ratios).groupby([power["subject"].values, power[target].values], sort=False).mean()
    subjects, groups = (means.index.get_level_values(level).to_numpy(str) for level in (0, 1))
    coords = {"subject": ("case", subjects), "group": ("case", groups), "band": list(EXPECTED_TREND)}
    return xr.DataArray(means.to_numpy(), coords, ("case", "band"))


def _ranked(ratios: xr.DataArray, groups: Sequence[str] | None) -> tuple[np.ndarray, list[str]]:
    codes, classes = encode(ratios["group"].values, "After cleaning, the target")
    if groups is None:
        return codes, classes
    order = [str(name).casefold() for name in groups]
    if sorted(order) != sorted(name.casefold() for name in classes):
        raise EEGKitError(f"groups must list {listing(classes)}, from lowest to highest; got {listing(groups)}.")
    ranks = np.array([order.index(name.casefold()) for name in classes])
    return ranks[codes], [classes[position] for position in ranks.argsort()]


def _medians(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    ordered = [np.sort(values[codes == code], axis=0) for code in range(codes.max() + 1)]
    return np.array([(each[len(each) // 2] + each[(len(each) - 1) // 2]) / 2 for each in ordered])


def _follows(medians: np.ndarray) -> np.ndarray:
    return (np.diff(medians, axis=0) * _SIGNS > 0).all(axis=0)


def pattern(ratios: xr.DataArray, groups: Sequence[str] | None = None) -> xr.Dataset:
    """As published: do the medians move as neural efficiency says? With their smallest gap and the outliers."""
    codes, classes = _ranked(ratios, groups)
    medians = _medians(ratios.values, codes)
    follows = _follows(medians)
    shown = [band for band, holds in zip(EXPECTED_TREND, follows, strict=True) if holds]
    verdict = (
        f"From {classes[0]} to {classes[-1]}, the medians follow the neural-efficiency pattern in {len(shown)} of 3 "
        f"ratios{f' ({listing(shown)})' if shown else ''}. The paper reads this off the box plots, without a test."
    )
    figures = {
        "median": (("level", "band"), medians),
        "published_pattern": ("band", follows),
        "published_pattern_holds": follows.all(),
        "published_smallest_gap": ("band", np.abs(np.diff(medians, axis=0)).min(axis=0)),
        "published_outliers": ("band", outliers(ratios.values, codes).sum(axis=0)),
    }
    return xr.Dataset(figures, {"level": classes, "band": ratios["band"]}, {"published_verdict": verdict})


def _standard_ranks(values: np.ndarray, axis: int = 0) -> np.ndarray:
    ranks = rankdata(values, axis=axis) - (values.shape[axis] + 1) / 2
    return ranks / np.maximum(ranks.std(axis=axis, keepdims=True), 1e-12)


def _shuffled_trend(
    values: np.ndarray, ranks: np.ndarray, shuffle: Callable[..., np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    codes = shuffle(rng)
    sizes = np.bincount(codes)
    midranks = (sizes.cumsum() - (sizes - 1) / 2 - (len(codes) + 1) / 2)[codes]
    return np.append(midranks @ ranks / midranks.std() / len(codes), _follows(_medians(values, codes)))


def trend_test(
    ratios: xr.DataArray, groups: Sequence[str] | None = None, *, permutations: int = 1999, seed: int = 0
) -> xr.Dataset:
    """Checked: Spearman's ρ of each ratio with the group's rank, against shuffled labels.

    The p-values compare |ρ| with the largest of the three under each shuffle, so they allow for trying three.
    """
    require_count("permutations", permutations, 19, 1_000_000)
    codes, _ = _ranked(ratios, groups)
    values, subjects = ratios.values, ratios["subject"].values
    ranks = _standard_ranks(values)
    products = _standard_ranks(codes)[:, None] * ranks
    rho = products.mean(axis=0)
    draws = repeat(
        partial(_shuffled_trend, values, ranks, label_shuffler(codes, subjects)), permutations, seed, "Shuffling labels"
    )
    null, follows = np.abs(draws[:, :3]).max(axis=1), draws[:, 3:].astype(bool)
    p_values = [permutation_p(abs(value), null) for value in rho]

    names, unit = np.unique(subjects, return_inverse=True)
    cases = [np.flatnonzero(unit == code) for code in range(len(names))]
    resampled = []
    for chosen in np.random.default_rng(seed).integers(len(names), size=(400, len(names))):
        rows = np.concatenate([cases[code] for code in chosen])
        both = _standard_ranks(np.column_stack([codes[rows], values[rows]]))
        resampled.append(both[:, 0] @ both[:, 1:] / len(rows))
    low, high = np.quantile(resampled, [0.025, 0.975], axis=0)

    best = int(np.abs(rho).argmax())
    direction = "as neural efficiency predicts" if rho[best] * _SIGNS[best] > 0 else "against the prediction"
    finding = (
        f"a trend beyond chance, {direction}" if p_values[best] <= 0.05 else "no more than shuffled labels often give"
    )
    verdict = (
        f"The strongest trend is in the {list(EXPECTED_TREND)[best]} ratio: ρ = {rho[best]:+.2f} (95% interval "
        f"{low[best]:+.2f} to {high[best]:+.2f}, {len(names)} subjects). That is {finding} (p = {p_values[best]:.3f}). "
        f"Shuffled labels show the pattern in at least one ratio {follows.any(axis=1).mean():.0%} of the time."
    )
    figures = {
        "checked_p_value": p_values[best],
        "checked_p_values": ("band", p_values),
        "checked_rho": ("band", rho),
        "checked_low": ("band", low),
        "checked_high": ("band", high),
        "checked_subjects": len(names),
        "checked_pattern_by_chance": ("band", follows.mean(axis=0)),
        "checked_whole_pattern_by_chance": follows.all(axis=1).mean(),
        "null": ("permutation", null),
        "unit_score": ("unit", np.bincount(unit, products @ _SIGNS / 3) * len(names) / len(codes)),
    }
    attrs = {"checked_verdict": verdict, "score_name": "mean ρ in the predicted direction"}
    return xr.Dataset(figures, {"band": ratios["band"], "unit": names}, attrs)


def run(
    cohort: Cohort,
    *,
    target: str | None = None,
    condition: str | None = None,
    groups: Sequence[str] | None = None,
    channels: str | Iterable[str] | None = None,
    bands: Bands | None = None,
    filter: str = "hamming",
    order: int | None = None,
    transition: float = 0.4,
    equations: str = "proposed",
    sfreq: float = 256.0,
    keep_s: float = 150.0,
    threshold: float | None = 100.0,
    window_s: float = 2.0,
    permutations: int = 1999,
    seed: int = 0,
    check: bool = True,
) -> xr.Dataset:
    """Compare the three ratios across the groups of ``target``, which ``groups`` can list from lowest to highest.

    Several ``channels`` are averaged; the default is Fp1. The correlograms are those of the first recording.
    """
    parameters = arguments(locals())
    require_choice("equations", equations, EQUATIONS)
    rows, target = labelled(cohort, target, condition, method="power_ratios")
    channels = channels_for(cohort, "power_ratios", channels, ["Fp1"])
    filters = band_filters(filter, order=order, transition=transition, sfreq=sfreq, bands=bands)
    power = band_powers(rows, filters, channels, keep_s=keep_s, threshold=threshold, window_s=window_s)
    ratios = subject_ratios(power, target, equations)

    first = rows.load(str(power["recording"].values[0]), channels[0]).isel(channel=0, drop=True)
    leakage = band_correlograms(split_bands(prepare(first, sfreq, keep_s=keep_s, threshold=threshold), filters))
    peak = abs(leakage["r"]).max("lag")
    found = {"ratio": ratios, "correlogram": leakage["r"], "published_subjects": len(set(ratios["subject"].values))}
    found |= {"published_peak_correlation": peak, "published_correlation_limit": leakage["white_limit"]}
    parts = [xr.Dataset(found), pattern(ratios, groups)]
    if check:
        parts.append(trend_test(ratios, groups, permutations=permutations, seed=seed))
        parts.append(xr.Dataset({"checked_correlation_limit": leakage["bartlett_limit"]}))
    parameters |= {"target": target, "channels": channels}
    return finish(parts, "power_ratios", cohort, parameters, measured=power, table="ratio")
