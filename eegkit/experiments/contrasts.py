"""Two conditions or groups, compared over every channel and band."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis import Analysis, Side, Statistic, fair_test, finish
from ..analysis.record import Stage
from ..analysis.takeaways import drift
from ..cohort import Cohort
from ..core.bands import Bands
from ..core.settings import SETTINGS
from ..errors import listing
from ..validation.intervals import critical_value
from ..validation.stats import LEVEL
from ..validation.verdicts import judge
from .contrast_cases import Cases, cases_of, two_levels
from .max_t import group_difference, half_width, max_t, moments, paired_difference


def _by_unit(cases: Cases, logs: np.ndarray) -> np.ndarray:
    """What is compared: each unit's own difference in a paired design, and otherwise its value."""
    return logs[cases.is_second] - logs[~cases.is_second] if cases.is_paired else logs


def _level_means(cases: Cases, values: xr.DataArray, name: str) -> dict[str, xr.DataArray]:
    """Each level's geometric mean over its units, with its 95 % interval."""
    logs, found = np.log(values.values), []
    for members in (~cases.is_second, cases.is_second):
        count, mean, variance = moments(logs[members])
        with np.errstate(invalid="ignore"):
            half = half_width(variance / count, count - 1)
        found.append(np.exp([mean, mean - half, mean + half]))
    like = values.isel(case=0, drop=True).expand_dims(level=cases.levels)
    return {name + end: like.copy(data=np.array(found)[:, i]) for i, end in enumerate(("", "_low", "_high"))}


def _change(cases: Cases, values: xr.DataArray, name: str) -> dict[str, xr.DataArray]:
    """The second level over the first, with its 95 % interval and the effect size of its logarithm."""
    compared = _by_unit(cases, np.log(values.values))
    change = paired_difference(compared) if cases.is_paired else group_difference(compared, cases.is_second)
    like = values.isel(case=0, drop=True)
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(change.mean), f"{name}_low": np.exp(change.low), f"{name}_high": np.exp(change.high)}
    return {key: like.copy(data=each) for key, each in (ratios | {"effect_size": change.effect_size}).items()}


def _cell(values: xr.DataArray, position: int) -> xr.DataArray:
    channel, band = np.unravel_index(position, values.shape)
    return values[channel, band]


def _place(cell: xr.DataArray) -> str:
    return f"{cell['band'].item()} at {cell['channel'].item()}"


def _times(ratio: float) -> str:
    if ratio < 0.1:
        return f"{ratio:.2g}"
    return f"{ratio:.2f}" if ratio < 2 else f"{ratio:.1f}"


def _spectra(cases: Cases) -> dict[str, xr.DataArray]:
    if cases.spectrum is None:
        return {}
    change = _change(cases, cases.spectrum, "spectrum_ratio")
    del change["effect_size"]
    return _level_means(cases, cases.spectrum, "spectrum") | change


def _described(cases: Cases) -> xr.Dataset:
    change = _change(cases, cases.power, "ratio")
    labels = {
        f"case_{name}": ("case", column.to_numpy(str))
        for name, column in cases.table[["unit", "subject", "level"]].items()
    }
    kept = [moments(cases.kept.values[members])[1] for members in (~cases.is_second, cases.is_second)]
    found = xr.Dataset(
        {
            **_level_means(cases, cases.power, "power"),
            **change,
            **_spectra(cases),
            "kept": (("level", "channel"), np.array(kept)),
            "case_power": cases.power,
            "case_kept": cases.kept,
        },
        labels,
    )
    if cases.is_paired:
        found["unit_ratio"] = ("unit", "channel", "band"), np.exp(_by_unit(cases, np.log(cases.power.values)))
        found.coords["unit"] = cases.table["unit"][cases.is_second].to_numpy(str)

    # A cell that few units still have would win by its noise alone.
    present = cases.power.notnull().mean("case")
    sizes = change["ratio"].copy(data=np.abs(np.log(change["ratio"].values))).where(present >= 0.75 * present.max())
    position = int(np.nan_to_num(sizes.values, nan=-1).argmax())
    largest, (first, second) = _cell(change["ratio"], position), cases.levels
    verdict = (
        f"The largest change is in {_place(largest)}: its power in “{second}” is {_times(largest.item())} times "
        f"that in “{first}”."
    )
    if cases.is_paired and found.sizes["unit"] > 1:
        own = found["unit_ratio"].values.reshape(found.sizes["unit"], -1)[:, position]
        agreeing = np.sum((own - 1) * (largest.item() - 1) > 0)
        verdict += f" It goes that way in {agreeing} of {np.isfinite(own).sum()} subjects."
    verdict += f" It was picked from {sizes.notnull().sum().item()} comparisons, so it may overstate the truth."
    attrs = {
        "published_verdict": verdict,
        "published_headline": f"{_place(largest)} × {_times(largest.item())}",
        "published_title": "What you see",
        "largest_channel": largest["channel"].item(),
        "largest_band": largest["band"].item(),
        "unit": cases.unit,
        "power_unit": cases.power_unit,
    }
    return found.assign(published_ratio=largest.item()).assign_attrs(attrs)


