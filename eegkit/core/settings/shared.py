"""The settings that mean the same in every analysis. A default stands in the signature that takes it."""

from math import inf

from .setting import Setting

SWITCH = (False, True)

PROCESSING = {
    "window_s": Setting("Window", "The length of Welch's windows.", "s", (0, inf), usual=(1, 2, 4)),
    "keep_s": Setting("Keep", "How much clean signal is used of each recording.", "s", (0, inf), usual=(10, 30, 150)),
    "threshold": Setting(
        "Cleaning limit", "Seconds above it are rejected; auto fits it, none is no limit.", "µV", usual=(50, 100, 200)
    ),
    "sfreq": Setting("Rate", "The rate that recordings are brought to.", "Hz", (1, 100_000), usual=(128, 256)),
    "piece_s": Setting("Piece", "The length of the pieces that are classified.", "s", (0, inf), usual=(2, 5, 10)),
    "pieces": Setting("Pieces", "The most that are taken from one recording.", limits=(1, inf), usual=(4, 8, 12)),
    "cleaned": Setting("Clean", "Whether to clean the samples before measuring.", choices=SWITCH),
    "equations": Setting("Equations", "What each band is divided by.", choices=("original", "revised", "proposed")),
}
PREPARATION = {
    "notch": Setting(
        "Remove mains hum", "Removes mains hum: true finds it, or give its frequency in Hz.", usual=SWITCH
    ),
    "reference": Setting(
        "New reference",
        "What all channels are measured against: average, or named channels.",
        usual=(None, "average"),
        holds="names",
    ),
    "blinks": Setting("Blinks", "Whether blinks are corrected by ICA, or rejected.", choices=(None, "ica", "reject")),
    "bad_channels": Setting(
        "Faulty channels", "What becomes of flat, railed or very noisy channels.", choices=(None, "drop", "interpolate")
    ),
    "bad": Setting("Also bad", "More channels to treat as bad.", holds="names"),
}
_DATA = {
    "channels": Setting("Channels", "The channels to measure; none is the paper's, or else all.", holds="names"),
    "bands": Setting("Bands", "Limits in Hz, in place of the standard ones.", holds="bands"),
    "target": Setting("Label to compare", "A column of the cohort; none is the first that suits.", holds="name"),
    "condition": Setting("Condition", "The one to use where the label is the subject's, or all.", holds="name"),
    "subject": Setting("Subject", "Whose recordings; none is the first.", holds="name"),
    "groups": Setting("Groups", "The label's values, from lowest to highest.", holds="names"),
    "states": Setting("States", "The relaxed and the task value of the label.", holds="names"),
    "levels": Setting("Levels", "The label's values to compare, first the baseline.", holds="names"),
    "covariates": Setting("Allow for", "Columns of the table that could be behind a finding.", holds="names"),
    "outside": Setting("Outside score", "A column of scores to compare the totals with.", holds="name"),
}
_CHECKING = {
    "folds": Setting("Folds", "The parts that are held out in turn.", limits=(2, inf), usual=(3, 5)),
    "permutations": Setting("Shuffles", "How often the labels are dealt.", limits=(19, 1_000_000), usual=(99, 499)),
    "seed": Setting("Seed", "Starts everything that is random.", limits=(0, 2**32 - 1), usual=(0, 1, 2)),
    "check": Setting("Check", "Whether to run the checked side too.", choices=SWITCH),
}
SIMULATOR = {
    "effect": Setting("Planted effect", "1 is a strong one, and 0 is none.", limits=(0, 3)),
    "subjects": Setting("Subjects", "How many are simulated; none is the paper's number.", limits=(1, 1000)),
    "duration_s": Setting("Duration", "Of each simulated recording; none is the paper's.", "s", (2, 3600)),
}

SETTINGS = PROCESSING | _DATA | _CHECKING
