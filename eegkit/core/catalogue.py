"""The names of the analyses and the data sets. It imports nothing, so that the command's help is quick."""

# The simulated study that is shaped like each method's paper.
STUDY_OF = {
    "power_ratios": "iq",
    "spectral_centroid": "learning_styles",
    "calmness": "calmness",
    "band_search": "mental_tasks",
    "eiq": "eiq",
}
# The kit's own analyses, with the simulated study that each starts on.
OWN_ANALYSES = {"contrast": "eyes", "check": "calmness"}
# The public data sets, by their names on the command line and in the pages.
PUBLIC = ("eegmat", "eegmmidb", "eegmmidb-eyes")
# The three tests of Kadam et al., which the battery gives and the EIQ scores.
TESTS = ("memory", "arithmetic", "linguistic")
