"""The data model: recordings, channels, bands, labels, settings and notices."""
