"""Assignments for marks: an nbgrader course in which every student has data of their own."""

__all__: list[str] = []
