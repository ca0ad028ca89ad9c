"""Every row of the table: a check, a study, and a number of draws that is fixed here and never continued."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from . import checks
from .counting import SCORE
from .studies import (
    ABAB_ALPHA,
    ABAB_GAIN,
    BETWEEN,
    ONE_ALTERNATING,
    ONE_PERSON,
    SCORES,
    SEVERAL_LEVELS,
    SITES,
    SMALL,
    SPREAD,
    STUDIES,
    TENFOLD,
    TILTED,
    WITHIN,
    Study,
)
from .tables import TABLES


@dataclass(frozen=True)
class Check:
    family: str  # its line in the summary
    measure: Callable | None  # from a pool to what the test needs
    test: Callable  # from that, a draw's rows and a seed to a result
    figure: str | None  # what the interval is for
    draws: int = 400
    truth: Callable | None = None  # that figure's true value, where what was planted says it


@dataclass(frozen=True)
class Row:
    check: Check
    study: Study
    least_found: float | None
    draws: int


_O1_ALPHA = ("O1", "alpha")
_METHODS = "The papers' methods and `decode`"
_CONTRAST = Check("`contrast`", checks.spectra, checks.contrast, "ratio", truth=checks.planted_ratio)
_PLANNED = replace(_CONTRAST, family="`contrast`, planned", test=partial(checks.contrast, planned=_O1_ALPHA))
_CORRELATE = Check("`correlate`", checks.spectra, checks.correlate, "r")
_CORRELATE_PLANNED = replace(_CORRELATE, test=partial(checks.correlate, planned=_O1_ALPHA))
_OWN = Check("`check`", checks.band_powers, checks.own, SCORE, 200)


def _with(check, **options):
    return replace(check, test=partial(check.test, **options))


def _having(words, names):
    return [name for name in names if words in name]


_GROUPS = [*BETWEEN, *WITHIN]
_PAIRED = ["coin toss, 36 people", *WITHIN]
_ONE_IN_TIME = [name for name in ONE_PERSON if "recordings" not in name]
_PLANTED_ON_THE_RIGHT = ["planted", "one person, planted"]
_ALTERNATING = [*ABAB_GAIN, "ABAB, alpha drifts, 12 people, 6 blocks"]
_CONTRASTED = [*_GROUPS, *ONE_PERSON, *_ALTERNATING, *ONE_ALTERNATING, *SPREAD, *SITES, *SEVERAL_LEVELS, *TENFOLD]
# Gain cancels in a ratio of bands and in asymmetry, so for those it is alpha that drifts.
_STUDIES_OF = {
    "contrast": (_CONTRAST, _CONTRASTED),
    "contrast, site stated": (_with(_CONTRAST, covariates=("site",)), SITES),
    "contrast, peaks": (replace(_with(_CONTRAST, peaks=True), truth=None), TILTED),
    "contrast, by its verdict": (replace(_CONTRAST, test=checks.contrast_by_kind, figure=None, truth=None), TILTED),
    "planned": (_PLANNED, [*_CONTRASTED, *SMALL]),
    "planned, site stated": (_with(_PLANNED, covariates=("site",)), SITES),
    "planned, at O2": (_with(_PLANNED, planned=("O2", "alpha")), _PLANTED_ON_THE_RIGHT),
    "planned, two channels": (_with(_PLANNED, planned=("O1", "O2", "alpha")), ["coin toss, 4 people", "planted"]),
    "correlate": (_CORRELATE, [*SCORES, *SITES]),
    "correlate, site stated": (_with(_CORRELATE, covariates=("site",)), SITES),
    "correlate, planned": (_CORRELATE_PLANNED, [*SCORES, *SITES]),
    "check": (_OWN, [*_GROUPS, *ONE_PERSON, *_ALTERNATING, *SITES, "three groups", "four levels, paired"]),
    "check, aligned": (
        _with(_OWN, align="subject"),
        [
            *_having("coin toss", WITHIN),
            "one recording in three",
            "drift, labels follow time loosely",
            "planted",
            *_having("12 people, 6 blocks", ABAB_GAIN),
        ],
    ),
    "check, 1-NN": (
        replace(_OWN, test=checks.nearest, draws=100),
        ["several recordings", "coin toss, 12 people", "drift, labels follow time loosely", "planted"],
    ),
    "check, table": (Check("`check` on tables", None, checks.as_table, SCORE, 100), TABLES),
    "power ratios": (Check(_METHODS, checks.powers, checks.ratios, "checked_rho"), [*_GROUPS, *ABAB_ALPHA]),
    "centroids": (Check(_METHODS, checks.copies, checks.centroids, SCORE, 200), [*_GROUPS, *_ONE_IN_TIME]),
    "calmness, change": (
        Check(_METHODS, checks.asymmetries, checks.change, "checked_change", 200),
        [*_PAIRED, *ABAB_ALPHA],
    ),
    "calmness, levels": (
        Check(_METHODS, checks.asymmetries, checks.levels, None, 200),
        ["coin toss, 36 people", "coin toss, 12 people", "one recording in three"],
    ),
    "calmness, three levels": (
        Check(_METHODS, checks.asymmetries, partial(checks.levels, apart=5), None),
        ["three clusters, planted"],
    ),
    "band search": (Check(_METHODS, checks.windows, checks.search, SCORE, 100), ONE_PERSON),
    "EIQ": (Check(_METHODS, checks.packets, checks.helm, SCORE, 200), [*_GROUPS, *_ONE_IN_TIME]),
    "decode": (Check(_METHODS, checks.pieces, checks.decode, SCORE, 100), _GROUPS),
}


def _row(check_name, study_name):
    check, study = _STUDIES_OF[check_name][0], (STUDIES | TABLES)[study_name]
    least_found, draws = study.least_found, min(check.draws, study.most_draws)
    if check_name == "contrast" and study_name in TENFOLD:
        least_found = 0  # The search is there for comparison.
    if check_name == "planned" and study_name in _PLANTED_ON_THE_RIGHT:
        least_found = None  # Nothing changes at O1, so a finding there is a false alarm.
    if check_name == "planned" and study_name not in SMALL | ONE_ALTERNATING | SPREAD | TENFOLD:
        draws = min(draws, 200)  # A t test is in most doubt where there are few.
    return Row(check, study, least_found, draws)


ROWS = {(check, study): _row(check, study) for check, (_, studies) in _STUDIES_OF.items() for study in studies}
