"""Text files that hold several runs of a recorder, each below its own header, with comments beside the samples."""

import re

from ..limits import MAX_HEADER_LINES

_SAMPLES = re.compile(r'[\s"]*[-+.]?\d[^a-df-z]{0,5}(?:[\t,;|\d]|$)', re.I)
_KEY = re.compile(r'[\s"#%]*([a-z][^=:\t,;|"]*)', re.I)
_COMMENT = re.compile(r'[\t,;| ]+"?#(?:\*|\d+) ')


def _key(line: str) -> str:
    return match[1].strip().casefold() if (match := _KEY.match(line)) else ""


def block_starts(lines: list[str]) -> list[int]:
    """The first line of each block: 0, and wherever a line of the first header comes again after samples."""
    first = next((i for i, line in enumerate(lines[: MAX_HEADER_LINES + 1]) if _SAMPLES.match(line)), 0)
    keys = {_key(line) for line in lines[:first]} - {"", "nan"}
    starts, previous = [0], first
    for i in range(first, len(lines) if keys else 0):
        if not lines[i][:1].isdigit() and _key(lines[i]) in keys:
            if any(map(_SAMPLES.match, lines[previous:i])):
                starts.append(i)
            previous = i
    if len(starts) > 1 and not any(map(_SAMPLES.match, lines[starts[-1] :])):
        starts.pop()
    return starts


def take_comments(lines: list[str]) -> list[tuple[int, str]]:
    """Cut LabChart's comments (``#* eyes shut``) off the rows of samples. Returns their line numbers and texts."""
    comments = []
    for i, line in enumerate(lines):
        if "#" in line and _SAMPLES.match(line):
            lines[i], *texts = _COMMENT.split(line)
            comments += [(i + 1, text.strip(' \t,;|"').replace('""', '"')) for text in texts]
    return [(number, text) for number, text in comments if text]
