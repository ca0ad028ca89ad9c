"""The data file of all rows, the bounds that each must meet, and their summary in the docs."""

import os
import re

import pandas as pd
from scipy import stats

from eegkit._util.files import write_text
from tests.helpers import ROOT

from .rows import ROWS

FILE, PAGE = ROOT / "docs" / "nulls.csv", ROOT / "docs" / "methods.md"
MOST_FALSE_ALARMS, LEAST_COVERAGE = 0.075, 0.92
HOLDS, WITHIN_ERROR, MISSES, NEVER_TELLS = "holds", "holds within error", "misses", "never tells"
COUNTS = ["draws", "can_tell", "found", "covered", "gain_covered"]
_HEAD = [
    "Check", "Rows", "False alarms (worst row)", "Coverage (worst row)", "Coverage of an effect (worst row)",
    "Within error", "Miss", "Seldom tell",
]  # fmt: skip


def _at_least(count, total, bound):
    """A share misses its bound if its exact 95 % interval lies wholly below that."""
    if count >= bound * total - 1e-9:
        return HOLDS
    return MISSES if stats.binomtest(int(count), int(total)).proportion_ci().high < bound else WITHIN_ERROR


def outcome(counts, least_found):
    """The worst of a row's shares. An effect is to be found in ``least_found`` of all draws, told or not."""
    if not counts["can_tell"] and not least_found:
        return NEVER_TELLS
    if least_found is None:
        shares = [(counts["can_tell"] - counts["found"], counts["can_tell"], 1 - MOST_FALSE_ALARMS)]
    else:
        shares = [(counts["found"], counts["draws"], least_found)]
    covered = [counts[name] for name in ("covered", "gain_covered") if pd.notna(counts[name])]
    shares += [(count, counts["can_tell"], LEAST_COVERAGE) for count in covered]
    return max((_at_least(*share) for share in shares), key=[HOLDS, WITHIN_ERROR, MISSES].index)


def judged(check, study, counts):
    """A row of the data file."""
    least_found = ROWS[check, study].least_found
    return {
        "check": check,
        "study": study,
        "least_found": least_found,
        **{name: counts[name] for name in COUNTS},
        "seldom_tells": bool(2 * counts["can_tell"] < counts["draws"]),
        "outcome": outcome(counts, least_found),
    }


def read(file=FILE):
    return pd.read_csv(file).to_dict("records") if file.exists() else []


def merge(row, file=FILE, page=PAGE):
    """Put a row in the place of its like, and sum the file up anew. Two processes may do so at once."""
    import fcntl  # Windows lacks it, and can still read the file.

    folder = os.open(file.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        known = {(each["check"], each["study"]): each for each in [*read(file), row]}
        rows = [known[key] for key in ROWS if key in known]
        write_text(file, pd.DataFrame(rows).astype(dict.fromkeys(COUNTS, "Int64")).to_csv(index=False))
        old = re.escape(_line(_HEAD)) + r"(\|.*\n)*"
        write_text(page, re.sub(old, lambda _: summary(rows), page.read_text(encoding="utf-8")))
    finally:
        os.close(folder)


def _line(cells):
    return f"| {' | '.join(map(str, cells))} |\n"


def _rate(rows, count, worst):
    """Over all draws of these rows, and in the worst of those that mostly tell."""
    rows = rows[(rows["can_tell"] > 0) & rows[count].notna()]
    if rows.empty:
        return "–"
    each = (rows[count] / rows["can_tell"])[~rows["seldom_tells"]].agg(worst)
    return f"{100 * rows[count].sum() / rows['can_tell'].sum():.1f} % ({100 * each:.1f})"


def _summed(name, rows):
    has_effect = rows["least_found"].notna()
    rates = [
        _rate(rows[~has_effect], "found", "max"),
        *(_rate(rows[which], "covered", "min") for which in (~has_effect, has_effect)),
    ]
    counts = [(rows["outcome"] == WITHIN_ERROR).sum(), (rows["outcome"] == MISSES).sum(), rows["seldom_tells"].sum()]
    return _line([name, len(rows), *rates, *counts])


def summary(rows):
    table = pd.DataFrame(rows)
    families = table.groupby([ROWS[row["check"], row["study"]].check.family for row in rows], sort=False)
    lines = [_summed(name, own) for name, own in [*families, ("All", table)]]
    return "".join([_line(_HEAD), _line(["---"] * len(_HEAD)), *lines])


def claim(rows):
    """What the README may say."""
    outcomes = pd.Series([row["outcome"] for row in rows]).value_counts()
    holds, within, misses, never = (outcomes.get(name, 0) for name in (HOLDS, WITHIN_ERROR, MISSES, NEVER_TELLS))
    return (
        f"The checks are held to at most {100 * MOST_FALSE_ALARMS:g} % false alarms and at least "
        f"{100 * LEAST_COVERAGE:g} % coverage on real signals. Of {len(rows)} pairs of a check and a study, {holds} "
        f"meet that, {within} do so within sampling error, {never} always say that they cannot tell, and {misses} "
        f"{'misses' if misses == 1 else 'miss'} it"
    )
