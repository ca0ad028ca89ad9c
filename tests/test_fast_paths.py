"""Each quick way against the plain one that it stands for."""

import threading
import zlib

import numpy as np
import pytest
import pywt
import xarray as xr
from scipy import ndimage, signal

import eegkit as ek
from eegkit._util import parallel
from eegkit._util.cache import Memory
from eegkit.datasets import simulate, synthesis
from eegkit.experiments import decoding
from eegkit.methods import calmness, eiq, power_ratios, spectral_centroid
from eegkit.models import clustering, helm
from eegkit.signal.cleaning import butterworth
from tests.helpers import noise


@pytest.mark.parametrize("length", [2, 40, 9000])
def test_filters_equal_scipys(length):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, length))
    sections = np.vstack([signal.butter(4, hz, kind, fs=256, output="sos") for hz, kind in ((1, "high"), (30, "low"))])
    plain = signal.sosfiltfilt(sections, values, padtype="even", padlen=min(length - 1, 768))
    np.testing.assert_allclose(butterworth(values, {"highpass": 1, "lowpass": 30}, 256), plain, atol=1e-12)

    values[0, 10:30] = np.nan
    kernels = {str(size): rng.normal(size=size) for size in (6, 75, 1265)}
    filters = {name: xr.DataArray(taps, {"time": np.arange(len(taps)) / 256}) for name, taps in kernels.items()}
    weights = ndimage.uniform_filter1d(ndimage.minimum_filter1d(np.isfinite(values), 7).astype(float), 7)
    for wave, taps in zip(ek.split_bands(ek.as_recording(values, 256), filters), kernels.values(), strict=True):
        plain = signal.oaconvolve(np.nan_to_num(values) * weights, taps[None], "same", axes=1)
        np.testing.assert_allclose(wave, plain + 0 * values, atol=1e-10)


def test_packets_equal_pywavelets_tree():
    x = noise(seconds=2)
    nodes = pywt.WaveletPacket(x.values, "db4", "periodization", 4, axis=-1).get_level(4, "freq")
    plain = np.column_stack([(node.data**2).sum(axis=1) for node in nodes])
    np.testing.assert_allclose(ek.wavelets.packet_energy(x, "db4", 4), plain)


def test_a_remembered_background_changes_no_signal(monkeypatch):
    monkeypatch.setattr(synthesis, "_BACKGROUNDS", Memory(2**24))
    for options in ({"effect": 1}, {"effect": 0}, {"effect": 0, "seed": 1}, {"effect": 0, "duration_s": 5}):
        cohort = simulate(**{"subjects": 3, "duration_s": 4} | options)
        np.testing.assert_allclose(cohort.load(1, ["O1", "Cz"]), cohort.load(1).sel(channel=["O1", "Cz"]), atol=1e-4)


@pytest.mark.parametrize("snr_db", [-10, 30])
def test_centroids_at_any_snr_equal_those_of_filtered_copies(snr_db):
    cohort, bands = simulate("learning_styles", subjects=2, duration_s=40), {"theta": (4, 8), "alpha": (8, 13)}
    values = spectral_centroid.centroids(cohort, copies=2, snr_db=snr_db, seed=3)
    filters = {name: ek.design_bandpass(band, 128) for name, band in bands.items()}
    for name in cohort.names:
        x = ek.methods.prepare(cohort.load(name, ["AF3", "AF4"]), 128)
        copies = [ek.add_noise(x, snr_db, seed=zlib.crc32(f"3 {copy} {name}".encode())) for copy in range(2)]
        plain = [ek.spectral_centroid(ek.welch(ek.split_bands(each, filters)), bands) for each in (x, *copies)]
        np.testing.assert_allclose(values.sel(recording=name), plain, rtol=1e-9)


def test_a_new_filter_cleans_nothing_again_and_still_warns(monkeypatch):
    cohort, cleanings = simulate(subjects=3, duration_s=20), []
    monkeypatch.setattr("eegkit.analysis.choosing.clean", lambda x, **how: cleanings.append(1) or ek.clean(x, **how))

    def powers(cohort, kind):
        with pytest.warns(ek.EEGKitWarning, match="Much was rejected"):
            return power_ratios.band_powers(cohort, power_ratios.band_filters(kind), "O1", threshold=38, window_s=0.5)

    powers(cohort, "hamming")
    again = powers(cohort, "equiripple")
    assert len(cleanings) == 3
    xr.testing.assert_identical(again, powers(simulate(subjects=3, duration_s=20), "equiripple"))


