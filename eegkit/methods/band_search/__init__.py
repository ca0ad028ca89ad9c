"""A genetic search for one subject's band limits, scored by a perceptron (Dobrea, Dobrea and Sirbu)."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import xarray as xr

from ...analysis.choosing import arguments, channels_for, default, finish, labelled, last_of, targets
from ...cohort import Cohort
from ...core.bands import Bands
from ...core.labels import encode
from ...core.settings.docstrings import documented
from ...core.settings.typed import typed
from ...errors import EEGKitWarning, listing
from ...signal.cleaning import Threshold
from .evolution import (
    Split,
    as_published,
    best_limits,
    compare_settings,
    random_split,
    search,
    searched_bands,
    whole_search,
)
from .held_out import checked, held_out_folds
from .sliding import BAND_NAMES, BOUNDS, FIXED_LIMITS, PAPER_CHANNELS, Windows, windows

__all__ = [
    "BAND_NAMES",
    "BOUNDS",
    "FIXED_LIMITS",
    "PAPER_CHANNELS",
    "Split",
    "Windows",
    "as_published",
    "best_limits",
    "checked",
    "compare_settings",
    "held_out_folds",
    "one_subject",
    "random_split",
    "run",
    "search",
    "searched_bands",
    "stages",
    "windows",
]


@documented
def one_subject(cohort: Cohort, target: str | None = None, subject: str | None = None) -> tuple[Cohort, str]:
    """One subject's rows, and the name of the label that varies among them.

    Parameters
    ----------
    target
        The column of classes; by default the first that varies within a subject.

    Returns
    -------
    rows
        A `Cohort` of that subject, in all conditions.
    target
        The name of its label column.
    """
    if target is None and isinstance(cohort, Cohort):
        target = next(iter(targets(cohort, within_subject=True)), None)
    rows, target = labelled(cohort, target, "all", method="band_search")
    subject = rows.table["subject"].iloc[0] if subject is None else subject
    rows = rows.where(subject=subject)
    encode(rows.table[target], f"The search is for one subject at a time, and {target} of {subject}")
    return rows, target


@typed
def stages(
    cohort: Cohort,
    *,
    target: str | None = None,
    subject: str | None = None,
    channels: Iterable[str] | None = None,
    bands: Bands | None = None,
    window_s: float | None = None,
    step_s: float = 26 / 256,
    threshold: Threshold = None,
    hidden: Sequence[int] = (11, 5),
    population: int = 15,
    generations: int = 150,
    crossover: str = "two-point",
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.01,
    folds: int = 4,
    permutations: int = 99,
    seed: int = 0,
    check: bool = True,
) -> Iterator[xr.Dataset]:
    """Search one subject's band limits for telling the classes of ``target`` apart.

    Parameters
    ----------
    target
        The column of classes; by default the first that varies within a subject.
    channels
        The channels to measure; by default `PAPER_CHANNELS`.
    bands
        The fixed bands that the search is compared with, in place of `FIXED_LIMITS`. Only their lower edges count.
    window_s
        The length of the sliding windows in s; by default 8 (2 on eegmmidb).

    Yields
    ------
    xarray.Dataset
        The result of `run` as it grows: first as published, and then, with ``check``, the whole.
    """
    parameters = arguments(locals())
    rows, target = one_subject(cohort, target, subject)
    name = str(rows.table["subject"].iloc[0])
    others = [each for each in cohort.classes("subject") if each != name] if subject is None else []
    if others:
        warnings.warn(
            f"The band search is for one subject, and took {name}. Left out: {listing(others, 12)}. "
            "Choose another with subject=.",
            EEGKitWarning,
            stacklevel=3,
        )
    channels = channels_for(cohort, "band_search", channels, PAPER_CHANNELS)
    window_s = default(cohort, "band_search", "window_s", 8.0) if window_s is None else window_s
    data = windows(rows, target, channels, window_s=window_s, step_s=step_s, threshold=threshold)
    options: dict[str, Any] = {
        key: parameters[key]
        for key in ("population", "generations", "crossover", "crossover_rate", "mutation_rate", "seed")
    }
    parameters |= {
        "target": target,
        "channels": channels,
        "subject": rows.table["subject"].iloc[0],
        "window_s": window_s,
    }
    dropped = [*data.attrs["dropped"].splitlines(), *(f"{other}: the search is for one subject" for other in others)]
    measured = xr.Dataset(attrs=data.attrs | {"dropped": "\n".join(dropped)})
    split = random_split(data, hidden=hidden, seed=seed)
    published = as_published(split, whole_search(split, **options), bands=bands)
    published.attrs["published_verdict"] = f"This is {name} alone. {published.attrs['published_verdict']}"
    yield finish([published], "band_search", cohort, parameters, measured=measured, table="genes cost")
    if check:
        scores = checked(data, bands=bands, hidden=hidden, folds=folds, permutations=permutations, **options)
        scores.attrs["checked_verdict"] = f"This is {name} alone. {scores.attrs['checked_verdict']}"
        yield finish([published, scores], "band_search", cohort, parameters, measured=measured, table="genes cost")


run = last_of(
    stages,
    """
    Returns
    -------
    xarray.Dataset
        The history, as ``genes`` (generation, chromosome, limit) in Hz and their ``cost``. All that `as_published`
        gives, such as ``published_limits`` (limit) in Hz and ``published_gain``; and with ``check`` all that `checked`
        gives, such as ``checked_gain`` and ``checked_p_value``. The attrs ``published_verdict`` and
        ``checked_verdict`` say it in words.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> cohort = simulate("mental_tasks", duration_s=4)
    >>> result = run(cohort, window_s=2, step_s=1, population=4, generations=2, check=False)
    >>> dict(result["genes"].sizes)
    {'generation': 2, 'chromosome': 4, 'limit': 7}
    >>> list(searched_bands(result))
    ['delta2', 'theta', 'alpha1', 'alpha2', 'beta1', 'beta2', 'gamma']
    """,
)
