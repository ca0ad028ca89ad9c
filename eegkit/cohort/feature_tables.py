"""Tables about recordings: their quality, and their spectral features."""

import numpy as np
import pandas as pd
import xarray as xr

from .._util.cache import repeatable
from ..core.bands import BANDS, Bands, as_bands, select_bands
from ..core.notices import as_attrs, notices_in
from ..core.recording import sampling_rate
from ..errors import EEGKitError, listing, require_choice, warn
from ..signal.cleaning import Threshold, adaptive_clean, alpha_wave, clean, robust_sd, share_kept
from ..signal.gaps import stuck_samples
from ..signal.mains import without_costly_hum
from ..signal.rejection import CAUSES, watching_losses
from ..signal.spectra import EQUATIONS, band_power, band_ratios, spectral_centroid, welch
from .cohort import Cohort, measured
from .stored_powers import in_bands, share_present, stored_bands, typical_power


def quality(x: xr.DataArray, *, threshold: Threshold = "auto") -> pd.DataFrame:
    """A row for each channel of a raw recording, saying how usable it is.

    Parameters
    ----------
    x
        A recording (channel, time) in µV, not yet cleaned.
    threshold
        The limit in µV, ``"auto"`` or None, as in `clean`. With the automatic one, strong hum is removed before
        anything but the line is measured.

    Returns
    -------
    pandas.DataFrame
        ``channel``; the shares ``kept``, ``flat`` and ``railed``, from 0 to 1; ``spread_uv``, the robust SD of the
        high-passed signal; ``line_db``, how far the mains line stands above its surroundings; a ``verdict``, which is
        good, or any of flat, railed, noisy, line noise and little kept; and where much is rejected, what it was
        ``lost_to``.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> samples = np.random.default_rng(0).normal(0, 10, (2, 2500))
    >>> samples[1, :1500] = 0
    >>> ek.quality(ek.as_recording(samples, 250, ["Cz", "Pz"]))[["channel", "kept", "flat", "verdict"]].round(2)
      channel  kept  flat            verdict
    0      Cz   1.0   0.0               good
    1      Pz   0.4   0.6  flat, little kept
    """
    sfreq = sampling_rate(x)
    rows, noise = [], []
    for position in range(x.sizes["channel"]):
        raw = x.isel(channel=position)
        flat, railed = stuck_samples(raw.values, sfreq)
        channel = without_costly_hum(raw) if threshold == "auto" else raw
        level = clean(channel, threshold=None)
        with watching_losses() as losses:
            clean(channel, threshold=threshold)
        ((kept, cause, _),) = losses.values()
        rows.append(
            {
                "channel": raw["channel"].item(),
                "kept": kept,
                "flat": flat.mean(),
                "railed": railed.mean(),
                "spread_uv": robust_sd(level.values),
                "line_db": _line_db(level if channel is raw else clean(raw, threshold=None)),
                "lost_to": CAUSES[cause].name if cause else "",
            }
        )
        # Strong alpha is no noise.
        noise.append(robust_sd(level.values - alpha_wave(level.values, sfreq)))
    table, noise_uv = pd.DataFrame(rows), pd.Series(noise)
    usual = noise_uv.median() if noise_uv.notna().any() else np.nan
    faults = {
        "flat": (table["flat"] > 0.2) | (table["spread_uv"] < 0.1),
        "railed": table["railed"] > 0.05,
        "noisy": (noise_uv > 3 * usual) | (noise_uv > 50),
        "line noise": table["line_db"] > 20,
        "little kept": table["kept"] < 0.5,
    }
    verdicts = [", ".join(name for name, has in faults.items() if has[row]) or "good" for row in table.index]
    return table.drop(columns="lost_to").assign(verdict=verdicts, lost_to=table["lost_to"])


def _line_db(x: xr.DataArray) -> float:
    try:
        psd = welch(x, 1.0, window="hann")
    except EEGKitError:
        return np.nan
    freq, power = psd["freq"].values, psd.values
    heights = [
        power[abs(freq - mains) <= 1].max() / np.median(power[(abs(freq - mains) > 2) & (abs(freq - mains) < 7)])
        for mains in (50, 60)
        if mains + 1 < freq[-1]
    ]
    return float(10 * np.log10(max(heights))) if heights else np.nan


@repeatable
def _features(
    x: xr.DataArray, bands: Bands, equations: str, cleaned: bool, threshold: Threshold, window_s: float
) -> xr.DataArray:
    x = adaptive_clean(x, threshold) if cleaned else x
    psd = welch(x, window_s)
    # Bands that a low rate cannot hold stay empty, rather than costing the recording its other features.
    held = {name: band for name, band in as_bands(bands).items() if band[1] <= sampling_rate(x) / 2}
    parts = {"power": band_power(psd, held or bands), "centroid": spectral_centroid(psd, held or bands)}
    try:
        parts["ratio"] = band_ratios(band_power(psd, select_bands(held, ("theta", "alpha", "beta"))), equations)
    except EEGKitError:
        if set(held) >= {"theta", "alpha", "beta"}:
            raise
    names = ["share_kept", *(f"{band}_{kind}" for kind, part in parts.items() for band in part["band"].values)]
    values = np.column_stack([share_kept(x).values, *(part.values for part in parts.values())])
    return xr.DataArray(values, {"channel": x["channel"].values, "feature": names}, attrs=as_attrs(notices_in(x.attrs)))


