"""Samples from a table of features that was made elsewhere."""

from typing import Any

import pandas as pd

from ..._util.files import PathLike
from ...cohort import column_key
from ...cohort.omissions import account
from ...errors import listing, warn
from ...io.features import FeatureTable, read_features
from .samples import GAMMA, REJECTED, Samples

# The reading or the verdict says all that there is to say of these.
_QUIET = ("recordings_guessed", "rows_pooled", "target_from_feature")


def _samples(table: FeatureTable) -> Samples:
    for notice in table.notices:
        if notice.kind not in _QUIET:
            warn(notice.kind, notice, about=table.name)
    is_gamma = ["gamma" in title and "centroid" not in title for title in map(column_key, table.titles)]
    suspects = {REJECTED: table.share_kept, GAMMA: table.values[:, is_gamma]}
    attrs = {"source": table.name, "features": f"the columns {listing(table.settings['features'], 8)}"}
    attrs |= account(table.notices) | table.reading.attrs
    suspects = {name: values for name, values in suspects.items() if values.size}
    return Samples(table.samples, table.values, suspects, attrs, table.target, table.suspects, table.origins)


def table_samples(
    source: pd.DataFrame | PathLike, test_on: pd.DataFrame | PathLike | None, **roles: Any
) -> tuple[Samples, Samples | None, dict[str, Any]]:
    """The samples of a table and of the one to test on, and the roles as they were settled."""
    table = read_features(source, **roles)
    if test_on is None:
        return _samples(table), None, table.settings
    # The other table may call its people and trials what it likes.
    shared = {name: table.settings[name] for name in ("target", "features")}
    other = read_features(test_on, channels=roles["channels"], **shared)
    if not other.has_names:
        other.samples["subject"] += " of the other table"
    return _samples(table), _samples(other), table.settings
