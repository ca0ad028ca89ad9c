"""EIQ: wavelet features, H-ELM and a score (Kadam, Dhaimodker, Patil, Edla and Kuppili 2019)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from .. import validation
from ..cohort import Cohort
from ..errors import EEGKitError, require_count
from ..labels import encode, is_constant_within
from ..models.helm import HELMClassifier, ridge_weights
from ..parallel import each
from ..stats import paired_test
from .common import arguments, finish, labelled
from .eiq_scores import CATEGORIES, POINTS, TESTS, score_card
from .eiq_trials import FEATURES, TEST_CHANNELS, Trials, band_limited, trials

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
    "trials",
]

# From a test's trials and the positions of its training samples to a row of features for every sample.
Extract = Callable[..., np.ndarray]


@dataclass(frozen=True)
class _Fold:
    """A fitted fold. H-ELM's layers never see labels, so its outputs are ``smoother`` times the training targets."""

    train: np.ndarray
    test: np.ndarray
    smoother: np.ndarray
    linear: np.ndarray


def _table(tests: Mapping[str, Trials]) -> pd.DataFrame:
    for name, test in tests.items():
        if len(test.table) < 3:
            raise EEGKitError(
                f"The {name} test has {len(test.table)} usable trial(s); it needs three. Ask more questions."
            )
    return pd.concat([test.table for test in tests.values()], ignore_index=True)


def _cards(
    table: pd.DataFrame, predicted: np.ndarray, side: str, outside: pd.Series | None
) -> tuple[dict[str, object], str]:
    """The score variables of one side, and a sentence about them."""
    if not set(TESTS) <= set(table["test"]) or not set(table["label"].str.casefold()) <= set(POINTS):
        return {}, " No EIQ total exists without the three tests and their low, average and high labels."
    card = score_card(table.assign(predicted=predicted))
    people = {"subject": card.index.to_numpy(str)}
    figures: dict[str, object] = {
        f"{side}_points": xr.DataArray(card[list(TESTS)].to_numpy(), people | {"part": list(TESTS)}),
        f"{side}_total": xr.DataArray(card["total"].to_numpy(), people),
        f"{side}_category": xr.DataArray(card["category"].to_numpy(str), people),
    }
    pairs = pd.DataFrame({"total": card["total"], "outside": outside}, index=card.index, dtype=float)
    if (pairs["total"] - pairs["outside"]).nunique() < 2:
        return figures, ""
    test = paired_test(*pairs.dropna().to_numpy().T)
    figures |= {
        f"{side}_t": test["t"],
        f"{side}_t_p_value": test["p_value"],
        "outside": xr.DataArray(pairs["outside"].to_numpy(), people),
    }
    return figures, (
        f" Against the outside score, t = {test['t']:.2f} (p = {test['p_value']:.2g}); single subjects may differ by "
        f"{test['agreement_low']:.0f} to {test['agreement_high']:.0f} points."
    )


