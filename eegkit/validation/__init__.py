"""The one engine behind every check: design, splits, refitting under shuffles, intervals and wording.

A check gets its true and shuffled labels from `design.design_of`, fits its model to each set by `refitting.refit`,
and hands the predictions to `verdicts.checked_classifier`. Any other statistic goes to `verdicts.judge`.
"""

from .intervals import score_interval
from .refitting import cross_predict, permutation_null
from .scores import accuracy, balanced_accuracy, class_metrics, confusion_matrix
from .splits import fold_membership, split_at_random, split_by_group, split_by_time, time_blocks
from .verdicts import checked_scores

__all__ = [
    "accuracy",
    "balanced_accuracy",
    "checked_scores",
    "class_metrics",
    "confusion_matrix",
    "cross_predict",
    "fold_membership",
    "permutation_null",
    "score_interval",
    "split_at_random",
    "split_by_group",
    "split_by_time",
    "time_blocks",
]
