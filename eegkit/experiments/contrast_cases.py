"""The raw material of a contrast: a spectrum for each independent unit in each of two levels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from .._util.cache import repeatable
from ..analysis.choosing import labelled, targets, two_classes
from ..cohort import Cohort
from ..cohort.cohort import measured as measured_rows
from ..cohort.omissions import accounted
from ..cohort.stored_powers import POWER_UNIT, in_bands, share_present, stored_bands, typical_power
from ..core.bands import Band, Bands, as_bands
from ..core.notices import Notice, Remedy, as_attrs, notice_of, notices_in
from ..core.positions import AXES
from ..core.recording import add_note, sampling_rate
from ..core.remedies import GIVE_CONDITIONS
from ..errors import EEGKitError, listing, warn
from ..io.cohorts.trials import marks_of
from ..signal.cleaning import Threshold, adaptive_clean, share_kept
from ..signal.spectra import band_power, welch
from ..validation.design import Design, design_of, samples_of


@dataclass(frozen=True)
class Cases:
    """A case is one unit in one level: a subject, or in a single person a stretch. ``table`` has a row for each."""

    table: pd.DataFrame  # unit, subject, level, and the file and onset where it begins
    levels: list[str]
    unit: str
    is_paired: bool
    power: xr.DataArray  # (case, channel, band)
    spectrum: xr.DataArray | None  # (case, channel, freq); stored band powers have none
    kept: xr.DataArray  # (case, channel)
    notices: list[Notice]
    order: str  # as in Design

    @property
    def power_unit(self) -> str:
        return POWER_UNIT if self.spectrum is None else "µV²"

    @property
    def is_second(self) -> np.ndarray:
        return (self.table["level"] == self.levels[1]).to_numpy()

    @property
    def design(self) -> Design:
        table = self.table.assign(label=self.is_second.astype(int))
        if self.unit == "subject":
            return replace(design_of(table[["label", "subject"]]), unit="subject", order=self.order)
        # Neighbouring stretches differ in their label by definition, so each is a unit as it stands.
        return replace(design_of(table), unit="stretch")


def _nothing_to_compare(cohort: Cohort) -> EEGKitError:
    try:
        found = marks_of(cohort, cohort.table.iloc[0].to_dict())["label"].unique()
    except EEGKitError:
        found = []
    nothing = f"{cohort.name} has no two conditions or groups to compare."
    if len(found) > 1:
        remedy = Remedy("To compare those, make rows of them with {marks}.", marks=True)
        return EEGKitError(nothing, f"It has the marks {listing(found, 8)}.", remedy)
    return EEGKitError(nothing, GIVE_CONDITIONS)


def two_levels(
    cohort: Cohort, target: str | None, levels: Sequence[str] | None, condition: str | None
) -> tuple[Cohort, str, list[str]]:
    """The rows of the two levels, their label's column, and the levels in order."""
    if isinstance(cohort, Cohort) and target in (None, "condition"):
        if not (usable := targets(cohort)):
            raise _nothing_to_compare(cohort)
        target = "condition" if "condition" in usable else usable[0]
    rows, target = labelled(cohort, target, condition, method="contrast")
    chosen = two_classes(
        rows, target, levels, "A contrast compares two levels", Remedy("Name two of them with {levels}.")
    )
    return rows.with_table(rows.table[rows.table[target].isin(chosen)]), target, chosen


@repeatable
def _measure(
    x: xr.DataArray, bands: Mapping[str, Band], freq: np.ndarray, threshold: Threshold, window_s: float
) -> xr.DataArray:
    """For each channel: seconds recorded, share kept, each band's power, and the spectrum at ``freq``."""
    sfreq = sampling_rate(x)
    cleaned = adaptive_clean(x, threshold)
    values = np.full((len(x), 2 + len(bands) + len(freq)), np.nan, dtype=np.float32)
    values[:, 0], values[:, 1] = x.sizes["time"] / sfreq, share_kept(cleaned).values
    try:
        psd = welch(cleaned, window_s)
    except EEGKitError as error:
        if x.sizes["time"] < window_s * sfreq:
            raise
        # The row stays, so that the share kept counts it.
        reason = notice_of(error)
        unmeasured = Notice("unmeasured", reason, about=reason.about)
        cleaned = cleaned.assign_attrs(as_attrs([*notices_in(cleaned.attrs), unmeasured]))
    else:
        held = {name: band for name, band in bands.items() if band[1] <= sfreq / 2}
        values[:, [2 + list(bands).index(name) for name in held]] = band_power(psd, held or bands).values
        values[:, 2 + len(bands) :] = [np.interp(freq, psd["freq"].values, row, right=np.nan) for row in psd.values]
        if beyond := [name for name in bands if name not in held]:
            cleaned = add_note(cleaned, "band_beyond_rate", f"at {sfreq:g} Hz it cannot hold {listing(beyond)}.")
    return xr.DataArray(values, x["channel"].coords, ("channel", "value"), attrs=cleaned.attrs)


@repeatable
def _measure_stored(powers: xr.DataArray, bands: Sequence[str]) -> xr.DataArray:
    """What `_measure` gives, less the spectrum, from a device's band powers."""
    seconds = np.full(len(powers), powers.sizes["time"] / sampling_rate(powers))
    values = [seconds, share_present(powers.values), typical_power(in_bands(powers, bands))]
    return xr.DataArray(np.column_stack(values), powers["channel"].coords, ("channel", "value"))


