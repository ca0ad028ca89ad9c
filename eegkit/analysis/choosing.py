"""What the methods share: choosing rows, label and channels, preparing a recording, and finishing a result."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import pandas as pd
import xarray as xr

from ..cohort import Cohort, Stages, coordinate_name
from ..core.channels import as_names
from ..core.labels import MOST_CLASSES, cut_at_one_sd, encode, is_constant_within
from ..core.positions import cap_of, nearest_electrodes
from ..core.settings.docstrings import documented, join_sections, split_sections
from ..errors import EEGKitError, EEGKitWarning, listing, require_choice, require_count, require_number
from ..signal.cleaning import Threshold, clean, keep_clean
from ..signal.filters import split_bands
from ..signal.resampling import resample
from ..signal.spectra import welch
from .results import stamp

P = ParamSpec("P")


def default(cohort: Cohort, method: str, name: str, fallback: Any = None) -> Any:
    """The value of an argument that this cohort suggests for a method."""
    return cohort.defaults.get(method, {}).get(name, fallback)


def targets(cohort: Cohort, method: str = "", *, within_subject: bool = False) -> list[str]:
    """The label columns that tell rows apart, the default first: classes before scores, ``condition`` last."""
    counts = {name: cohort.table[name].nunique() for name in cohort.labels}
    preferred = default(cohort, method, "target", "label")
    usable = [name for name, count in counts.items() if count > 1]
    if within_subject:
        usable = [name for name in usable if cohort.table.groupby("subject")[name].nunique().max() > 1]
    return sorted(usable, key=lambda name: (name != preferred, counts[name] > MOST_CLASSES))


@documented
def labelled(
    cohort: Cohort, target: str | None = None, condition: str | None = None, *, method: str = ""
) -> tuple[Cohort, str]:
    """The rows to analyse and the name of their label column, with that column as text classes.

    A score with many values is cut at mean ± 1 SD. A row without a label is left out, with a warning. A column that
    is titled like a dim is renamed, ``band`` to ``band_label``.

    Parameters
    ----------
    condition
        The one to keep; ``"all"`` keeps them all. By default, where the label belongs to the subject and there are
        several conditions, rest is kept, or else the first.
    method
        The method whose default target and condition to use, if the cohort suggests any.

    Returns
    -------
    rows
        A `Cohort` of the rows to analyse.
    target
        The name of its label column.
    """
    if not isinstance(cohort, Cohort):
        raise EEGKitError(f"Expected a cohort, from ek.read_cohort or ek.datasets; got {type(cohort).__name__}.")
    if target is None and not cohort.labels:
        raise EEGKitError(
            f"{cohort.name} has no label to compare by. Give several recordings and a cohort.csv with the columns "
            "file, subject and a label such as group, or make rows of a file's marks with marks=True."
        )
    target = cohort.column((targets(cohort, method) or cohort.labels)[0] if target is None else target)
    table = cohort.table
    if (blank := table[target].isna()).any():
        warnings.warn(f"Left out {listing(table['file'][blank], 5)}: no {target} is given.", EEGKitWarning, 2)
        cohort = cohort.with_table(table := table[~blank])
    encode(table[target], f"{target} in {cohort.name}")
    of_subject = is_constant_within(table[target], table["subject"])
    if condition is None and of_subject and target != "condition" and "condition" in targets(cohort):
        condition = default(cohort, method, "condition", cohort.classes("condition")[0])
    if condition not in (None, "all"):
        cohort = cohort.where(condition=condition)

    labels = cohort.table[target]
    if labels.nunique() > MOST_CLASSES:
        scores = pd.to_numeric(labels, errors="coerce")
        labels = pd.Series(cut_at_one_sd(scores)) if scores.notna().all() else labels
    encode(labels, f"{target} in {cohort.name}")
    name = coordinate_name(target)
    table = cohort.table.drop(columns=target if name != target else [])
    return cohort.with_table(table.assign(**{name: labels.astype(str)})), name


def channels_for(cohort: Cohort, method: str, channels: str | Iterable[str] | None, paper: Sequence[str]) -> list[str]:
    """The given channels, or else the paper's sites: on a numbered cap, the electrodes nearest to them."""
    if channels is not None:
        return as_names(channels)
    sites = as_names(default(cohort, method, "channels", paper))
    nearest = on_numbered_cap(cohort, sites)
    if nearest is None:
        return sites
    pairs = listing(f"{electrode} for {site}" for site, electrode in zip(sites, nearest, strict=True))
    warnings.warn(f"The electrodes of {cohort.name} are numbered, so the nearest stand in: {pairs}.", EEGKitWarning, 3)
    return nearest


