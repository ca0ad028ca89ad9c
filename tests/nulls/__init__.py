"""Every check against every hard null, on eegmat's signals. Run it with `python -m tests.nulls`."""
