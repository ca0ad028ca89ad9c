"""From a recording to a cleaner one, and on to waves, spectra and wavelets."""
