"""Results and lessons as HTML that needs no kernel."""