def _counted(cases: Cases) -> str:
    units = "stretches" if cases.unit == "stretch" else "subjects"
    if cases.is_paired:
        return f"{cases.is_second.sum()} {units}, each in both levels"
    return f"{np.sum(~cases.is_second)} and {cases.is_second.sum()} {units}"


def tested(cases: Cases, permutations: int, seed: int) -> xr.Dataset:
    logs, like, design = np.log(cases.power.values), cases.power.isel(case=0, drop=True), cases.design
    test = max_t(logs.reshape(len(logs), -1), design, permutations, seed, paired=cases.is_paired)
    p_values, units = like.copy(data=test.p_values.reshape(like.shape)), cases.table["unit"].nunique()
    figures = {"p_value": p_values, "checked_units": units, "checked_p_value": np.nan, "checked_can_tell": False}
    if p_values.isnull().all():
        one = "subject" if cases.is_paired or cases.unit == "subject" else "stretch"
        remedy = "Record each state several times, in turn, or" if one == "stretch" else "To test,"
        verdict = (
            f"With one {one} for each level there is nothing to test: anything else that differed between the two "
            f"would look the same. {remedy} record more people."
        )
        if len(cases.table) > 2:
            verdict = f"Too many {cases.unit} cases are empty, so there is nothing to test. See the warnings."
        return xr.Dataset(figures, attrs={"checked_verdict": verdict, "checked_headline": "nothing to test"})

    position = int(np.nanargmax(np.abs(test.t)))
    t, change = abs(test.t[position]), _change(cases, cases.power, "ratio")
    ratio, size = _cell(change["ratio"], position), _cell(change["effect_size"], position)
    judgement, found = judge(design, t * (1 - 1e-9), test.null, two_sided=True), p_values <= LEVEL
    # This cell was picked from many, so its interval is as wide as the largest |t| of the shuffles demands.
    half = abs(np.log(ratio.item())) / max(t, 1e-12) * critical_value(test.null)
    low, high = ratio.item() * np.exp(np.clip([-half, half], -700, 700))
    if judgement.smallest_p > LEVEL:
        low, high = np.nan, np.nan
    interval = f" (95% interval {_times(low)} to {_times(high)})" if np.isfinite(low) else ""
    verdict = (
        f"Counting {_counted(cases)}, the steadiest of {p_values.notnull().sum().item()} comparisons is "
        f"{_place(ratio)}: {_times(ratio.item())} times{interval}. {judgement.sentence}"
    )
    if judgement.smallest_p <= LEVEL and found.any():
        bands = listing(like["band"].values[found.any("channel")])
        verdict += f" Allowing for all comparisons, {found.sum().item()} differ, in {bands}."
    if cases.unit == "stretch":
        verdict += " This is about one person only."
    figures |= {
        **judgement.figures,
        "checked_t": t,
        "checked_ratio": ratio.item(),
        "checked_low": low,
        "checked_high": high,
        "checked_effect_size": size.item(),
        "checked_found": found.sum().item(),
        "null": ("permutation", test.null),
    }
    attrs = {"checked_verdict": verdict, "checked_headline": judgement.headline, "label_order": design.order}
    return xr.Dataset(figures, attrs=attrs)


