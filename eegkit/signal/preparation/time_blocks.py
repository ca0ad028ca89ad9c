"""Mixing channels a stretch at a time, since a product with a whole recording would take several times its memory."""

_BLOCK_SAMPLES = 2**17  # over all channels


def time_blocks(channels: int, length: int) -> list[slice]:
    step = max(1, _BLOCK_SAMPLES // channels)
    return [slice(start, start + step) for start in range(0, length, step)]
