"""Choosing, uploading and describing the data of a page."""
