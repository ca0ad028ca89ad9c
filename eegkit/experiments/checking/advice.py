"""Sentences that a reader of a check could act on."""

import xarray as xr

from ...errors import listing
from ...validation.design import Design
from ...validation.stats import LEVEL
from .ladder import ORDER
from .samples import GAMMA, REJECTED

_NOTABLE_FALL = 0.05
_RECOGNISED = {"blocks": "neighbours in time", "recordings": "the recording", "subjects": "the person"}
_REMEDIES = {
    ORDER: "If that was the order of recording, vary it in the next study.",
    REJECTED: "Artefacts differ between the classes, so look at what the cleaning left in.",
    GAMMA: "Much of that can be muscle, so try again without it.",
}


def usual_verdict(result: xr.Dataset) -> str:
    """What the random split gives, and where the ladder loses it."""
    ladder = result["ladder"].to_series().drop("other cohort", errors="ignore")
    verdict = f"With {result['published_samples'].item()} pieces split at random, the score is {ladder.iloc[0]:.0%}."
    if ladder.iloc[0] - ladder.iloc[-1] < _NOTABLE_FALL:
        return f"{verdict} Stricter splits take little or nothing off that."
    points = round(100 * ladder.iloc[0]) - round(100 * ladder.iloc[-1])
    recognised = _RECOGNISED[ladder.clip(lower=ladder.iloc[-1]).diff().idxmin()]
    return (
        f"{verdict} That is {points} points above the strictest split. The largest fall comes when the model can "
        f"no longer recognise {recognised}. Report the score on held-out {ladder.index[-1]}."
    )


def advice(result: xr.Dataset, design: Design) -> list[str]:
    """Whom the score holds for, and what else could be behind it."""
    sentences, scores, guessing = [], result["subject_score"].values, 1 / len(design.classes)
    if "subjects" in result["split"]:
        sentences.append(f"{(scores > guessing).sum()} of {len(scores)} subjects score above guessing.")
    else:
        sentences.append("No subject could be held out, so this says nothing about new people.")
    found = []
    for name, score in result["checked_suspect_score"].to_series().items():
        # Shuffles that keep the order in time cannot find it, so there the design is asked.
        follows_time = name == ORDER and design.order != "mixed" and score > guessing
        if follows_time or result["checked_suspect_p_value"].sel(suspect=name) <= LEVEL:
            found.append(f"The {name} alone scores {score:.0%}. {_REMEDIES[name]}")
    if not found and result["checked_can_tell"]:
        found.append(f"Tried alone, none of these predicts the label: {listing(result['suspect'].values)}.")
    return sentences + found
