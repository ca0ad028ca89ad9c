"""Theta, alpha and beta ratios by group (Suhaimi, Yassin, Megat Ali and Jahidin 2022)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import bartlett, rankdata

from .._util.cache import repeatable
from ..analysis import Analysis, Scores, Side, Statistic, fair_test, finish
from ..analysis.choosing import channels_for, labelled
from ..analysis.record import Stage
from ..analysis.takeaways import drift
from ..analysis.waves import after_preparing, measure_waves, prepare
from ..cohort import Cohort
from ..cohort.omissions import accounted
from ..core.bands import Bands, select_bands
from ..core.kinds import Kind
from ..core.labels import encode
from ..core.recording import sampling_rate
from ..core.settings import Setting, documented
from ..errors import EEGKitError, listing, require_choice
from ..signal.cleaning import Threshold
from ..signal.filters import design_bandpass, split_bands
from ..signal.spectra import band_power, band_ratios
from ..validation.design import design_of
from ..validation.intervals import correlation_interval
from ..validation.means import drift_and_order, less_drift
from ..validation.stats import LEVEL, band_correlograms, member_quantiles, outliers
from ..validation.verdicts import judge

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
SETTINGS = {
    "filter": Setting("Filter", "How the band-pass filters are designed.", choices=("hamming", "equiripple")),
    "order": Setting("Order", "The filters' even order; none is the paper's.", limits=(4, 5000), usual=(74, 300, 1264)),
    "transition": Setting("Transition", "From pass band to stop band.", "Hz", (0.001, inf), usual=(0.2, 0.4, 0.6)),
}


@documented(SETTINGS)
def band_filters(
    filter: str = "hamming",
    *,
    order: int | None = None,
    transition: float = 0.4,
    sfreq: float = 256.0,
    bands: Bands | None = None,
) -> dict[str, xr.DataArray]:
    """The theta, alpha and beta filters, by default of the paper's order.

    Parameters
    ----------
    bands
        Limits in Hz for theta, alpha and beta, in place of the standard ones.

    Returns
    -------
    dict of xarray.DataArray
        Each band's taps along ``time``, as `design_bandpass` gives them.
    """
    require_choice("filter", filter, PAPER_ORDER)
    order = PAPER_ORDER[filter] if order is None else order
    limits = select_bands(bands, list(EXPECTED_TREND))
    return {name: design_bandpass(band, sfreq, filter, order, transition) for name, band in limits.items()}


@repeatable
def _band_powers(x: xr.DataArray, filters: Mapping[str, xr.DataArray], window_s: float) -> xr.DataArray:
    return measure_waves(x, filters, band_power, window_s)


@documented(SETTINGS)
def band_powers(
    cohort: Cohort,
    filters: Mapping[str, xr.DataArray],
    channels: str | Iterable[str] = "Fp1",
    *,
    keep_s: float = 150.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
) -> xr.DataArray:
    """Power of each recording's filtered waves in their own bands.

    Parameters
    ----------
    filters
        The taps from `band_filters`. Recordings are brought to their rate.
    channels
        The channels to measure.

    Returns
    -------
    xarray.DataArray
        (recording, channel, band) in µV², with the cohort's labels as coordinates of ``recording``.
    """
    measure = after_preparing(_band_powers, sampling_rate(filters["alpha"]), keep_s, threshold)
    return cohort.map(measure, channels, filters=filters, window_s=window_s)


@documented(SETTINGS)
def subject_ratios(power: xr.DataArray, target: str, equations: str = "proposed") -> xr.DataArray:
    """The three ratios, with one case for each subject in each group, averaged over its recordings.

    Parameters
    ----------
    power
        The result of `band_powers`. Its channels are averaged first.
    target
        The coordinate that holds the groups.

    Returns
    -------
    xarray.DataArray
        (case, band), from 0 to 1, with each case's ``subject`` and ``group``. Where groups take turns within a file,
        the coordinate ``drift`` holds what a steady drift adds to each, which `trend_test` takes out.
    """
    power = power.mean("channel")
    drift, order = drift_and_order(power.copy(data=np.log(power.values)), target)
    cases = [power["subject"].values, power[target].values]
    means, steady = (
        pd.DataFrame(band_ratios(each, equations).values).groupby(cases, sort=False).mean()
        for each in (power, power / np.exp(drift))
    )
    subjects, groups = (means.index.get_level_values(level).to_numpy(str) for level in (0, 1))
    coords = {"subject": ("case", subjects), "group": ("case", groups), "band": list(EXPECTED_TREND)}
    ratios = xr.DataArray(means.to_numpy(), coords, ("case", "band"), attrs={"order": order})
    return ratios.assign_coords(drift=(ratios.dims, (means - steady).to_numpy())) if drift.any() else ratios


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
    """Each group's medians as (group, ..., band), for one set of labels or for rows of them."""
    return np.array([member_quantiles(values, codes == code, [0.5])[0] for code in range(codes.max() + 1)])


