"""EEG spectral methods on labelled arrays: each as published, and checked by a test that knows the study's design."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import battery, datasets, experiments, methods, models, stats, validation, wavelets
    from .bands import BANDS, anchored_bands, read_bands, save_bands
    from .cohort import Cohort
    from .errors import EEGKitError, EEGKitWarning
    from .experiments import check, contrast, sweep
    from .features import feature_table, quality
    from .filters import apply_filter, design_bandpass, estimate_order, frequency_response, split_bands
    from .io import as_cohort, cohort_from_events, from_mne, read, read_annotations, read_cohort, read_events, to_mne
    from .markup import verdicts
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
    "verdicts",
    "wavelets",
    "welch",
    "workers",
]  # fmt: skip

# Everything loads on first use, so that `eegkit --help` need not wait for SciPy and xarray.
_NAMES_IN = {
    "bands": "BANDS anchored_bands read_bands save_bands",
    "cohort": "Cohort",
    "errors": "EEGKitError EEGKitWarning",
    "experiments": "check contrast sweep",
    "features": "feature_table quality",
    "filters": "apply_filter design_bandpass estimate_order frequency_response split_bands",
    "io": "as_cohort cohort_from_events from_mne read read_annotations read_cohort read_events to_mne",
    "markup": "verdicts",
    "parallel": "progress workers",
    "preparation": "adaptive_clean notch rereference",
    "preprocess": "add_noise clean keep_clean resample segment share_kept",
    "recording": "as_recording pick sampling_rate",
    "results": "read_result reproducing_script result_table save_result summary",
    "spectra": "alpha_frequency aperiodic_fit asymmetry band_power band_ratios spectral_centroid spectrogram welch",
}
_MODULE_OF = {name: module for module, names in _NAMES_IN.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        globals()[name] = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and find_spec(f".{name}", __name__):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
