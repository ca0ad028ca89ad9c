"""The words on a result's cards that do not depend on the method. They are worked out from the result's figures."""

from typing import NamedTuple

import xarray as xr

from ..validation.stats import LEVEL


class Side(NamedTuple):
    """One side of a result: a ``headline`` of a few characters, and a ``sentence`` that needs no statistics.

    ``test`` is the outcome of its test alone, such as "p = 0.012".
    """

    headline: str
    sentence: str
    test: str = ""


def how_often(share: float) -> str:
    if share >= 0.95:
        return "every time" if share == 1 else "nearly every time"
    tenths = round(10 * share)
    return {0: "hardly ever", 1: "about once in 10"}.get(tenths, f"about {tenths} times in 10")


def as_stated(result: xr.Dataset) -> Side:
    """The published side of a ``result``, in the words that it has stored."""
    return Side(result.attrs.get("published_headline", "no headline"), result.attrs.get("published_verdict", ""))


def fair_test(
    result: xr.Dataset, *doubts: str, finding: str = "The effect is {more} than luck gives", then: str = ""
) -> Side:
    """The checked side of a result with a ``checked_p_value``.

    Parameters
    ----------
    result
        With ``checked_can_tell`` and ``checked_smallest_p`` too, if its design may not allow a test.
    *doubts
        Clauses that weaken a finding, the weightiest first. The first that is not empty ends the sentence.
    finding
        The sentence without its full stop. Its field ``{more}`` or ``{better}`` gets a "no" if the test fails.
    then
        A clause that follows whatever the outcome.

    Returns
    -------
    Side
        With the p-value as its headline.
    """
    if "checked_p_value" not in result:
        return Side("not run", "The fair test has not been run.", "not run")
    p_value = result["checked_p_value"].item()
    test = f"p = {p_value:.3f}"
    if not result.get("checked_can_tell", True):
        test, sentence = "cannot tell", "The labels follow the order in time, so a slow drift could explain the result"
        if result.get("checked_smallest_p", 1) > LEVEL:
            sentence = "There are too few people or recordings to tell this from luck"
    elif p_value <= LEVEL:
        sentence = finding.format(more="more", better="better") + next(filter(None, doubts), "")
    else:
        sentence = finding.format(more="no more", better="no better")
    return Side(test, f"{sentence}{then}.", test)


def drift(result: xr.Dataset) -> str:
    """The doubt on classes that were listed, and so perhaps recorded, in a fixed order."""
    is_doubtful = result.attrs.get("label_order") == "listed" and not result.attrs.get("simulated")
    return ", unless the order of recording is behind it" if is_doubtful else ""
