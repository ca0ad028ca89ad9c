"""The package's remedies name Python arguments. In a page they must name its controls."""

import re
from collections.abc import Mapping

_PHRASES = {
    "upload has no cohort table of yours, so the subjects": "The subjects",
    "Give several recordings and a cohort.csv with the columns file, subject and a label such as group, or make rows "
    "of a file's marks with marks=True.": "Say which file, mark or stretch is which in the table under the data.",
    "with cohort.prepared(notch=True) or ek.notch": "with “Remove mains hum”, under Prepare",
    'with cohort.prepared(blinks="ica")': "with “Blinks”, under Prepare",
    'with cohort.prepared(bad_channels="interpolate")': "with “Faulty channels”, under Prepare",
    'use cohort.prepared(bad_channels="interpolate")': "use “Faulty channels”, under Prepare",
    "with marks=True": "with “Conditions from”, under the data",
    "in a cohort.csv, with a column condition": "in the table under the data",
    "Add a cohort.csv with the columns file, subject and your labels.": "Check them in the table below.",
    " (in Hz)": "",
}
_KEEP_ALPHA = 'Keep it with threshold="auto".'
_READING = {
    "sfreq": "Rate (Hz)",
    "unit": "Unit",
    "names": "Channel names",
    "segment": "Segment",
    "trial_s": "A mark lasts (s)",
}
# Arguments that lessons offer under another name.
_ALSO_CALLED = {"channels": "channel", "levels": "first", "states": "relaxed"}
_ARGUMENT = re.compile(r"""(?<![\w=-])([a-z_]+)=(?:'(\w+)'|(\d+(?:\.\d+)?|[numµ]?V\b)|(?=[\s.,;)]|$))""")


def in_controls(message: str, labels: Mapping[str, str]) -> str:
    """``labels`` has the label of each of the page's controls, by its name.

    >>> in_controls("Lower window_s= or raise folds=.", {"window_s": "Window (s)"})
    "Lower “Window (s)” or raise folds (in the notebook's code)."
    """

    def control(match: re.Match[str]) -> str:
        name, value = match[1], match[2] or match[3]
        label = _READING.get(name) or labels.get(name) or labels.get(_ALSO_CALLED.get(name, ""))
        if value:
            return f"“{label}” = {value}" if label else match[0]
        return f"“{label}”" if label else f"{name} (in the notebook's code)"

    if "limit_kind" in labels:
        message = message.replace(_KEEP_ALPHA, f"Keep it by setting “{labels['limit_kind']}” to automatic.")
    message = message.replace(_KEEP_ALPHA, "The paper's limit is fixed; the lesson “Your own study” keeps such alpha.")
    for python, words in _PHRASES.items():
        message = message.replace(python, words)
    return _ARGUMENT.sub(control, message).replace("give “", "set “").replace("Give “", "Set “")
