"""EIQ: wavelet features, H-ELM and a score (Kadam, Dhaimodker, Patil, Edla and Kuppili 2019)."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pandas as pd
import xarray as xr

from ..._util import aliases
from ...analysis.choosing import arguments, finish, labelled, last_of
from ...cohort import Cohort
from ...core.catalogue import TESTS
from ...core.settings.typed import typed
from ...errors import EEGKitError
from ...models.helm import HELMClassifier
from .checked_side import checked, headline, with_rivals
from .published_side import as_published
from .scoring import CATEGORIES, score_card
from .wavelet_trials import FEATURES, TEST_CHANNELS, Trials, band_limited, trials

__all__ = [
    "CATEGORIES",
    "FEATURES",
    "TESTS",
    "TEST_CHANNELS",
    "Trials",
    "as_published",
    "band_limited",
    "checked",
    "run",
    "score_card",
    "stages",
    "trials",
]


def _outside_scores(cohort: Cohort, column: str | None) -> pd.Series | None:
    if column is None and "outside_score" not in cohort.table:
        return None
    values = cohort.table[cohort.column(column or "outside_score")]
    scores = pd.to_numeric(values, errors="coerce")
    if (scores.isna() & values.notna()).any():
        raise EEGKitError(f"{values.name} in {cohort.name} is not all numbers. Name a column of scores with outside=.")
    return scores.groupby(cohort.table["subject"].astype(str)).mean()


@typed
def stages(
    cohort: Cohort,
    *,
    target: str | None = None,
    condition: str | None = None,
    channels: Iterable[str] | None = None,
    outside: str | None = None,
    piece_s: float = 5.0,
    pieces: int = 12,
    features: str = "details",
    wavelet: str = "db8",
    level: int = 4,
    layers: Sequence[int] = (500, 500),
    units: int = 500,
    sparsity: float = 1e-3,
    iterations: int = 50,
    ridge: float = 1e-8,
    folds: int = 5,
    permutations: int = 499,
    seed: int = 0,
    check: bool = True,
) -> Iterator[xr.Dataset]:
    """Classify each test's questions and add up the points.

    The paper's ``features`` are ``details``.

    Parameters
    ----------
    channels
        The channels for all tests; by default each test's own, from `TEST_CHANNELS`.
    outside
        A column of scores to compare the totals with; by default ``outside_score``, if there is one.

    Yields
    ------
    xarray.Dataset
        The result of `run` as it grows: as published; then, with ``check``, H-ELM's checked scores; and last the
        linear model's, those on held-out subjects, and the checked points.
    """
    parameters = arguments(locals())
    rows, target = labelled(cohort, target, condition, method="eiq")
    tests = trials(rows, target, channels, piece_s=piece_s, pieces=pieces)
    extract = partial(Trials.features, kind=features, wavelet=wavelet, level=level)
    model = HELMClassifier(layers, units, sparsity=sparsity, iterations=iterations, ridge=ridge, random_state=seed)
    scores = _outside_scores(cohort, outside)
    said = {
        name: "\n".join(filter(None, (test.signals.attrs[name] for test in tests.values())))
        for name in ("dropped", "notes")
    }
    result_of = partial(
        finish, method="eiq", cohort=cohort, parameters=parameters | {"target": target}, measured=xr.Dataset(attrs=said)
    )
    published = as_published(tests, extract, model, outside=scores, seed=seed)
    yield result_of([published], table="predicted trained_on")
    if check:
        found = headline(tests, extract, model, folds, permutations, seed)
        yield result_of([published, found[0]], table="predicted trained_on held_out")
        whole = with_rivals(found, tests, extract, model, scores, folds, seed)
        yield result_of([published, whole], table="predicted trained_on held_out")


run = last_of(
    stages,
    """
    Returns
    -------
    xarray.Dataset
        All that `as_published` gives, such as ``published_accuracy`` and, for the whole battery, ``published_points``
        (subject, part) and ``published_total``; and with ``check`` all that `checked` gives, such as
        ``checked_balanced_accuracy``, ``checked_p_value`` and ``checked_total``. The attrs ``published_verdict`` and
        ``checked_verdict`` say it in words.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> result = run(simulate("eiq", subjects=1), features="packets", layers=[20], units=20, check=False)
    >>> result["published_points"].dims, result["part"].values.tolist()
    (('subject', 'part'), ['memory', 'arithmetic', 'linguistic'])
    """,
)


__getattr__ = aliases.moved_from(__name__)
