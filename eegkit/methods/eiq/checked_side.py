"""The check: every score from stretches of questions, or from subjects, that were held out."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ... import validation
from ...core.settings import documented
from ...errors import EEGKitError, require_count
from ...models.helm import HELMClassifier
from ...validation.design import Design, design_of, numbered
from ...validation.refitting import refit_each
from ...validation.splits import Folds, as_folds, fold_numbers, hold_out, require_class_sizes, stretches
from ...validation.verdicts import checked_classifier
from .scoring import score_figures
from .wavelet_trials import Extract, Trials, joined

_QUESTIONS = ("trial", "stretch")


def _predict(
    tests: Mapping[str, Trials], extract: Extract, model: Any, label_sets: np.ndarray, folds: Folds
) -> np.ndarray:
    """`refit`, with a model for each test."""
    ends = np.cumsum([len(test.table) for test in tests.values()])[:-1]
    parts = zip(tests.items(), np.split(label_sets, ends, axis=1), np.split(fold_numbers(folds), ends), strict=True)
    problems = []
    for (name, test), labels, fold_of in parts:
        if (fold_of == fold_of[0]).all():
            raise EEGKitError(f"Holding out a fold leaves nothing of the {name} test to train on. Add trials to it.")
        problems.append((partial(extract, test), labels, as_folds(fold_of)))
    return np.concatenate(refit_each(model, problems, threads=isinstance(model, HELMClassifier)), axis=1)


def _has_several_subjects(tests: Mapping[str, Trials]) -> bool:
    return all(test.table["subject"].nunique() > 1 for test in tests.values())


def headline(
    tests: Mapping[str, Trials], extract: Extract, model: HELMClassifier, folds: int, permutations: int, seed: int
) -> tuple[xr.Dataset, Design, Folds]:
    """H-ELM's checked scores with each sample's prediction, and the design and folds that they rest on."""
    require_count("folds", folds, 2)
    table = joined(tests)
    design, subjects = design_of(table), table["subject"].to_numpy(str)
    if design.unit in _QUESTIONS:
        splits, units, unit = stretches(design, folds), table["recording"].to_numpy(str), "question"
        if design.unit == "stretch":
            units, unit = units[np.unique(design.units, return_index=True)[1]][design.units], "stretch"
    else:
        unit = "subject" if _has_several_subjects(tests) else "recording"
        units = subjects if unit == "subject" else table.get("file", table["recording"]).to_numpy(str)
        require_class_sizes(table["label"], units, 2, unit)
        splits, design = hold_out(design, units, folds, seed)
    label_sets = design.label_sets(permutations, seed)
    predicted = _predict(tests, extract, model, label_sets, splits)
    scores = checked_classifier(design, label_sets, predicted, units, unit=unit, seed=seed)
    return scores.assign(held_out=("sample", np.array(design.classes)[predicted[0]])), design, splits


@documented()
def checked(
    tests: Mapping[str, Trials],
    extract: Extract,
    model: HELMClassifier,
    *,
    outside: pd.Series | None = None,
    folds: int = 5,
    permutations: int = 499,
    seed: int = 0,
) -> xr.Dataset:
    """Predict each stretch of questions from the other stretches, and each subject from the others.

    Pieces of one recording are no independent questions, so there the headline figure is by subject. A linear model
    is scored beside it.

    ``tests``, ``extract``, ``model`` and ``outside`` are as in `as_published`.

    Returns
    -------
    xarray.Dataset
        All that `checked_scores` gives; each sample's predicted class in ``held_out``; the balanced accuracies
        ``checked_linear_accuracy`` and, with several subjects, ``checked_subjects_accuracy``. For the whole battery,
        ``checked_points`` (subject, part), ``checked_total`` and ``checked_category``.
    """
    found = headline(tests, extract, model, folds, permutations, seed)
    return with_rivals(found, tests, extract, model, outside, folds, seed)


def with_rivals(
    found: tuple[xr.Dataset, Design, Folds],
    tests: Mapping[str, Trials],
    extract: Extract,
    model: HELMClassifier,
    outside: pd.Series | None,
    folds: int,
    seed: int,
) -> xr.Dataset:
    """The `headline`, with a linear model's score, the score on held-out subjects, and the score cards."""
    scores, design, splits = found
    table, names, true = joined(tests), np.array(design.classes), design.codes[None]
    subjects = table["subject"].to_numpy(str)
    logistic = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000))
    linear = validation.balanced_accuracy(design.codes, _predict(tests, extract, logistic, true, splits)[0])
    figures: dict[str, object] = {"checked_linear_accuracy": linear}
    sentence = f" A linear model scores {linear:.0%}."
    if _has_several_subjects(tests):
        across = pd.Index(names).get_indexer(scores["held_out"].values)
        if design.unit in _QUESTIONS:
            by_subject = as_folds(
                np.random.default_rng(seed).permutation(len(set(subjects)))[numbered(subjects)] % folds
            )
            across = _predict(tests, extract, model, true, by_subject)[0]
            sentence += f" On held-out subjects H-ELM scores {validation.balanced_accuracy(design.codes, across):.0%}."
        figures["checked_subjects_accuracy"] = validation.balanced_accuracy(design.codes, across)
        figures |= score_figures(table, names[across], "checked_subjects", None)[0]
    cards, agreement = score_figures(table, scores["held_out"].values, "checked", outside)
    verdict = scores.attrs["checked_verdict"] + sentence + (agreement if cards else "")
    return scores.assign(figures | cards).assign_attrs(checked_verdict=verdict)
