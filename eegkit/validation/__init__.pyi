from .intervals import score_interval as score_interval
from .refitting import cross_predict as cross_predict, permutation_null as permutation_null
from .scores import (
    accuracy as accuracy,
    balanced_accuracy as balanced_accuracy,
    class_metrics as class_metrics,
    confusion_matrix as confusion_matrix,
)
from .splits import (
    fold_membership as fold_membership,
    split_at_random as split_at_random,
    split_by_group as split_by_group,
    split_by_time as split_by_time,
    time_blocks as time_blocks,
)
from .verdicts import checked_scores as checked_scores
