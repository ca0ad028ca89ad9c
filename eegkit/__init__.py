"""EEG spectral methods on labelled arrays: each as published, and checked by a test that knows the study's design."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import datasets, stats
from ._version import __version__
from .bands import BANDS, anchored_bands, read_bands, save_bands
from .cohort import Cohort
from .errors import EEGKitError, EEGKitWarning
from .features import feature_table, quality
from .filters import apply_filter, design_bandpass, estimate_order, frequency_response, split_bands
from .io import as_cohort, cohort_from_events, from_mne, read, read_annotations, read_cohort, read_events, to_mne
from .parallel import progress, workers
from .preparation import adaptive_clean, notch, rereference
from .preprocess import add_noise, clean, keep_clean, resample, segment, share_kept
from .recording import as_recording, pick, sampling_rate
from .results import read_result, reproducing_script, result_table, save_result, summary
from .spectra import (
    alpha_frequency,
    aperiodic_fit,
    asymmetry,
    band_power,
    band_ratios,
    spectral_centroid,
    spectrogram,
    welch,
)

if TYPE_CHECKING:
    from . import battery, experiments, methods, models, validation, wavelets
    from .experiments import check, contrast, sweep

__all__ = [
    "BANDS",
    "Cohort",
    "EEGKitError",
    "EEGKitWarning",
    "__version__",
    "adaptive_clean",
    "add_noise",
    "alpha_frequency",
    "anchored_bands",
    "aperiodic_fit",
    "apply_filter",
    "as_cohort",
    "as_recording",
    "asymmetry",
    "band_power",
    "band_ratios",
    "battery",
    "check", "clean",
    "cohort_from_events",
    "contrast",
    "datasets",
    "design_bandpass",
    "estimate_order",
    "experiments",
    "feature_table",
    "frequency_response",
    "from_mne",
    "keep_clean",
    "methods",
    "models",
    "notch",
    "pick",
    "progress",
    "quality",
    "read",
    "read_annotations",
    "read_bands",
    "read_cohort",
    "read_events",
    "read_result",
    "reproducing_script",
    "rereference",
    "resample",
    "result_table",
    "sampling_rate",
    "save_bands",
    "save_result",
    "segment",
    "share_kept",
    "spectral_centroid",
    "spectrogram",
    "split_bands",
    "stats",
    "summary",
    "sweep",
    "to_mne",
    "validation",
    "wavelets",
    "welch",
    "workers",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # These bring scikit-learn or the plotting stack with them, so they load on first use.
    if name in ("battery", "experiments", "methods", "models", "plots", "validation", "wavelets", "widgets"):
        return import_module(f".{name}", __name__)
    if name in ("check", "contrast", "sweep"):
        return getattr(import_module(".experiments", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
