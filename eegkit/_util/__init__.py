"""Tools that know nothing of EEG."""
