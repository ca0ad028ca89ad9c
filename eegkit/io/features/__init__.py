"""The reading of a table of features: who, what and when, and which columns are measurements."""

from .assembling import FeatureTable, read_features

__all__ = ["FeatureTable", "read_features"]