def on_numbered_cap(cohort: Cohort, sites: Sequence[str]) -> list[str] | None:
    """The electrodes nearest to 10-20 sites, or None if the cohort's channels are named by site."""
    layout = cohort.layout
    if not sites or not (layout.attrs.get("cap") or cap_of(cohort.channels)):
        return None
    if (nearest := nearest_electrodes(layout, sites)) is None:
        raise EEGKitError(
            f"The electrodes of {cohort.name} are numbered in banks whose places are unknown, so its C3 is not the "
            f"site C3. Name the electrodes at {listing(sites)} with channels=."
        )
    return nearest


@documented
def prepare(x: xr.DataArray, sfreq: float, *, keep_s: float = 150.0, threshold: Threshold = 100.0) -> xr.DataArray:
    """Clean a recording, keep its first ``keep_s`` clean seconds, and bring it to a paper's rate.

    Parameters
    ----------
    x
        A recording in µV.

    Returns
    -------
    xarray.DataArray
        (channel, time) in µV at ``sfreq``, with NaN where it is rejected.
    """
    return resample(keep_clean(clean(x, threshold=threshold), keep_s), sfreq)


def after_preparing(measure: Callable[..., xr.DataArray], sfreq: float, keep_s: float, threshold: Threshold) -> Stages:
    """A measure of the recording that `prepare` gives, which the cohort remembers."""
    require_number("keep_s", keep_s, 0)
    return Stages(_prepare, (float(sfreq), float(keep_s), threshold), measure)


def _prepare(x: xr.DataArray, sfreq: float, keep_s: float, threshold: Threshold) -> xr.DataArray:
    return prepare(x, sfreq, keep_s=keep_s, threshold=threshold)


def limits_of(filters: Mapping[str, xr.DataArray]) -> dict[str, tuple[float, float]]:
    return {name: (taps.attrs["low"], taps.attrs["high"]) for name, taps in filters.items()}


def measure_waves(
    x: xr.DataArray, filters: Mapping[str, xr.DataArray], measure: Callable[..., xr.DataArray], window_s: float
) -> xr.DataArray:
    """Filter into waves, and ``measure`` each one's spectrum within its own band."""
    values = measure(welch(split_bands(x, filters), window_s), limits_of(filters))
    if np.isnan(values.values).any():
        remedy = x.attrs.get("why_rejected", "Raise threshold= or choose another.")
        raise EEGKitError(f"A channel has no clean stretch of {window_s:g} s. {remedy}")
    return values


def arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """A method's arguments, from ``locals()`` on entry, with the two that all methods take checked."""
    require_count("seed", given["seed"], 0, 2**32 - 1)
    require_choice("check", given.get("check", True), (True, False))
    return {name: value for name, value in given.items() if name != "cohort"}


def last_of(stages: Callable[P, Iterator[xr.Dataset]], ending: str = "") -> Callable[P, xr.Dataset]:
    """A method's ``run``: its ``stages`` taken to their end, with the same arguments.

    Its help is that of ``stages``, with ``ending`` (the sections Returns and Examples) in place of Yields.
    """

    @wraps(stages)
    def run(*args: P.args, **settings: P.kwargs) -> xr.Dataset:
        *_, result = stages(*args, **settings)
        return result

    opening, sections = split_sections(stages.__doc__)
    sections.pop("Yields", None)
    opening += "\n\n``stages`` yields the result as it grows, and ``run`` returns the whole."
    run.__doc__ = f"{join_sections(opening, sections)}\n\n{inspect.cleandoc(ending)}"
    run.__name__ = run.__qualname__ = "run"
    run.__signature__ = inspect.signature(stages).replace(return_annotation=xr.Dataset)  # type: ignore[attr-defined]
    return run


def finish(
    parts: Iterable[xr.Dataset],
    method: str,
    cohort: Cohort,
    parameters: Mapping[str, Any],
    *,
    measured: xr.DataArray | xr.Dataset,
    table: str,
) -> xr.Dataset:
    """Merge a result's parts. ``measured`` knows what was dropped; ``table`` names the variables to export."""
    result = xr.merge(list(parts), join="exact", compat="equals", combine_attrs="drop_conflicts")
    said = {name: measured.attrs.get(name, "") for name in ("dropped", "notes")}
    return stamp(result.assign_attrs(table=table, **said), method, cohort, parameters)
