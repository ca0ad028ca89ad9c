"""Telling a page that the kit wrote, and that nobody has changed since, from any other."""

import hashlib
import re
from pathlib import Path

_SEAL = re.compile(rb"<!-- eegkit page ([0-9a-f]{64}) -->")
# The first two releases sealed nothing, so these words of theirs are fixed.
_OLD_START, _OLD_END = b'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">', b"</body></html>"
_OLD_LESSON = re.compile(rb'<body>\s*<p class="ek-note">A still copy of [^<]*, made by eegkit ')
_OLD_REPORT = b"<summary>The Python lines that reproduce this</summary>"
_OLD_TYPED_ANSWER = b'<p class="ek-typed">'


def digest(content: bytes) -> str:
    """Of a text, whichever line ends git on Windows has given it."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def with_comment(page: str, comment: str) -> str:
    before, end, after = page.rpartition("</body>")
    return "".join([before, f"<!-- {comment} -->", end, after])


def sealed(page: str) -> str:
    """The page with a comment that holds its own digest."""
    return with_comment(page, f"eegkit page {digest(page.encode())}")


def is_own_page(path: Path) -> bool:
    """A page that was saved from a dashboard is its reader's, since nothing could write its answers again."""
    content = path.read_bytes()
    if seals := list(_SEAL.finditer(content)):
        return seals[-1][1].decode() == digest(content[: seals[-1].start()] + content[seals[-1].end() :])
    is_whole = content.startswith(_OLD_START) and content.endswith(_OLD_END)
    is_lesson = bool(_OLD_LESSON.search(content)) and _OLD_TYPED_ANSWER not in content
    return is_whole and (is_lesson or _OLD_REPORT in content)