def test_remembered_trials_do_not_push_out_their_file(monkeypatch):
    monkeypatch.setattr("eegkit.cohort.cohort._RECORDING_BYTES", 1)
    cohort, loads, load = simulate(subjects=1, duration_s=20), [], synthesis.Synthesiser.load
    monkeypatch.setattr(synthesis.Synthesiser, "load", lambda self, *what: loads.append(1) or load(self, *what))
    trials = cohort.with_table(cohort.table.loc[[0, 0, 0]].assign(onset=[0, 5, 10], duration=5))
    assert len(power_ratios.band_powers(trials, power_ratios.band_filters(), "O1")) == 3 and len(loads) == 1


@pytest.mark.parametrize(("clusters", "radius"), [(3, 0.5), (6, 0.9), (4, 0.15)])
def test_clustering_many_sets_equals_one_at_a_time(clusters, radius):
    rng, procedure = np.random.default_rng(0), calmness.Procedure(clusters, radius)
    sets = rng.normal(size=(25, 20, 2))
    sets[:10, 12:] = sets[:10, :8]  # twins, as in a bootstrap sample
    starts = [clustering.subtractive_clustering(points, radius, at_least=clusters)[:clusters] for points in sets]
    np.testing.assert_array_equal(clustering.first_candidates(sets, radius, clusters), starts)
    np.testing.assert_allclose(
        procedure.centres_of_each(sets), [procedure.cluster(points).centres[-1] for points in sets], atol=1e-9
    )
    np.testing.assert_allclose(
        calmness._statistics_of_each(procedure, sets), list(map(procedure.statistics, sets)), atol=1e-12
    )
    labels = procedure.label_each(sets)
    np.testing.assert_allclose(clustering.silhouettes(sets, labels), list(map(clustering.silhouettes, sets, labels)))


def test_a_new_ridge_refits_no_autoencoder_and_predicts_as_a_new_fit(monkeypatch):
    rng, fits, fista = np.random.default_rng(0), [], helm.fista
    train, test, labels = rng.normal(size=(30, 8)), rng.normal(size=(40, 8)), rng.integers(3, size=30)
    monkeypatch.setattr(helm, "_HIDDEN_OUTPUTS", Memory(2**24))
    monkeypatch.setattr(helm, "fista", lambda *given, **how: fits.append(1) or fista(*given, **how))
    for settings, scale, new_fits in (({}, 1, 1), ({"ridge": 1.0}, 1, 0), ({"sparsity": 50.0}, 1, 1), ({}, -1, 1)):
        model = ek.models.HELMClassifier((20,), 25, **settings)
        plain = model.fit(scale * train, labels).predict(test)
        fits.clear()
        np.testing.assert_array_equal(model.predict_each(scale * train, labels[None], test)[0], plain)
        assert len(fits) == new_fits


def test_filtering_only_the_chosen_pieces_gives_the_same_waves():
    x, chosen = noise(sfreq=128, seconds=40), np.array([0, 1, 4, 7])
    filters = {name: ek.design_bandpass(band, 128, "hamming", 128) for name, band in ek.BANDS.items()}
    plain = ek.segment(ek.split_bands(x, filters), 5).values[chosen]
    np.testing.assert_allclose(decoding._band_waves(x, chosen, 640), plain, atol=1e-10)


def test_threads_change_no_number(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("EEGKIT_THREADS", threads)
        monkeypatch.setattr(helm, "_HIDDEN_OUTPUTS", Memory(2**24))
        results.append(eiq.run(simulate("eiq", subjects=1, duration_s=3), layers=(20,), units=20, permutations=19))
    xr.testing.assert_identical(*results)


def test_threads_stop_when_the_listener_raises(monkeypatch):
    monkeypatch.setenv("EEGKIT_THREADS", "2")
    listeners, begun = set(), []

    def endless(item):
        begun.append(item)
        while item:
            parallel.report("Inner", 0, 1)

    def stop_after_one(task, done, total):
        listeners.add(threading.get_ident())
        if done:
            raise InterruptedError

    with pytest.raises(InterruptedError), ek.progress(stop_after_one):
        parallel.each(endless, range(50), "Outer", threads=True)
    assert len(begun) <= 5 and listeners == {threading.get_ident()}
    monkeypatch.setenv("EEGKIT_THREADS", "many")
    with pytest.raises(ek.EEGKitError, match="EEGKIT_THREADS must be"):
        parallel.each(abs, [1, 2], "Outer", threads=True)


def test_stages_grow_into_the_result():
    cohort = simulate("calmness", subjects=6, duration_s=35)
    first, last = calmness.stages(cohort, permutations=19)
    assert "checked_p_value" not in first and "checked_p_value" in last
    xr.testing.assert_equal(first, calmness.run(cohort, check=False))
