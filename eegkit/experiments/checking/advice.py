"""Sentences that a reader of a check could act on."""

from collections.abc import Mapping

import xarray as xr

from ...cohort.omissions import accounted
from ...core.roles import Reading, Role, reading_in
from ...errors import listing
from ...io.features.judging import Reason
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


def _is_other_label(name: str, reading: Reading | None) -> bool:
    parts = reading.parts if reading else ()
    return any(part.name == name and part.detail in (Reason.LABEL, Reason.CUT) for part in parts)


def rivals(result: xr.Dataset) -> list[str]:
    """The suspects that predict the label and could explain the score. That two labels agree explains nothing."""
    reading, p_values = reading_in(result.attrs), result["checked_suspect_p_value"].to_series()
    return [str(name) for name, p in p_values.items() if p <= LEVEL and not _is_other_label(str(name), reading)]


def _of_suspect(name: str, score: float, reading: Reading | None) -> str:
    if name in _REMEDIES:
        return f"The {name} alone scores {score:.0%}. {_REMEDIES[name]}"
    if _is_other_label(name, reading):
        meaning = "It says much the same as the target, so it must never be a feature."
    elif reading and name in reading.names(Role.COVARIATE):
        meaning = "The classes differ in it, and the EEG may show that and not the label."
    else:
        meaning = "It is no measurement, but it goes with the label, and so may whatever else changed with it."
    return f"The column {name} alone scores {score:.0%}. {meaning}"


def advice(result: xr.Dataset, design: Design, attrs: Mapping[str, str]) -> list[str]:
    """Whom the score holds for, and what else could be behind it. ``attrs`` are those of the samples."""
    sentences, scores, guessing = [], result["subject_score"].values, 1 / len(design.classes)
    if "subjects" in result["split"]:
        sentences.append(f"{(scores > guessing).sum()} of {len(scores)} subjects score above guessing.")
    else:
        sentences.append("No subject could be held out, so this says nothing about new people.")
    assumed = {notice.kind: notice for notice in accounted(attrs)}
    if "target_from_feature" in assumed:
        sentences.append(assumed["target_from_feature"])
    if "rows_independent" in assumed:
        sentences.append("Each row counts as a trial; if some are windows of one trial, the score is too good.")
    elif "rows_ungrouped" in assumed and result["split"][-1] == "blocks":
        sentences.append("Rows that share signal may lie on both sides of every split, so do not report this score.")
    found, reading = [], reading_in(attrs)
    for name, score in result["checked_suspect_score"].to_series().items():
        # Shuffles that keep the order in time cannot find it, so there the design is asked.
        follows_time = name == ORDER and design.order != "mixed" and score > guessing
        if follows_time or result["checked_suspect_p_value"].sel(suspect=name) <= LEVEL:
            found.append(_of_suspect(str(name), score, reading))
    if not found and result["checked_can_tell"] and result.sizes["suspect"]:
        found.append(f"Tried alone, none of these predicts the label: {listing(result['suspect'].values)}.")
    return sentences + found
