"""Recording in a page: the headset, its live view, and the stage that cues blocks."""
