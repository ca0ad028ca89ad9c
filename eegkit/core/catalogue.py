"""The names of the analyses and the data sets. It imports nothing, so that the command's help is quick."""

# The published methods, each a module of `eegkit.methods`.
PAPERS = ("power_ratios", "spectral_centroid", "calmness", "band_search", "eiq")
# The module that holds each analysis's record, as ``ANALYSIS``.
HOMES = {name: f"methods.{name}" for name in PAPERS} | {
    "contrast": "experiments.contrasts",
    "correlate": "experiments.correlations",
    "check": "experiments.checking",
    "decode": "experiments.decoding",
}
# Those that the command line and sweeps offer.
OFFERED = (*PAPERS, "contrast", "check", "correlate")
# The public data sets, by their names on the command line and in the pages.
PUBLIC = ("eegmat", "eegmmidb", "eegmmidb-eyes")
# The three tests of Kadam et al., which the battery gives and the EIQ scores.
TESTS = ("memory", "arithmetic", "linguistic")
