"""The EIQ's raw material: each test's trials on that test's channels, as wavelet features."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.cache import repeatable
from ...analysis.choosing import channels_for
from ...cohort import Cohort
from ...core.notices import as_attrs, notices_in
from ...core.recording import add_note, joins_of, sampling_rate, source_of
from ...core.settings import documented
from ...errors import EEGKitError, require_choice, require_count
from ...signal import wavelets
from ...signal.cleaning import clean
from ...signal.gaps import bridge, stretches
from ...signal.resampling import resample, segment
from ...validation.design import samples_of

TEST_CHANNELS = {"memory": ("Fp1", "Fp2", "T3", "T4"), "arithmetic": ("Fp1", "Fp2", "Cz"), "linguistic": ("T3", "T4")}
FEATURES = ("details", "packets", "best-basis")
_SFREQ = 250.0
_TOP_HZ = 30.0
_LONGEST_BRIDGE_S = 0.1
_MOST_BRIDGED = 0.05
# A packet tree holds a copy of its signals for every level.
_TRIALS_AT_ONCE = 20
_MOST_TRIALS_FOR_A_BASIS = 500

# From a test's trials and the positions of its training samples to a row of features for every sample.
Extract = Callable[..., np.ndarray]


@dataclass(frozen=True)
class Trials:
    """One test's samples. Get them from `trials`.

    Parameters
    ----------
    table
        Each sample's ``subject``, ``test``, ``recording`` and ``label``, and what is known of its place in time.
    signals
        The samples as (sample, channel, time), in µV at 250 Hz.
    """

    table: pd.DataFrame
    signals: xr.DataArray
    _remembered: dict[tuple[str, str, int], np.ndarray] = field(default_factory=dict, repr=False)

    def features(
        self, kind: str = "details", wavelet: str = "db8", level: int = 4, *, train: np.ndarray | None = None
    ) -> np.ndarray:
        """A row of wavelet features for each sample.

        Parameters
        ----------
        kind
            ``"details"``, the paper's detail coefficients; ``"packets"``, the log energy of the packets below 30 Hz; or
            ``"best-basis"``, that of the best basis.
        wavelet, level
            A discrete wavelet from PyWavelets, and the depth of the transform.
        train
            The positions of the samples on which alone a best basis is chosen. By default all.

        Returns
        -------
        numpy.ndarray
            (sample, feature), with the channels side by side.
        """
        require_choice("features", kind, FEATURES)
        if (values := self._remembered.get(key := (kind, wavelet, level))) is None:
            self._remembered.clear()
            firsts = range(0, len(self.signals), _TRIALS_AT_ONCE)
            parts = [_transform(self.signals[first : first + _TRIALS_AT_ONCE], *key) for first in firsts]
            values = self._remembered[key] = np.concatenate(parts)
        if kind == "best-basis":
            values = self._in_best_basis(values, wavelet, level, np.arange(len(values)) if train is None else train)
        return values.reshape(len(values), -1)

    def _in_best_basis(self, energy: np.ndarray, wavelet: str, level: int, train: np.ndarray) -> np.ndarray:
        spread_out = train[:: -(-len(train) // _MOST_TRIALS_FOR_A_BASIS)]
        lows = wavelets.best_basis(self.signals[spread_out], wavelet, level)["low"].to_numpy()
        # The transform is orthogonal, so a node's energy is the sum of the finest packets under it.
        firsts = np.round(lows / (sampling_rate(self.signals) / 2) * 2**level).astype(int)
        summed = np.add.reduceat(energy, firsts, axis=-1)[..., lows < _TOP_HZ]
        return np.log(np.maximum(summed / self.signals.sizes["time"], 1e-12))


def _transform(signals: xr.DataArray, kind: str, wavelet: str, level: int) -> np.ndarray:
    if kind == "details":
        return wavelets.details(signals, wavelet, level).values
    if kind == "packets":
        return wavelets.packet_log_energy(signals, wavelet, level, up_to=_TOP_HZ).values
    return wavelets.packet_energy(signals, wavelet, level).values


def joined(tests: Mapping[str, Trials]) -> pd.DataFrame:
    """The tables of all tests, one below the other."""
    for name, test in tests.items():
        if len(test.table) < 3:
            raise EEGKitError(
                f"The {name} test has {len(test.table)} usable trial(s); it needs three. Ask more questions."
            )
    return pd.concat([test.table for test in tests.values()], ignore_index=True)


def band_limited(x: xr.DataArray) -> xr.DataArray:
    """A recording ``x`` at 250 Hz and between 0.3 and 30 Hz, as the paper has it. Only flat stretches become NaN."""
    lowpass = _TOP_HZ if sampling_rate(x) > 2.1 * _TOP_HZ else None
    return resample(clean(x, highpass=0.3, threshold=None, lowpass=lowpass), _SFREQ)


def _bridged(x: xr.DataArray) -> xr.DataArray:
    """A trial with lines across brief losses. A radio has some in most trials, and a trial is used whole or not."""
    is_lost = np.isnan(x.values).any(axis=0)
    longest_s = max((gap.stop - gap.start for gap in stretches(is_lost)), default=0) / sampling_rate(x)
    if not 0 < longest_s <= _LONGEST_BRIDGE_S or is_lost.mean() > _MOST_BRIDGED or joins_of(x):
        return x
    x = x.copy(data=[bridge(row, np.isnan(row)) for row in x.values])
    return add_note(x, "bridged", f"gaps of up to {_LONGEST_BRIDGE_S:g} s in trials were bridged by straight lines.")


@repeatable
def _pieces(x: xr.DataArray, piece_s: float | None, most: int) -> xr.DataArray:
    x = band_limited(_bridged(x) if piece_s is None else x)
    pieces = x.values[None] if piece_s is None else segment(x, piece_s).values
    whole = np.flatnonzero(np.isfinite(pieces).all(axis=(1, 2)))[:most]
    if not whole.size:
        raise EEGKitError(
            f"{source_of(x)} has a gap or a flat stretch, which wavelets cannot bridge. Check the electrodes.",
            about=source_of(x),
        )
    coords = {"piece": np.arange(len(whole)), "time": np.arange(pieces.shape[-1])}
    notes = as_attrs(notices_in(x.attrs))
    return xr.DataArray(pieces[whole].astype(np.float32), coords, ("piece", "lead", "time"), attrs=notes)


@documented()
def trials(
    cohort: Cohort, target: str, channels: Iterable[str] | None = None, *, piece_s: float = 5.0, pieces: int = 12
) -> dict[str, Trials]:
    """Each test's trials, on the paper's channels for that test unless ``channels`` are given.

    Rows with a ``test`` or an ``onset`` are trials, cut to the shortest of their test, and their gaps are bridged
    if none is over 0.1 s and together they are at most 5 %. Whole recordings are cut into at most ``pieces`` pieces
    of ``piece_s`` seconds.

    Parameters
    ----------
    cohort, target
        The rows and their label column, as `labelled` gives them.
    channels
        The channels for all tests. By default `TEST_CHANNELS`, and those of arithmetic for any other test.

    Returns
    -------
    dict of Trials
        By the name of the test, in lower case. A cohort without tests has one, ``all``.
    """
    require_count("pieces", pieces)
    tests = (
        cohort.table["test"].fillna("other").str.casefold()
        if "test" in cohort.table
        else pd.Series("all", cohort.table.index)
    )
    are_trials = "test" in cohort.table or ("onset" in cohort.table and cohort.table["onset"].notna().all())
    found = {}
    for test, rows in cohort.table.groupby(tests, sort=False):
        chosen = channels_for(cohort, "eiq", channels, TEST_CHANNELS.get(test, TEST_CHANNELS["arithmetic"]))
        cut = cohort.with_table(rows).map(_pieces, chosen, piece_s=None if are_trials else piece_s, most=pieces)
        values = cut.transpose("recording", "piece", "lead", "time").values
        recording, piece = np.nonzero(np.isfinite(values[:, :, 0, 0]))
        samples = values[recording, piece]
        samples = samples[..., np.isfinite(samples).all(axis=(0, 1))]
        table = samples_of(cut, target, recording).astype({"subject": str, "recording": str})
        if "test" in cohort.table and "question" not in table:
            table["question"] = recording
        coords = {"channel": chosen, "time": np.arange(samples.shape[-1]) / _SFREQ}
        signals = xr.DataArray(samples, coords, ("sample", "channel", "time"), attrs=cut.attrs)
        found[str(test)] = Trials(table.assign(test=str(test)), signals)
    return found
