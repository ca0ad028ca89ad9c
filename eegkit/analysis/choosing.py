"""Choosing the rows, the label and the channels that an analysis works on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..cohort import Cohort, coordinate_name
from ..core.channels import as_names
from ..core.labels import MOST_CLASSES, cut_at_one_sd, encode, is_constant_within
from ..core.notices import Remedy
from ..core.positions import cap_of, nearest_electrodes
from ..core.remedies import GIVE_LABELS
from ..core.settings.docstrings import documented
from ..errors import EEGKitError, listing, warn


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


@documented()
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
        raise EEGKitError(f"{cohort.name} has no label to compare by.", GIVE_LABELS)
    target = cohort.column((targets(cohort, method) or cohort.labels)[0] if target is None else target)
    table = cohort.table
    if (blank := table[target].isna()).any():
        warn("unlabelled", f"Left out {listing(table['file'][blank], 5)}: no {target} is given.")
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


def two_classes(cohort: Cohort, target: str, named: Sequence[str] | None, what: str, remedy: Remedy) -> list[str]:
    """The two classes of a label, or the two ``named`` in the table's spelling. ``what`` begins the refusal."""
    found = cohort.classes(target)
    spelling = {name.casefold(): name for name in found}
    chosen = found if named is None else [spelling.get(str(name).casefold(), "") for name in np.atleast_1d(named)]
    if len(chosen) != 2 or len(set(chosen)) != 2 or "" in chosen:
        raise EEGKitError(f"{what}, and {target} in {cohort.name} has: {listing(found)}.", remedy)
    return chosen


def channels_for(cohort: Cohort, method: str, channels: str | Iterable[str] | None, paper: Sequence[str]) -> list[str]:
    """The given channels, or else the paper's sites: on a numbered cap, the electrodes nearest to them."""
    if channels is not None:
        return as_names(channels)
    sites = as_names(default(cohort, method, "channels", paper))
    nearest = on_numbered_cap(cohort, sites)
    if nearest is None:
        return sites
    pairs = listing(f"{electrode} for {site}" for site, electrode in zip(sites, nearest, strict=True))
    warn("nearest_electrodes", f"The electrodes of {cohort.name} are numbered, so the nearest stand in: {pairs}.")
    return nearest


def on_numbered_cap(cohort: Cohort, sites: Sequence[str]) -> list[str] | None:
    """The electrodes nearest to 10-20 sites, or None if the cohort's channels are named by site."""
    layout = cohort.layout
    if not sites or not (layout.attrs.get("cap") or cap_of(cohort.channels)):
        return None
    if (nearest := nearest_electrodes(layout, sites)) is None:
        raise EEGKitError(
            f"The electrodes of {cohort.name} are numbered in banks whose places are unknown, so its C3 is not the "
            f"site C3, and the sites {listing(sites)} cannot be found.",
            Remedy("Name the electrodes there with {channels}."),
        )
    return nearest