def as_published(
    tests: Mapping[str, Trials],
    extract: Extract,
    model: HELMClassifier,
    *,
    outside: pd.Series | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Split each test 4:1 at random, then score every question, those trained on included."""
    table, rng = _table(tests), np.random.default_rng(seed)
    classes = encode(table["label"], "After cleaning, the target")[1]
    guesses, held = [], []
    for test in tests.values():
        is_test = rng.permutation(len(test.table)) < max(1, len(test.table) // 5)
        features = extract(test, train=np.flatnonzero(~is_test))
        with threadpool_limits(1):
            guesses.append(
                clone(model).fit(features[~is_test], test.table["label"].to_numpy(str)[~is_test]).predict(features)
            )
        held.append(is_test)
    predicted, in_test = np.concatenate(guesses), np.concatenate(held)
    right = pd.Series(predicted == table["label"])
    by_test = {
        part: right[rows].groupby(table["test"], sort=False).mean()[list(tests)]
        for part, rows in (("test", in_test), ("training", ~in_test))
    }
    confusion = validation.confusion_matrix(table["label"], predicted, classes)
    figures = {
        "accuracy": right[in_test].mean(),
        "training_accuracy": right[~in_test].mean(),
        "pooled_accuracy": right.mean(),
        "accuracy_by_test": ("test", by_test["test"]),
        "training_accuracy_by_test": ("test", by_test["training"]),
        "confusion": confusion,
        **validation.class_metrics(confusion),
    }
    cards, sentence = _cards(table, predicted, "published", outside)
    verdict = (
        f"Accuracy is {figures['training_accuracy']:.0%} in training and {figures['accuracy']:.0%} in testing. The "
        f"confusion matrix and any scores pool the two, which makes {right.mean():.0%}.{sentence}"
    )
    variables = {f"published_{name}": value for name, value in figures.items()} | cards
    variables |= {"predicted": ("sample", predicted.astype(str)), "trained_on": ("sample", ~in_test)}
    coords = {f"sample_{name}": ("sample", column.to_numpy(str)) for name, column in table.items()}
    return xr.Dataset(variables, {"test": list(tests), **coords}, {"published_verdict": verdict})


def _fit_fold(extract: Extract, model: HELMClassifier, job: tuple[Trials, int, np.ndarray, np.ndarray]) -> _Fold:
    trials, first, train, test = job
    features, labels = extract(trials, train=train), trials.table["label"].to_numpy(str)
    with threadpool_limits(1):
        hidden = clone(model).fit(features[train], labels[train]).hidden_output(features)
        smoother = hidden[test] @ ridge_weights(hidden[train], np.eye(len(train)), model.ridge)
        linear = np.full(len(test), labels[train[0]])
        if len(set(labels[train])) > 1:
            pipeline = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000))
            linear = pipeline.fit(features[train], labels[train]).predict(features[test])
    return _Fold(first + train, first + test, smoother, linear)


def _fit_folds(
    tests: Mapping[str, Trials], extract: Extract, model: HELMClassifier, by: str, folds: int, seed: int
) -> list[_Fold]:
    """Folds that ignore the labels, so that the same ones serve every shuffle."""
    jobs, first = [], 0
    for test in tests.values():
        splitter = GroupKFold(min(folds, test.table[by].nunique()), shuffle=True, random_state=seed)
        jobs += [(test, first, *fold) for fold in splitter.split(test.table, groups=test.table[by].to_numpy(str))]
        first += len(test.table)
    return each(partial(_fit_fold, extract, model), jobs, "Folds")


def _predict(folds: list[_Fold], codes: np.ndarray) -> np.ndarray:
    predicted = np.empty_like(codes)
    for fold in folds:
        is_class = codes[fold.train, None] == np.arange(codes.max() + 1)
        outputs = np.where(is_class.any(axis=0), fold.smoother @ (2.0 * is_class - 1), -np.inf)
        predicted[fold.test] = outputs.argmax(axis=1)
    return predicted


def _score(folds: list[_Fold], codes: np.ndarray) -> float:
    return validation.balanced_accuracy(codes, _predict(folds, codes))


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
    """Predict every question from other questions, and from other subjects; beside a linear model.

    Pieces of one recording are no independent questions, so there the headline figure is by subject.
    """
    require_count("folds", folds, 2)
    table = _table(tests)
    labels, subjects = table["label"].to_numpy(str), table["subject"].to_numpy(str)
    codes, classes = encode(labels, "After cleaning, the target")
    several = all(test.table["subject"].nunique() > 1 for test in tests.values())
    are_questions = table["recording"].is_unique and not is_constant_within(labels, subjects)
    by = "recording" if are_questions or not several else "subject"
    unit = "question" if are_questions else by
    if not are_questions:
        validation.require_class_sizes(labels, table[by], 2, by)
    fitted = _fit_folds(tests, extract, model, by, folds, seed)
    predicted = np.array(classes)[_predict(fitted, codes)]
    strata = (table["subject"] + " " + table["test"]).to_numpy(str) if are_questions else subjects
    null = validation.permutation_null(
        partial(_score, fitted), codes, strata, table["recording"], permutations=permutations, seed=seed
    )
    scores = validation.checked_scores(
        labels, predicted, table[by].to_numpy(str), null, classes=classes, unit=unit, seed=seed
    )

    linear = validation.balanced_accuracy(
        labels[np.concatenate([fold.test for fold in fitted])], np.concatenate([fold.linear for fold in fitted])
    )
    figures = {"checked_linear_accuracy": linear, "held_out": ("sample", predicted)}
    sentence = f" A linear model scores {linear:.0%}."
    if several:
        across = fitted if by == "subject" else _fit_folds(tests, extract, model, "subject", folds, seed)
        figures["checked_subjects_accuracy"] = _score(across, codes)
        figures |= _cards(table, np.array(classes)[_predict(across, codes)], "checked_subjects", None)[0]
        sentence += f" On held-out subjects H-ELM scores {figures['checked_subjects_accuracy']:.0%}." * (
            by != "subject"
        )
    cards, agreement = _cards(table, predicted, "checked", outside)
    scores.attrs["checked_verdict"] += sentence + (agreement if cards else "")
    return scores.assign(figures | cards)


def _outside_scores(cohort: Cohort, column: str | None) -> pd.Series | None:
    if column is None and "outside_score" not in cohort.table:
        return None
    values = cohort.table[cohort.column(column or "outside_score")]
    scores = pd.to_numeric(values, errors="coerce")
    if (scores.isna() & values.notna()).any():
        raise EEGKitError(f"{values.name} in {cohort.name} is not all numbers. Name a column of scores with outside=.")
    return scores.groupby(cohort.table["subject"].astype(str)).mean()


def run(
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
) -> xr.Dataset:
    """Classify each test's questions and add up the points.

    ``features`` is ``details`` (the paper's), ``packets`` or ``best-basis``. ``outside`` names a column of scores to
    compare the totals with (by default ``outside_score``, if there is one).
    """
    parameters = arguments(locals())
    rows, target = labelled(cohort, target, condition, method="eiq")
    tests = trials(rows, target, channels, piece_s=piece_s, pieces=pieces)
    extract = partial(Trials.features, kind=features, wavelet=wavelet, level=level)
    model = HELMClassifier(layers, units, sparsity=sparsity, iterations=iterations, ridge=ridge, random_state=seed)
    scores = _outside_scores(cohort, outside)
    parts = [as_published(tests, extract, model, outside=scores, seed=seed)]
    if check:
        parts.append(checked(tests, extract, model, outside=scores, folds=folds, permutations=permutations, seed=seed))
    said = {
        name: "\n".join(filter(None, (test.signals.attrs[name] for test in tests.values())))
        for name in ("dropped", "notes")
    }
    table = "predicted trained_on held_out" if check else "predicted trained_on"
    return finish(parts, "eiq", cohort, parameters | {"target": target}, measured=xr.Dataset(attrs=said), table=table)
