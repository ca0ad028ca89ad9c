"""How well each electrode sits, judged from the last few seconds."""

import numpy as np
from scipy import signal

from ..errors import listing
from ..signal.gaps import bridge, stuck_samples

JUDGED_S = 4
GOOD = "good"
ADVICE = {
    "railed": "off the scale. Press the electrode on, and check the reference",
    "flat": "no signal. Check the plug and the lead",
    "hum": "hum from the mains. Part the hair, wet the skin, and unplug the charger",
    "noisy": "noisy. Sit still with a loose jaw, then move hair out of the way",
}
_LEAST_UV = 0.5
_MOST_HUM_UV = 10  # RMS; as much as `adaptive_clean` leaves in
# RMS on either side of alpha, which may be as strong as it likes. Below 3 Hz, eyes outweigh the electrode.
_MOST_NOISE_UV = {(3, 7): 60, (14, 45): 30}


def bridged(samples: np.ndarray) -> np.ndarray:
    return np.array([bridge(row, np.isnan(row)) for row in samples])


def spectra(samples: np.ndarray, rate: int, average: str = "mean") -> tuple[np.ndarray, np.ndarray]:
    """Frequencies 1 Hz apart, and (channel, freq) in µV²/Hz. It takes a second of samples."""
    return signal.welch(bridged(samples[:, -JUDGED_S * rate :]), rate, nperseg=rate, detrend="linear", average=average)


def contact(samples: np.ndarray, rate: int, range_uv: float) -> list[str]:
    """`GOOD` or the worst fault in `ADVICE`, for each channel. The median second counts, so a blink does not."""
    freq, power = spectra(samples, rate, "median")

    def rms(low: float, high: float) -> np.ndarray:
        return np.sqrt(power[:, (freq >= low) & (freq <= high)].sum(axis=1))

    def hum(hz: int) -> np.ndarray:
        # Muscle is strong there too, but as strong beside it.
        line, beside = rms(hz - 1, hz + 1), rms(hz - 8, hz - 3)
        return np.where(line > 2 * beside, line, 0)

    recent = samples[:, -JUDGED_S * rate :]
    recent = recent[:, np.isfinite(recent).all(axis=0)]
    if recent.shape[1] < rate // 2:
        return ["flat"] * len(samples)
    flat, clipped = np.array([stuck_samples(row, rate) for row in recent]).transpose(1, 0, 2)
    faults = {
        "railed": np.mean(clipped | (np.abs(recent) > 0.99 * range_uv), axis=1) > 0.05,
        "flat": (flat.mean(axis=1) > 0.2) | (rms(1, rate) < _LEAST_UV),
        "hum": np.maximum(hum(50), hum(60)) > _MOST_HUM_UV,
        "noisy": np.any([rms(*band) > most for band, most in _MOST_NOISE_UV.items()], axis=0),
    }
    return [next((fault for fault, has in faults.items() if has[row]), GOOD) for row in range(len(samples))]


def in_words(names: list[str], states: list[str]) -> list[str]:
    """A sentence for each kind of fault, or one that all is well."""
    having = {fault: [name for name, state in zip(names, states, strict=True) if state == fault] for fault in ADVICE}
    said = [f"{listing(own)}: {ADVICE[fault]}." for fault, own in having.items() if own]
    return said or ["Every channel has good contact."]


def losses_in_words(lost: int, due: int) -> str:
    if not lost:
        return "No samples lost."
    advice = " Bring the headset closer, with nothing in between." if lost > 0.01 * due else ""
    return f"{lost:,} of {due:,} samples lost ({lost / due:.1%}).{advice}"