def _units(rows: pd.DataFrame, left_out: list[Notice]) -> tuple[pd.Series, str, bool]:
    """Each row's unit (missing if it is left out), what kind that is, and whether each unit has both levels."""
    if rows["subject"].nunique() == 1:
        # Neighbours in time with the same label were not assigned one by one, so they make one stretch.
        ordered = rows.sort_values(["file", "onset"], kind="stable")
        begins = (ordered[["file", "level"]] != ordered[["file", "level"]].shift()).any(axis=1)
        return ordered["recording"].where(begins).ffill().reindex(rows.index), "stretch", False
    has_both = rows.groupby("subject")["level"].nunique() == 2
    is_paired = 2 * has_both.sum() >= len(has_both)
    if others := has_both.index[has_both != is_paired].tolist():
        reason = "only one of the two levels" if is_paired else "both levels, where most have one"
        left_out.append(warn("left_out", f"Left out {listing(others, 8)}, with {reason}."))
    return rows["subject"].where(~rows["subject"].isin(others)), "subject", bool(is_paired)


def cases_of(
    cohort: Cohort,
    target: str,
    levels: list[str],
    channels: Iterable[str] | None,
    bands: Bands | None,
    threshold: Threshold,
    window_s: float,
) -> Cases:
    """Measure every row, and pool the rows of each case by their clean seconds."""
    # What is left out or rejected is then told by level.
    by_level = cohort.with_table(cohort.table.assign(condition=cohort.table[target]))
    if cohort.holds_band_powers:
        names = stored_bands(cohort.first_band_powers, bands)
        return _pooled(measured_rows(by_level, _measure_stored, channels, {"bands": names}), levels, names, np.empty(0))
    limits = as_bands(bands)
    return pooled(measure(by_level, channels, limits, threshold, window_s), levels, limits, window_s)


def _frequencies(bands: Mapping[str, Band], window_s: float) -> np.ndarray:
    top = max(45.0, *(high for _, high in bands.values()))
    return np.arange(int(top * window_s) + 1) / window_s


def measure(
    cohort: Cohort, channels: Iterable[str] | None, bands: Mapping[str, Band], threshold: Threshold, window_s: float
) -> xr.DataArray:
    freq = _frequencies(bands, window_s)
    return cohort.map(_measure, channels, bands=bands, freq=freq, threshold=threshold, window_s=window_s)


def pooled(measured: xr.DataArray, levels: list[str], bands: Mapping[str, Band], window_s: float) -> Cases:
    """The cases, from rows that have their level as ``condition``."""
    return _pooled(measured, levels, list(bands), _frequencies(bands, window_s))


def _pooled(measured: xr.DataArray, levels: list[str], bands: list[str], freq: np.ndarray) -> Cases:
    source = measured.attrs["source"]
    values, said = measured.values, accounted(measured.attrs)
    has_power = np.isfinite(values[:, :, 2:]).any(axis=(1, 2))
    rows = pd.DataFrame({name: measured[name].values.astype(str) for name in ("recording", "file", "subject")})
    rows["level"], rows["onset"] = measured["condition"].values, measured.coords.get("onset", 0.0)
    if empty := [level for level in levels if not has_power[rows["level"] == level].any()]:
        causes = [notice for notice in said if notice.kind == "left_out"][:1] or said[-1:]
        raise EEGKitError(f"Nothing of {listing(empty)} in {source} could be measured.", *causes)
    usable = pd.Series(has_power).groupby([rows["subject"], rows["level"]]).transform("any")
    left_out: list[Notice] = []
    rows["unit"], unit, is_paired = _units(rows[usable], left_out)
    rows["rank"] = rows["level"].map(levels.index)
    table, means = [], []
    order = rows.sort_values("rank", kind="stable") if is_paired else rows
    groups = sorted(order.groupby(["unit", "level"], sort=False), key=lambda group: group[0][0] if is_paired else "")
    with np.errstate(invalid="ignore"):
        for (name, level), members in groups:
            own = values[members.index].astype(float)
            seconds, clean_seconds = own[:, :, :1], own[:, :, :1] * own[:, :, 1:2]
            weights = np.where(np.isfinite(own[:, :, 2:]), clean_seconds, 0)
            spectra = np.nansum(weights * own[:, :, 2:], axis=0) / weights.sum(axis=0)
            means.append(np.hstack([np.nansum(clean_seconds, axis=0) / np.nansum(seconds, axis=0), spectra]))
            table.append({"unit": name, "level": level, **members.iloc[0][["subject", "file", "onset"]]})
    if {row["level"] for row in table} != set(levels):
        raise EEGKitError(f"Too few subjects of {source} have what the design needs.", *left_out)

    coords = {name: measured[name].variable for name in ("channel", *AXES) if name in measured.coords}
    every = xr.DataArray(np.array(means), coords, ("case", "channel", "value"))
    positive = every.where(every > 0)
    power = positive[:, :, 1 : 1 + len(bands)].rename(value="band").assign_coords(band=bands)
    spectrum = positive[:, :, 1 + len(bands) :].rename(value="freq").assign_coords(freq=freq) if freq.size else None
    if (missing := power.isnull().all("band")).any():
        names = [f"{table[case]['unit']} ({table[case]['level']})" for case in np.flatnonzero(missing.any("channel"))]
        channels = listing(power["channel"].values[missing.any("case")], 8)
        empty_cells = f"Nothing could be measured at {channels} for {listing(names, 5)}, so those cells are empty."
        said.append(warn("empty_cells", empty_cells))
    in_time = design_of(samples_of(measured, "condition")).order_for_means
    return Cases(
        pd.DataFrame(table), levels, unit, is_paired, power, spectrum, every[:, :, 0], said + left_out, in_time
    )
