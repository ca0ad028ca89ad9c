"""Imported by a waiting kernel, so that a visitor's first plot does not pay for imports and first calls."""

from importlib import import_module

import holoviews as hv

from .. import datasets, plots
from ..analysis import find
from ..analysis.results import netcdf_bytes
from ..core.catalogue import OFFERED
from ..signal import spectra

for _method in OFFERED:
    find(_method)
for _module in ("eegkit.course.exercises", "ipykernel.debugger", "sklearn.model_selection"):
    import_module(_module)
_psd = spectra.welch(datasets.simulate(duration_s=4).load(0, "Cz"))
hv.render(plots.spectrum(_psd, "", bands={"alpha": (8, 13)}))
netcdf_bytes(find("power_ratios").run(datasets.simulate("iq", subjects=12, duration_s=8), permutations=19))
