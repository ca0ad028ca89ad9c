"""Every setting's meaning, unit and range. Its default stands in the signature of the function that takes it."""

from math import inf

from .setting import Setting

_SWITCH = (False, True)

_PROCESSING = {
    "window_s": Setting("Window", "The length of Welch's windows.", "s", (0, inf), usual=(1, 2, 4)),
    "keep_s": Setting("Keep", "How much clean signal is used of each recording.", "s", (0, inf), usual=(10, 30, 150)),
    "threshold": Setting(
        "Cleaning limit", "Seconds above it are rejected; auto fits it, none is no limit.", "µV", usual=(50, 100, 200)
    ),
    "sfreq": Setting("Rate", "The rate that recordings are brought to.", "Hz", (1, 100_000), usual=(128, 256)),
    "piece_s": Setting("Piece", "The length of the pieces that are classified.", "s", (0, inf), usual=(2, 5, 10)),
    "pieces": Setting("Pieces", "The most that are taken from one recording.", limits=(1, inf), usual=(4, 8, 12)),
    "cleaned": Setting("Clean", "Whether to clean the samples before measuring.", choices=_SWITCH),
}
_POWER_RATIOS = {
    "equations": Setting("Equations", "What each band is divided by.", choices=("original", "revised", "proposed")),
    "filter": Setting("Filter", "How the band-pass filters are designed.", choices=("hamming", "equiripple")),
    "order": Setting("Order", "The filters' even order; none is the paper's.", limits=(4, 5000), usual=(74, 300, 1264)),
    "transition": Setting("Transition", "From pass band to stop band.", "Hz", (0.001, inf), usual=(0.2, 0.4, 0.6)),
}
_CENTROID = {
    "snr_db": Setting(
        "SNR", "How far a copy's noise lies below its signal.", "dB", (-60, 200), slider=(-10, 40, 5), usual=(0, 10, 30)
    ),
    "group_size": Setting(
        "Fill each group to", "Samples a group, with copies.", limits=(0, 1000), slider=(0, 100, 10), usual=(0, 40, 80)
    ),
    "max_k": Setting("Most neighbours", "The largest k that is tried.", limits=(1, 50), usual=(1, 5, 9)),
    "iqr": Setting(
        "Outlier limit",
        "How far outside its group's box a centroid may lie.",
        "IQR",
        (0, inf),
        slider=(1.0, 5.0, 0.5),
        usual=(1.5, 3, 5),
    ),
    "shuffle": Setting("Shuffle the labels", "Whether to deal the labels at random.", choices=_SWITCH),
}
_CALMNESS = {
    "radius": Setting(
        "Radius r",
        "How far a candidate centre's pull reaches.",
        "share of the range",
        (0.01, 10),
        slider=(0.15, 1.0, 0.05),
        usual=(0.3, 0.5, 0.7),
    ),
    "clusters": Setting("Clusters", "The levels of the index.", limits=(1, inf), slider=(2, 6, 1), usual=(2, 3, 4)),
    "fuzziness": Setting(
        "Fuzziness m", "How much clusters overlap.", limits=(1.05, 10), slider=(1.1, 4.0, 0.1), usual=(1.5, 2, 3)
    ),
    "trim_s": Setting(
        "Drop at each end", "What is cut off each recording.", "s", (0, inf), slider=(0, 25, 5), usual=(0, 5, 15)
    ),
    "z_limit": Setting("Limit of |Z|", "What every cluster has to reach.", limits=(0, inf), usual=(1.5, 2, 2.5)),
}
_BAND_SEARCH = {
    "generations": Setting(
        "Generations", "How long the search runs.", limits=(1, 100_000), slider=(10, 500, 10), usual=(10, 30, 90)
    ),
    "crossover": Setting("Crossover", "How two parents mix.", choices=("two-point", "heuristic", "uniform")),
    "population": Setting("Chromosomes", "The size of a generation.", limits=(2, 1000), usual=(15, 20)),
    "crossover_rate": Setting("Crossover rate", "The chance that parents mix.", limits=(0, 1), usual=(0.5, 0.9)),
    "mutation_rate": Setting("Mutation rate", "The chance that a gene is redrawn.", limits=(0, 1), usual=(0.01, 0.1)),
    "step_s": Setting("Step", "From one window to the next.", "s", (0.01, inf), usual=(0.1, 0.5, 1)),
    "hidden": Setting(
        "Hidden layers", "The sizes of the perceptron's hidden layers.", usual=((5,), (11, 5)), holds="values"
    ),
}
_EIQ = {
    "features": Setting("Features", "What is taken from the wavelets.", choices=("details", "packets", "best-basis")),
    "ridge": Setting(
        "Ridge λ", "The penalty on the last weights.", limits=(1e-15, inf), usual=(1e-8, 0.01, 1.0, 100.0)
    ),
    "level": Setting("Level", "The depth of the transform.", limits=(1, 10), slider=(1, 6, 1), usual=(3, 4, 5)),
    "wavelet": Setting("Wavelet", "A discrete wavelet from PyWavelets.", usual=("db8", "db4", "sym5", "haar")),
    "layers": Setting("Autoencoders", "The size of each autoencoder.", usual=((500,), (500, 500)), holds="values"),
    "units": Setting(
        "Units a layer", "The last hidden layer's size.", limits=(1, 20_000), slider=(50, 800, 50), usual=(100, 500)
    ),
    "sparsity": Setting("Sparsity μ", "The autoencoders' L1 penalty.", limits=(0, inf), usual=(1e-3, 1.0, 100.0)),
    "iterations": Setting("Iterations", "The steps of FISTA.", limits=(1, 1_000_000), usual=(10, 50)),
}
_PREPARATION = {
    "notch": Setting(
        "Remove mains hum", "Removes mains hum: true finds it, or give its frequency in Hz.", usual=_SWITCH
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
    "levels": Setting("Levels", "The label's two values, first the baseline.", holds="names"),
    "outside": Setting("Outside score", "A column of scores to compare the totals with.", holds="name"),
}
_CHECKING = {
    "folds": Setting("Folds", "The parts that are held out in turn.", limits=(2, inf), usual=(3, 5)),
    "permutations": Setting("Shuffles", "How often the labels are dealt.", limits=(19, 1_000_000), usual=(99, 499)),
    "seed": Setting("Seed", "Starts everything that is random.", limits=(0, 2**32 - 1), usual=(0, 1, 2)),
    "check": Setting("Check", "Whether to run the checked side too.", choices=_SWITCH),
    "model": Setting("Model", "A scikit-learn classifier, from Python only.", holds="object"),
    "test_on": Setting("Test on", "Another cohort or table to score on.", holds="object"),
}
_SIMULATOR = {
    "effect": Setting("Planted effect", "1 is a strong one, and 0 is none.", limits=(0, 3)),
    "subjects": Setting("Subjects", "How many are simulated; none is the paper's number.", limits=(1, 1000)),
    "duration_s": Setting("Duration", "Of each simulated recording; none is the paper's.", "s", (2, 3600)),
}

SETTINGS = (
    _PROCESSING | _POWER_RATIOS | _CENTROID | _CALMNESS | _BAND_SEARCH | _EIQ | _PREPARATION | _DATA | _CHECKING
) | _SIMULATOR
# Where an analysis means something else by a name, or allows less.
EXCEPTIONS = {
    "band_search": {
        "window_s": Setting(
            "Window", "The length of the sliding windows; none suits the data.", "s", (1, 60), usual=(1, 2, 4)
        ),
        "folds": Setting("Folds", "The parts that are held out in turn.", limits=(3, inf), usual=(3, 4)),
        "permutations": Setting("Shuffles", "How often the labels are dealt.", limits=(19, 10_000), usual=(19, 99)),
    },
    "contrast": {"window_s": Setting("Window", "The length of Welch's windows.", "s", (0.1, 60), usual=(1, 2, 4))},
    "check": {
        "piece_s": Setting("Piece", "The length of the pieces that are classified.", "s", (0.5, inf), usual=(2, 5, 10)),
        "folds": Setting("Folds", "The parts of each split.", limits=(2, 100), usual=(3, 5)),
        "features": Setting("Features", "A table's columns; or, from Python, a function of a piece.", holds="names"),
    },
}
