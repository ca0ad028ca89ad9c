"""Each method from the command line at its paper's size, imports included."""

from .measure import in_new_process

JOBS = [
    *(
        (method, data)
        for method in ("power-ratios", "spectral-centroid", "calmness", "band-search", "eiq")
        for data in ("simulated", "eegmat")
    ),
    ("band-search", "eegmmidb"),
    ("band-search", "simulated", "--set", "check=false"),
    ("eiq", "simulated", "--set", "check=false"),
]


def main():
    for method, *data in JOBS:
        seconds, peak, _ = in_new_process("-m", "eegkit", "run", method, "--data", *data)
        print(f"{method} on {' '.join(data)}: {seconds:.1f} s, {peak:.0f} MB", flush=True)
