"""Steps that depend on each other by argument name, and keeping them up to date."""
