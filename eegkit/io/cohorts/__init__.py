"""Where the rows of a cohort come from, and how their signals are loaded."""
