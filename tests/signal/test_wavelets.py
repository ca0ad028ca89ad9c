import numpy as np
import pytest
import pywt

import eegkit as ek
from eegkit import wavelets
from tests.helpers import noise, sine


@pytest.mark.parametrize("packet", range(16))
def test_a_sine_lands_in_the_packet_that_holds_its_frequency(packet):
    hz = (packet + 0.5) * 125 / 16
    strongest = (energy := wavelets.packet_energy(sine(hz, sfreq=250))[0])[energy.argmax("packet")]
    assert strongest.low < hz < strongest.high


@pytest.mark.parametrize(("wavelet", "level"), [("db8", 4), ("haar", 6), ("sym5", 3)])
def test_energy_is_conserved_and_the_scales_add_up(wavelet, level):
    x = noise()
    np.testing.assert_allclose(wavelets.packet_energy(x, wavelet, level).sum("packet"), (x**2).sum("time"))
    np.testing.assert_allclose(wavelets.decompose(x, wavelet, level).sum("scale"), x, atol=1e-8)


def test_the_papers_details_span_one_octave():
    x = noise(sfreq=250)
    details = wavelets.details(x)
    assert (details.low, details.high) == (7.8125, 15.625)
    np.testing.assert_allclose(details[0], pywt.wavedec(x.values[0], "db8", level=6)[-4])
    inside, outside = ((wavelets.details(sine(hz, sfreq=250)) ** 2).sum() for hz in (11, 3))
    assert inside > 100 * outside


def test_the_best_basis_is_the_cheapest_tiling():
    x = sine(20) + 0.1 * noise(channels=["Cz"])
    tree, basis = wavelets.packet_tree(x), wavelets.best_basis(x)
    assert basis["low"].tolist() == [0, *basis["high"][:-1]] and basis["high"].iloc[-1] == 128
    assert basis["cost"].sum() <= tree.groupby("level")["cost"].sum().min() + 1e-12
    impulse = ek.as_recording(np.eye(1024)[500], 256)
    assert wavelets.best_basis(impulse)["level"].tolist() == [0]


@pytest.mark.parametrize(
    ("x", "wavelet", "message"),
    [
        (sine() * np.nan, "db8", "gaps"),
        (sine()[:, :100], "db8", "too short"),
        (sine(), "morlet", "discrete"),
        (sine(), "bior2.2", "orthogonal"),
    ],
)
def test_refusals(x, wavelet, message):
    with pytest.raises(ek.EEGKitError, match=message):
        wavelets.packet_energy(x, wavelet)


def test_packets_equal_pywavelets_tree():
    x = noise(seconds=2)
    nodes = pywt.WaveletPacket(x.values, "db4", "periodization", 4, axis=-1).get_level(4, "freq")
    plain = np.column_stack([(node.data**2).sum(axis=1) for node in nodes])
    np.testing.assert_allclose(ek.wavelets.packet_energy(x, "db4", 4), plain)