def case_table(result: xr.Dataset, channel: str, band: str) -> pd.DataFrame:
    """One ``channel`` and ``band`` of a contrast's ``result``, for each subject or stretch.

    Returns
    -------
    pandas.DataFrame
        A row for each subject or stretch, with power in the result's unit and the share kept in per cent. Where
        subjects have both levels, each level has its own columns, and ``ratio`` is the second over the first.
    """
    cases = pd.DataFrame({"level": result["case_level"].values, "unit": result["case_unit"].values})
    unit, power = result.attrs.get("power_unit", "µV²"), result["case_power"].sel(channel=channel, band=band).values
    # A device's unit can be of any size.
    cases[unit] = power.round(1) if unit == "µV²" else [float(f"{value:.3g}") for value in power]
    cases["kept %"] = (100 * result["case_kept"].sel(channel=channel).values).round()
    if "unit_ratio" not in result:
        return cases[["unit", "level", unit, "kept %"]].rename(columns={"unit": result.attrs["unit"]})
    table = pd.DataFrame({"subject": result["unit"].values})
    for measure in (unit, "kept %"):
        for level in result["level"].values:
            table[f"{level} ({measure})"] = cases[measure][cases["level"] == level].to_numpy()
    table.insert(3, "ratio", result["unit_ratio"].sel(channel=channel, band=band).values.round(2))
    return table


def _contrast(
    cohort: Cohort,
    target: str | None = "condition",
    *,
    levels: Sequence[str] | None = None,
    condition: str | None = None,
    channels: str | Iterable[str] | None = None,
    bands: Bands | None = None,
    threshold: float | str | None = "auto",
    window_s: float = 2.0,
    permutations: int = 1999,
    seed: int = 0,
    check: bool = True,
) -> Stage:
    """Compare two conditions or groups, in one person or many, over every channel and band.

    The independent unit is the subject, or in one person the stretch. The test shuffles whole units and is
    corrected over all cells by the largest |t| of log power. With one stretch a state, the p-value is NaN.

    Parameters
    ----------
    cohort
        The study, prepared or not.
    target
        The label to compare by. A cohort without two conditions uses its first label.
    levels
        Its two values, first the baseline. Needed only if it has more.
    condition
        When comparing groups that were recorded in several conditions, the one to use. By default the first.
    channels, bands
        By default all channels, and the five standard bands. Stored band powers keep the device's.
    threshold
        The cleaning limit in µV. ``"auto"`` keeps strong rhythms, and removes strong mains hum first.
    check
        Whether to test at all.

    Returns
    -------
    xarray.Dataset
        ``power`` (level, channel, band) in µV² and ``spectrum`` (level, channel, freq) in µV²/Hz: geometric means
        over the units. ``ratio`` (channel, band) and ``spectrum_ratio``: the second level over the first. Each has
        a 95 % interval in ``*_low`` and ``*_high``. ``effect_size`` and the corrected ``p_value`` (channel, band);
        ``checked_p_value``, the least of them; ``kept`` (level, channel); ``case_power`` for each unit and level;
        and where subjects have both levels, ``unit_ratio`` (unit, channel, band). A cohort that holds only band powers
        gives no spectra, and its powers are in the device's own unit, as ``attrs["power_unit"]`` says.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> result = contrast(simulate("eyes", subjects=8, duration_s=20), channels=["O1", "Fz"])
    >>> result.level.values.tolist(), bool(result.p_value.sel(channel="O1", band="alpha") < 0.05)
    (['eyes open', 'eyes closed'], True)
    """
    rows, target, levels = two_levels(cohort, target, levels, condition)
    cases = cases_of(rows, target, levels, channels, bands, threshold, float(window_s))
    parts = [_described(cases)]
    if check:
        parts.append(tested(cases, permutations, seed))
    return finish(*parts, table="case_power case_kept", notices=cases.notices, target=target, levels=levels)


def _published_side(result: xr.Dataset) -> Side:
    band, channel = result.attrs["largest_band"], result.attrs["largest_channel"]
    first, second = result["level"].values
    way = "stronger" if result["published_ratio"] > 1 else "weaker"
    sentence = f"The largest change is that {band} at {channel} is {way} in “{second}” than in “{first}”."
    return Side(result.attrs["published_headline"], sentence)


def _checked_side(result: xr.Dataset) -> Side:
    alone = ", in this one person" if result.attrs["unit"] == "stretch" else ""
    side = fair_test(result, drift(result), alone, finding="The two differ by {more} than luck gives")
    return side._replace(headline=result.attrs.get("checked_headline", side.headline))


ANALYSIS = Analysis(
    name="contrast",
    compute=_contrast,
    study="eyes",
    settings={"window_s": replace(SETTINGS["window_s"], limits=(0.1, 60))},
    published=_published_side,
    checked=_checked_side,
    statistic=lambda result: Statistic("Steadiest change anywhere (largest |t|)", result["checked_t"].item()),
    plots=lambda result, plots: plots.changes.contrast_overview(result),
    call="ek.contrast",
)
contrast = ANALYSIS.run
