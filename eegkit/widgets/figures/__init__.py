"""Plots and drawings on the page."""
