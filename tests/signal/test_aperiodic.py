"""The robust 1/f background, against spectra whose background is known."""

import numpy as np
import pytest

from eegkit.signal.aperiodic import background_of, fit_line

FREQ = np.arange(121) / 2
PINK = 30 * np.maximum(FREQ, 0.5) ** -1.4
FITTED = (FREQ >= 2) & (FREQ <= 40)


def peak(hz, width, height):
    return 1 + height * np.exp(-0.5 * ((FREQ - hz) / width) ** 2)


def test_lines_are_numpys_and_skip_what_is_missing():
    rng = np.random.default_rng(0)
    x, y, weights = rng.normal(size=20), rng.normal(size=(3, 20)), rng.uniform(0.1, 1, 20)
    y[:, :4] = np.nan
    offset, slope = fit_line(x, y, weights)
    assert np.hstack([slope, offset]) == pytest.approx(np.polyfit(x[4:], y[:, 4:].T, 1, w=np.sqrt(weights[4:])).T)


def test_a_power_law_is_its_own_background():
    found = background_of(FREQ, PINK)
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(PINK[1:])


@pytest.mark.parametrize(
    "shape",
    [
        peak(10, 1.2, 30),
        peak(10, 1.2, 30) * peak(20, 2, 4),
        peak(6, 0.5, 5),
        peak(16.5, 0.2, 1000),
        peak(50, 1, -0.999),
        1 / (1 + (FREQ / 40) ** 16),
        FREQ**8 / (1 + FREQ**8),
        np.where(FREQ <= 25, 1, np.nan),
    ],
    ids=["alpha", "alpha and beta", "theta", "a line", "notch", "low-pass", "high-pass", "low rate"],
)
def test_peaks_and_filters_hardly_move_it(shape):
    assert background_of(FREQ, PINK * shape)[FITTED] == pytest.approx(PINK[FITTED], rel=0.25)


def test_gain_and_tilt_carry_over_exactly():
    rng = np.random.default_rng(0)
    psd = PINK * peak(10, 1, 10) * rng.gamma(10, 0.1, (4, 5, len(FREQ)))
    change = rng.uniform(0.01, 100, (4, 5, 1)) * np.maximum(FREQ, 0.5) ** rng.normal(size=(4, 5, 1))
    assert background_of(FREQ, psd * change)[..., 1:] == pytest.approx((background_of(FREQ, psd) * change)[..., 1:])


def test_a_short_recording_gets_the_same_line():
    noise = np.random.default_rng(0).gamma(10, 0.1, (500, len(FREQ)))  # the mean of ten periodograms
    assert np.log(background_of(FREQ, PINK * noise) / PINK)[:, FITTED].mean() == pytest.approx(0, abs=0.03)


def test_a_spectrum_with_too_little_has_none_and_spoils_no_other():
    found = background_of(FREQ, np.array([PINK, PINK * np.nan, PINK * 0, np.where(FREQ < 3, PINK, np.nan)]))
    assert np.isnan(found[1:]).all()
    assert found[0, 1:] == pytest.approx(PINK[1:])
    assert np.isnan(background_of(FREQ[:3], PINK[:3])).all()
