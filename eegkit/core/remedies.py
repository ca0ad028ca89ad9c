"""The remedies for which the command line or a page has a whole sentence of its own."""

from .notices import Remedy

REMOVE_HUM = Remedy("Remove it with {notch:prepared} or ek.notch.", notch=True)
KEEP_ALPHA = Remedy("Keep it with {threshold}.", threshold="auto")
GIVE_LABELS = Remedy(
    "Give several recordings and a cohort.csv with the columns file, subject and a label such as group, or make rows "
    "of a file's marks with {marks}.",
    marks=True,
)
GIVE_CONDITIONS = Remedy(
    "Say which file is which in a cohort.csv, with a column condition; or time the stages, as in {stretches}.",
    stretches="0-60 open, 60-120 closed",
)
CONFIRM_GUESS = Remedy("Add a cohort.csv with the columns file, subject and your labels.")
DOWNLOAD = Remedy("Or pass {download}.", download=True)