def _follows(medians: np.ndarray) -> np.ndarray:
    return (np.diff(medians, axis=0) * _SIGNS > 0).all(axis=0)


@documented(SETTINGS)
def pattern(ratios: xr.DataArray, groups: Sequence[str] | None = None) -> xr.Dataset:
    """As published: do the medians of the ``ratios`` from `subject_ratios` move as neural efficiency says?

    Returns
    -------
    xarray.Dataset
        ``median`` (level, band). For each band ``published_pattern`` (whether it moves as `EXPECTED_TREND` says),
        ``published_smallest_gap`` and the number of ``published_outliers``. ``published_pattern_holds`` if all three
        do. The attr ``published_verdict``.
    """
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
    return xr.Dataset(
        figures, {"level": classes, "band": ratios["band"]}, {"published_verdict": verdict, "method": "power_ratios"}
    )


def _standard_ranks(values: np.ndarray, axis: int = 0) -> np.ndarray:
    ranks = rankdata(values, axis=axis) - (values.shape[axis] + 1) / 2
    return ranks / np.maximum(ranks.std(axis=axis, keepdims=True), 1e-12)


def _widening(values: np.ndarray, codes: np.ndarray, group_ranks: np.ndarray) -> float:
    """How much more ρ scatters than shuffles show. They miss it where a small group is the more varied one."""
    sizes = np.bincount(codes)
    groups = [own for code in np.flatnonzero(sizes >= 3) if np.ptp(own := values[codes == code], axis=0).all()]
    # The bar is lenient, since a small group seldom proves that its spread differs.
    if len(groups) < 2 or not np.any(bartlett(*groups).pvalue <= 0.2):
        return 1
    spreads = pd.DataFrame(_standard_ranks(values)).groupby(codes).var().fillna(0).to_numpy()
    own, pooled = (np.average(spreads, 0, weights) for weights in (sizes * group_ranks**2, sizes))
    return float(np.sqrt(np.max(own / np.maximum(pooled, 1e-12), initial=1)))


@documented(SETTINGS)
def trend_test(
    ratios: xr.DataArray, groups: Sequence[str] | None = None, *, permutations: int = 1999, seed: int = 0
) -> xr.Dataset:
    """Checked: Spearman's ρ of each of the ``ratios`` from `subject_ratios` with the group's rank, against shuffles.

    P-values and intervals come from the largest |ρ| of the three under each shuffle, so they allow for trying three.

    Returns
    -------
    xarray.Dataset
        For each band ``checked_rho``, its 95 % interval ``checked_low`` to ``checked_high``, ``checked_p_values``, and
        ``checked_pattern_by_chance``, the share of shuffles that show the pattern. ``checked_p_value`` of the
        strongest trend, and if that is not shown, the largest |ρ| that could have been ``checked_missed``. ``null``
        (permutation), and the attrs ``checked_kind`` and ``checked_verdict``.
    """
    codes, classes = _ranked(ratios, groups)
    values, subjects = less_drift(ratios), ratios["subject"].values
    design = design_of(pd.DataFrame({"label": codes, "subject": subjects}))
    design = replace(design, classes=classes, unit="subject", order=ratios.attrs.get("order", "mixed"))
    label_sets, ranks = design.label_sets(permutations, seed), _standard_ranks(values)
    group_ranks = np.zeros(codes.max() + 1)
    group_ranks[codes] = _standard_ranks(codes)
    rho, *shuffled = group_ranks[label_sets] @ ranks / len(codes)
    null, follows = np.abs(shuffled).max(axis=1), _follows(_medians(values, label_sets[1:]))
    if len(set(subjects)) == len(subjects):
        null = np.tanh(np.arctanh(np.minimum(null, 1 - 1e-15)) * _widening(values, codes, group_ranks))
    # Ranks can always be reversed, which leaves |ρ| as it is.
    judgements = [judge(design, abs(value), null, two_sided=True, alike=2) for value in rho]
    low, high = correlation_interval(rho, null)

    names, unit = np.unique(subjects, return_inverse=True)
    products = group_ranks[codes, None] * ranks
    best = int(np.abs(rho).argmax())
    direction = "as neural efficiency predicts" if rho[best] * _SIGNS[best] > 0 else "against the prediction"
    judgement = judgements[best]
    missed = np.abs([low, high]).max() if judgement.kind == Kind.NOT_SHOWN else np.nan
    interval = f"95% interval {low[best]:+.2f} to {high[best]:+.2f}, " if judgement.can_tell else ""
    sentences = [
        f"the strongest trend is in the {list(EXPECTED_TREND)[best]} ratio, {direction}: ρ = {rho[best]:+.2f} "
        f"({interval}{len(names)} subjects).",
        "A steady drift within each file was taken out first." if "drift" in ratios.coords else "",
        judgement.sentence,
        f"A trend of up to |ρ| = {missed:.2f} could have been missed." if np.isfinite(missed) else "",
        f"Shuffled labels show the pattern in at least one ratio {follows.any(axis=1).mean():.0%} of the time.",
    ]
    figures = {
        **judgement.figures,
        "checked_missed": missed,
        "checked_p_values": ("band", [each.p_value for each in judgements]),
        "checked_rho": ("band", rho),
        "checked_low": ("band", low),
        "checked_high": ("band", high),
        "checked_subjects": len(names),
        "checked_pattern_by_chance": ("band", follows.mean(axis=0)),
        "checked_whole_pattern_by_chance": follows.all(axis=1).mean(),
        "null": ("permutation", null),
        "unit_score": ("unit", np.bincount(unit, products @ _SIGNS / 3) * len(names) / len(codes)),
    }
    attrs = judgement.attrs(" ".join(filter(None, sentences))) | {"score_name": "mean ρ in the predicted direction"}
    attrs |= {"method": "power_ratios", "label_order": design.order}
    return xr.Dataset(figures, {"band": ratios["band"], "unit": names}, attrs)


