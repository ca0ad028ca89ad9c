"""What a BDF file that the kit has recorded says of who and what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...errors import EEGKitError

_VERSION = 1
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NOBODY = "REPLAY_no_person"
_FIELDS = re.compile(r"(\S+) X X (\S+) +Startdate \S+ (\w+) X eegkit-(\d+) (\S+) (blocks|tests) *")
TRIAL_PARTS = ("test", "question", "label", "answer")


def trial_mark(event: Mapping[str, object]) -> str:
    """MNE can then select by any of the parts.

    >>> trial_mark({"onset": 4.0, "test": "memory", "question": 1, "label": "high", "answer": "yynny"})
    'memory/1/high/yynny'
    """
    return "/".join(str(event[part])[:12] for part in TRIAL_PARTS)


@dataclass(frozen=True)
class TakeHeader:
    """``take`` is a random word by which a copy is known. The marks are of the ``kind`` "blocks" or "tests"."""

    code: str
    board: str
    kind: str
    is_replay: bool
    take: str

    def fields(self, start: datetime) -> tuple[str, str]:
        """EDF+'s fields for the patient and the recording, where X is what is not told."""
        day = f"{start:%d}-{_MONTHS[start.month - 1]}-{start:%Y}"
        return (
            f"{self.code} X X {_NOBODY if self.is_replay else 'X'}",
            f"Startdate {day} {self.take} X eegkit-{_VERSION} {self.board} {self.kind}",
        )


def take_header(path: Path) -> TakeHeader | None:
    """None for any other file."""
    if path.suffix.lower() != ".bdf":
        return None
    try:
        with path.open("rb") as file:
            found = _FIELDS.fullmatch(file.read(168)[8:].decode("latin-1"))
    except OSError:
        return None  # Reading its samples will say why.
    if not found:
        return None
    code, name, take, version, board, kind = found.groups()
    if int(version) > _VERSION:
        raise EEGKitError(f"{path.name} was recorded by a later eegkit. Upgrade to read it.", about=path.name)
    return TakeHeader(code, board, kind, name == _NOBODY, take)
