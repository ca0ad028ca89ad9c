"""Centring each person's features on that person's own mean, which is found without the labels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ...cohort.omissions import account, accounted
from ...core.notices import Remedy
from ...errors import EEGKitError, listing, warn
from ...validation.design import numbered
from .ladder import OTHER
from .samples import Samples


def alignable(samples: Samples) -> Samples:
    """Without the people who have only one class: their mean is that class, and centring would take it away."""
    name, people = samples.attrs["source"], samples.table["subject"]
    is_single = samples.table.groupby("subject")["label"].transform("nunique").to_numpy() == 1
    single = people[is_single].unique()
    if 2 * len(single) > people.nunique():
        raise EEGKitError(
            f"{samples.target} belongs to the person in {name}: {len(single)} of {people.nunique()} people have only "
            "one class. Taking off each person's mean would take off the very difference that is to be found.",
            Remedy("Do without {align}."),
            about=name,
        )
    if not len(single):
        return samples
    fact = f"Left out {listing(single, 8)} of {name}: a person with only one class cannot be aligned."
    attrs = samples.attrs | account([*accounted(samples.attrs), warn("left_out", fact, about=name)])
    return replace(samples.take(~is_single), attrs=attrs)


def _weights(people: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """A person's files weigh the same, and so do a file's trials or blocks, and the samples of each."""
    weights, whole = np.ones(len(people)), people
    for column in (*origins.T, np.arange(len(people))):
        parts = numbered(whole, column)
        weights /= pd.Series(parts).groupby(whole).transform("nunique").to_numpy()
        whole = parts
    return weights


def aligned(samples: Samples) -> Samples:
    people = numbered(samples.table["subject"])
    weights = _weights(people, samples.origins)[:, None]

    def centred(values: np.ndarray) -> np.ndarray:
        return values - pd.DataFrame(weights * values).groupby(people).transform("sum").to_numpy()

    suspects = {name: centred(values) for name, values in samples.suspects.items()}
    return replace(samples, features=centred(samples.features), suspects=suspects)


def of_alignment(result: xr.Dataset, samples: Samples) -> list[str]:
    """What was aligned, the scores without it, and what it asks of a new person."""
    rungs = {"subjects": "on held-out subjects", OTHER: "on the other cohort"}
    without = [f"{result['unaligned'].sel(split=x).item():.0%} {rungs[x]}" for x in rungs if x in result["split"]]
    if not without:
        return ["Nothing was aligned, since that only helps with people who are held out."]
    sentences = [
        f"Each person's features were centred on their own mean; without that it scores {' and '.join(without)}.",
        "The lower rungs are not aligned. A new person must first give unlabelled recordings of every class, in the "
        "same shares as here, so this is an easier task than judging a single recording.",
    ]
    people = numbered(samples.table["subject"])
    if numbered(people, *samples.origins.T).max() == people.max():
        sentences.append("No column names the recordings, so each of a person's rows weighs the same in that mean.")
    return sentences
