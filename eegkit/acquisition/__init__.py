"""Recording from a headset: its samples on one clock with the cues, on disk as they arrive."""

__all__: list[str] = []