def _run(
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
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
    permutations: int = 1999,
    seed: int = 0,
    check: bool = True,
) -> Stage:
    """Compare the theta, alpha and beta ratios across the groups of ``target``.

    Parameters
    ----------
    channels
        The channels to measure. Several are averaged; the default is Fp1.

    Returns
    -------
    xarray.Dataset
        ``ratio`` (case, band), from 0 to 1, for each subject in each group. All that `pattern` gives, such as
        ``published_pattern_holds``; and with ``check`` all that `trend_test` gives, such as ``checked_rho`` (band) and
        ``checked_p_value``. ``correlogram`` (pair, lag), between the waves of the first recording. The attrs
        ``published_verdict`` and ``checked_verdict`` say it in words.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> result = run(simulate("iq", subjects=12, duration_s=20), permutations=99)
    >>> result["ratio"].dims, result["level"].values.tolist()
    (('case', 'band'), ['low', 'medium', 'high'])
    """
    rows, target = labelled(cohort, target, condition, method="power_ratios")
    channels = channels_for(cohort, "power_ratios", channels, ["Fp1"])
    filters = band_filters(filter, order=order, transition=transition, sfreq=sfreq, bands=bands)
    power = band_powers(rows, filters, channels, keep_s=keep_s, threshold=threshold, window_s=window_s)
    ratios = subject_ratios(power, target, equations)

    first = rows.load(str(power["recording"].values[0]), channels[0]).isel(channel=0, drop=True)
    leakage = band_correlograms(split_bands(prepare(first, sfreq, keep_s=keep_s, threshold=threshold), filters))
    peak = abs(leakage["r"]).max("lag")
    plain = ratios.drop_vars("drift", errors="ignore")
    found = {"ratio": plain, "correlogram": leakage["r"], "published_subjects": len(set(ratios["subject"].values))}
    found |= {"published_peak_correlation": peak, "published_correlation_limit": leakage["white_limit"]}
    parts = [xr.Dataset(found), pattern(ratios, groups)]
    if check:
        parts.append(trend_test(ratios, groups, permutations=permutations, seed=seed))
        parts.append(xr.Dataset({"checked_correlation_limit": leakage["bartlett_limit"]}))
    return finish(*parts, table="ratio", notices=accounted(power.attrs), target=target, channels=channels)


def _published_side(result: xr.Dataset) -> Side:
    count = result["published_pattern"].sum().item()
    shown = {0: "none", 3: "all"}.get(count, "part")
    return Side(
        f"pattern in {count} of 3 ratios", f"By eye, the groups show {shown} of the pattern that the paper predicts."
    )


def _checked_side(result: xr.Dataset) -> Side:
    if "checked_rho" not in result:
        return fair_test(result)
    as_predicted = result["checked_rho"].values * _SIGNS
    is_against = as_predicted[np.abs(as_predicted).argmax()] <= 0
    against = ", but the strongest runs against the paper's prediction" if is_against else ""
    finding, missed = "the trend across the groups is {more} than luck gives", "a correlation of up to {:.2f}"
    return fair_test(result, against, drift(result), finding=finding, missed=missed)


def _scores(result: xr.Dataset) -> Scores:
    upheld = (result["checked_rho"] * _SIGNS > 0) & (result["checked_p_values"] <= LEVEL)
    upheld &= result.get("checked_can_tell", True)
    return Scores(result["published_pattern"].mean().item(), upheld.mean().item(), LEVEL)


ANALYSIS = Analysis(
    name="power_ratios",
    compute=_run,
    study="iq",
    settings=SETTINGS,
    trap="A pattern without a test",
    published=_published_side,
    checked=_checked_side,
    scores=_scores,
    score_name="share of its 3 claims upheld",
    statistic=lambda result: Statistic("Largest |ρ| of the three ratios", float(abs(result["checked_rho"]).max())),
    plots=lambda result, plots: plots.ratio_boxes(result["ratio"], order=result["level"].values.tolist()),
    call="ek.methods.power_ratios.run",
)
run = ANALYSIS.run
