"""LabChart's exports for MATLAB, laid out as ADInstruments describes them."""

import numpy as np
import pytest
from scipy.io import savemat

import eegkit as ek
from tests.helpers import allow_warnings

RNG = np.random.default_rng(0)


def volts(samples):
    return RNG.normal(0, 2e-5, samples)


def export(path, titles, units, blocks, comments=(), step=None, version="5"):
    """Each block has a (rate, values) for each channel, or None. A comment is its block, its second and its text."""
    start, end, rate, unit = np.full((4, len(titles), len(blocks)), -1.0)
    names, data = sorted(set(units)), []
    for block, channels in enumerate(blocks):
        for channel, filled in enumerate(channels):
            at = channel, block
            rate[at] = filled[0] if filled else 0
            if filled:
                start[at], end[at], unit[at] = (
                    len(data) + 1,
                    len(data) + len(filled[1]),
                    names.index(units[channel]) + 1,
                )
                data += list(filled[1])
    ticks = 2 * rate.max(axis=0)
    variables = {"data": np.float32(data), "datastart": start, "dataend": end, "samplerate": rate, "titles": titles}
    variables |= {"unittext": names, "unittextmap": unit, "tickrate": ticks[:, None]}
    if comments:
        variables["com"] = [[-1, n + 1, at * ticks[n], 1, i + 1] for i, (n, at, _) in enumerate(comments)]
        variables["comtext"] = [text for *_, text in comments]
    if step:
        variables["data"] = np.round(np.array(data) / step - 7).astype("i2")
        variables |= {"scaleunits": np.full(start.shape, step), "scaleoffset": np.full(start.shape, 7.0)}
    savemat(path, variables, format=version)
    return path


def marks_of(path, **options):
    return ek.read_annotations(path, **options)[["onset", "label"]].to_numpy().tolist()


@pytest.mark.parametrize("version", ["4", "5"])
def test_one_channel_with_its_title_unit_and_comments(version, tmp_path):
    wave = 1e-6 * np.repeat([20, 10], 4000) * np.sin(2 * np.pi * 10 * np.arange(8000) / 200)
    comments = [(0, 0, "shut"), (0, 20, "open again")]
    path = export(tmp_path / "x.mat", ["Back"], ["V"], [[(200, wave)]], comments, version=version)
    x = ek.read(path)
    assert (x.channel.values.tolist(), ek.sampling_rate(x)) == (["Back"], 200)
    assert marks_of(path) == [[0, "shut"], [20, "open again"]]
    alpha = ek.read_cohort(path, marks=True).map(lambda x: ek.band_power(ek.welch(x)).sel(band="alpha"))
    np.testing.assert_allclose(alpha.values.ravel(), [200, 50], rtol=1e-3)


@allow_warnings
@pytest.mark.parametrize("seed", range(12))
def test_any_number_of_channels_and_blocks(seed, tmp_path):
    rng = np.random.default_rng(seed)
    channels, seconds = 1 + seed % 3, rng.integers(1, 4, 1 + seed // 3 % 3)
    eeg = [volts((channels, 200 * length)) for length in seconds]
    others = ["Force", "Unused", "Alpha"] if seed % 2 else []
    blocks = [
        [(50, volts(len(rows[0]) // 4)), None, (200, rows[0] / 2)][: len(others)] + [(200, row) for row in rows]
        for rows in eeg
    ]
    titles = [f"Channel {n}" for n in range(channels)]
    comments = [(n, 0.5, f"task {n}") for n in range(len(seconds))]
    units = ["N", "V", "V"][: len(others)] + ["V"] * channels
    path = export(tmp_path / "x.mat", others + titles, units, blocks, comments, step=1e-8 if seed > 5 else None)

    x, starts = ek.read(path), np.cumsum([0, *seconds[:-1]])
    expected = 1e6 * np.hstack(eeg)
    expected[:, starts[1:] * 200 - 1] = np.nan
    assert x.channel.values.tolist() == titles and x.attrs["other_channels"] == ", ".join(others[::2])
    np.testing.assert_allclose(x, expected, atol=0.006)
    assert [mark for mark in marks_of(path) if mark[1] != "boundary"] == [
        [start + 0.5, f"task {n}"] for n, start in enumerate(starts)
    ]
    last = len(seconds) - 1
    np.testing.assert_allclose(ek.read(path, segment=last), 1e6 * eeg[-1], atol=0.006)
    assert marks_of(path, segment=last) == [[0.5, f"task {last}"]]
    if others:
        force = ek.read(path, channels="Force")
        assert (ek.sampling_rate(force), force.size) == (50, 50 * seconds.sum())


def test_a_channel_that_is_empty_in_one_block_is_missing_there(tmp_path):
    blocks = [[(200, volts(400)), None], [(200, volts(600)), (200, late := volts(600))]]
    path = export(tmp_path / "x.mat", ["O1", "O2"], ["V", "V"], blocks)
    with pytest.warns(ek.EEGKitWarning, match="some blocks have no samples of O2"):
        x = ek.read(path)
    np.testing.assert_allclose(x[1], np.r_[np.full(400, np.nan), 1e6 * late], rtol=1e-6)
    assert ek.read(path, segment=0).channel.values.tolist() == ["O1"]


def test_differing_rates(tmp_path):
    path = export(tmp_path / "x.mat", ["EEG"], ["V"], [[(200, volts(400))], [(400, volts(400))]])
    with pytest.raises(ek.EEGKitError, match=r"0: 2 s of EEG; 1: 1 s of EEG.*segment="):
        ek.read(path)
    assert ek.sampling_rate(ek.read(path, segment=1)) == 400
    path = export(tmp_path / "x.mat", ["O1", "O2"], ["V", "V"], [[(100, volts(200)), (400, volts(800))]])
    with pytest.warns(ek.EEGKitWarning, match="left out O1, at another rate"):
        assert ek.read(path).shape == (1, 800)


def test_an_export_without_samples_is_refused(tmp_path):
    with pytest.raises(ek.EEGKitError, match="only empty channels"):
        ek.read(export(tmp_path / "x.mat", ["O1", "O2"], ["V", "V"], [[None, None]]))


@allow_warnings
def test_the_simple_layout(tmp_path):
    rows, variables = volts((2, 400)), {}
    for n, scale, unit in ((1, 1, "V"), (2, 1e3, "mV")):
        block = {"data": scale * rows, "ticktimes": 3 + np.arange(400) / 200, "titles": ["EEG", "Pulse"]}
        block |= {"units": [unit, "BPM"], "comtick": [101], "comtext": [f"task {n}"]}
        variables |= {f"{key}_block{n}": value for key, value in block.items()}
    savemat(path := tmp_path / "x.mat", variables)
    x = ek.read(path)
    assert (x.channel.values.tolist(), ek.sampling_rate(x)) == (["EEG"], 200)
    np.testing.assert_allclose(x[0], 1e6 * np.r_[rows[0, :-1], np.nan, rows[0]])
    assert marks_of(path) == [[0.5, "task 1"], [2, "boundary"], [2.5, "task 2"]]