@repeatable
def _stored_features(powers: xr.DataArray, bands: list[str], names: list[str]) -> xr.DataArray:
    values = np.column_stack([share_present(powers.values), typical_power(in_bands(powers, bands))])
    return xr.DataArray(values, {"channel": powers["channel"].values, "feature": names})


def feature_table(
    cohort: Cohort,
    *,
    channels: list[str] | None = None,
    bands: Bands | None = None,
    equations: str = "proposed",
    cleaned: bool = True,
    threshold: Threshold = "auto",
    window_s: float = 2.0,
) -> pd.DataFrame:
    """A row per recording and channel: its labels, the share kept, band powers, centroids and ratios.

    A cell that cannot be filled is named in a warning.

    Parameters
    ----------
    cohort
        The study, prepared or not.
    channels
        Their names; by default all.
    bands
        Each band's (low, high) in Hz by name, or a file from `save_bands`; by default `BANDS`.
    equations
        ``"original"``, ``"revised"`` or ``"proposed"``, as in `band_ratios`.
    cleaned
        Whether to run `adaptive_clean` before measuring.
    threshold
        The cleaning limit in µV, or None. ``"auto"`` keeps strong rhythms and removes strong mains hum; the papers'
        is 100 µV.
    window_s
        The length of Welch's windows in seconds.

    Returns
    -------
    pandas.DataFrame
        The cohort's columns, ``channel`` and ``share_kept`` (0 to 1); for each band ``*_power`` in µV² and
        ``*_centroid`` in Hz; and with those three bands, ``theta_ratio``, ``alpha_ratio`` and ``beta_ratio``.
        From a cohort that holds only band powers, just ``*_power``: each band's geometric mean, in the device's unit.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> wave = np.sin(2 * np.pi * 10 * np.arange(2560) / 256)
    >>> recordings = [ek.as_recording(amplitude * wave, 256, ["Oz"]) for amplitude in (10, 20)]
    >>> table = ek.feature_table(ek.as_cohort(recordings, {"subject": ["s1", "s2"]}))
    >>> table[["subject", "channel", "alpha_power", "alpha_centroid"]].round()
      subject channel  alpha_power  alpha_centroid
    0      s1      Oz         50.0            10.0
    1      s2      Oz        200.0            10.0
    """
    require_choice("equations", equations, EQUATIONS)
    require_choice("cleaned", cleaned, (True, False))
    if cohort.holds_band_powers:
        stored = stored_bands(cohort.first_band_powers, bands)
        names = ["share_kept", *(f"{band.replace(' ', '_')}_power" for band in stored)]
        return _by_channel(
            cohort, measured(cohort, _stored_features, channels, {"bands": stored, "names": names}), names
        )
    limits = as_bands(BANDS if bands is None else bands)
    values = cohort.map(
        _features, channels, bands=limits, equations=equations, cleaned=cleaned, threshold=threshold, window_s=window_s
    )
    order = ["share_kept", *(f"{band}_{kind}" for kind in ("power", "centroid") for band in limits)]
    order += [f"{band}_ratio" for band in ("theta", "alpha", "beta")]
    names = [name for name in order if name in values["feature"].values]
    table = _by_channel(cohort, values, names)
    _warn_of_empty_cells(table, names[1:], [band for band in limits if f"{band}_power" not in names], window_s)
    return table


def _by_channel(cohort: Cohort, values: xr.DataArray, names: list[str]) -> pd.DataFrame:
    """The features with these ``names``, in a row for each recording and channel, after the cohort's columns."""
    count = values.sizes["channel"]
    columns = {}
    for title in map(str, cohort.table):
        labels = values[title] if title in values.coords and title not in values.dims else values[f"{title}_label"]
        columns[f"{title}_label" if title in ("channel", *names) else title] = labels.values.repeat(count)
    columns["channel"] = np.tile(values["channel"].values, len(values))
    cells = values.sel(feature=names).values.reshape(-1, len(names))
    table = pd.DataFrame(columns | dict(zip(names, cells.T, strict=True))).dropna(subset="share_kept")
    return table.reset_index(drop=True)


def _warn_of_empty_cells(table: pd.DataFrame, features: list[str], unheld: list[str], window_s: float) -> None:
    empty, places = table[features].isna(), table["file"] + " " + table["channel"]
    sentences = []
    if (whole := empty.all(axis=1)).any():
        sentences.append(
            f"{whole.sum()} of {len(table)} rows are empty, because the channel is bad or has no clean stretch of "
            f"{window_s:g} s: {listing(places[whole].unique(), 5)}."
        )
    if (partly := empty.any(axis=1) & ~whole).any():
        sentences.append(
            f"{listing(empty.columns[empty[partly].any()], 6)} is empty for {listing(places[partly].unique(), 5)}: "
            "the band lies above half the sampling rate, or holds no power."
        )
    if unheld:
        sentences.append(f"There is no column for {listing(unheld)}, which lies above half the sampling rate.")
    if sentences:
        warn("empty_cells", *sentences)
