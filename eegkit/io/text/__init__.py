"""Text as people save it: encodings, separators, header blocks, clocks and tables."""
