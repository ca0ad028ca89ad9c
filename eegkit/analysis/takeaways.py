"""Each side of a result in one sentence that needs no statistics. It is worked out from the result's figures."""

import xarray as xr

from ..validation.verdicts import LEVEL


def takeaways(result: xr.Dataset) -> tuple[str, str]:
    """The sentences for the published and the checked side."""
    sentences = _published(result), _checked(result)
    if result.attrs.get("published_verdict", "").startswith("The labels ("):
        return f"With shuffled labels, {sentences[0][0].lower()}{sentences[0][1:]}", sentences[1]
    return sentences


def _how_often(share: float) -> str:
    if share >= 0.95:
        return "every time" if share == 1 else "nearly every time"
    tenths = round(10 * share)
    return {0: "hardly ever", 1: "about once in 10"}.get(tenths, f"about {tenths} times in 10")


def _published(result: xr.Dataset) -> str:
    method = result.attrs.get("method")
    if method == "contrast":
        band, channel = result.attrs["largest_band"], result.attrs["largest_channel"]
        first, second = result["level"].values
        way = "stronger" if result["published_ratio"] > 1 else "weaker"
        return f"The largest change is that {band} at {channel} is {way} in “{second}” than in “{first}”."
    if "published_pattern" in result:
        shown = {0: "none", 3: "all"}.get(result["published_pattern"].sum().item(), "part")
        return f"By eye, the groups show {shown} of the pattern that the paper predicts."
    if "published_accepted" in result:
        if result["published_accepted"]:
            return "Every cluster passes the paper's test, so the clusters count as levels of calmness."
        return "Not every cluster passes the paper's test, so there are no levels of calmness."
    if "published_pooled_accuracy" in result:
        right = _how_often(result["published_pooled_accuracy"].item())
        return f"The classifier is right {right}, but it was trained on most of these very questions."
    right = _how_often(result["published_accuracy"].item())
    if method == "band_search":
        return f"The network is right {right}, on windows from the recordings that it learnt from."
    if method == "check":
        return f"The model is right {right} when it learns and is tested on pieces drawn at random."
    if result.get("published_leaked", 0) > 0.5:
        return f"The classifier is right {right}, but it is tested on people whom it has met in training."
    return f"The classifier is right {right}, on samples drawn at random."


def _checked(result: xr.Dataset) -> str:
    if "checked_p_value" not in result:
        return "The fair test has not been run."
    change = _why_untested(result) or _finding(result)
    if "checked_levels_p_value" not in result:
        return f"{change}."
    if result["checked_levels_p_value"] <= LEVEL:
        return f"{change}; the clusters are more distinct than pieces of one crowd."
    return f"{change}; the clusters could be pieces of one crowd, not levels."


def _why_untested(result: xr.Dataset) -> str:
    if result.get("checked_can_tell", True):
        return ""
    if result.get("checked_smallest_p", 1) > LEVEL:
        return "There are too few people or recordings to tell this from luck"
    return "The labels follow the order in time, so a slow drift could explain the result"


def _finding(result: xr.Dataset) -> str:
    passes = result["checked_p_value"] <= LEVEL
    if "checked_balanced_accuracy" in result:
        finding = f"On data that it has never seen, it does {'better' if passes else 'no better'} than luck"
    elif "checked_rho" in result:
        finding = f"The trend across the groups is {'more' if passes else 'no more'} than luck gives"
    elif "checked_net_z" in result:
        finding = f"Asymmetry changes by {'more' if passes else 'no more'} than luck gives"
    else:
        finding = f"The two differ by {'more' if passes else 'no more'} than luck gives"
    return finding + _caveat(result) if passes else finding


def _caveat(result: xr.Dataset) -> str:
    """The weightiest reason to doubt a finding, which must not be left to the small print."""
    verdict = result.attrs.get("checked_verdict", "")
    if "against the prediction" in verdict:
        return ", but the strongest runs against the paper's prediction"
    if "checked_suspect_p_value" in result and (result["checked_suspect_p_value"] <= LEVEL).any():
        return ", but something duller predicts the label too"
    if "a drift could do the same" in verdict and not result.attrs.get("simulated"):
        return ", unless the order of recording is behind it"
    if "checked_chance" in result and result["checked_low"] <= result["checked_chance"]:
        return ", but perhaps only just"
    if "checked_gain_low" in result and result["checked_gain_low"] <= 0:
        return ", but not clearly better than with fixed bands"
    return ", in this one person" if result.attrs.get("unit") == "stretch" else ""
