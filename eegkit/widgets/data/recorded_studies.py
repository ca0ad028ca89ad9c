"""Whether a page may connect a headset, and where its reader's recorded studies lie."""

import os
import re
from pathlib import Path

from ..._util import environment
from ...errors import EEGKitError, listing
from ...io.limits import MAX_UPLOAD_BYTES
from ...io.paths import locate
from ..engine.step import Waiting
from ..page.address import is_dashboard
from .browser_folder import Locker

_STUDY = re.compile(r"\w([\w .-]{0,38}\w)?")
_IN_LOCKER = "recordings"


def may_use_headsets() -> bool:
    """Only on the reader's own machine. A dashboard cannot tell who reaches it, so its server has to say."""
    if (said := os.environ.get(environment.HEADSETS)) is not None:
        return said == "1"
    return not is_dashboard() and environment.HUB_USER not in os.environ


class RecordedStudies:
    """A folder for each. Those of a visitor are private to their browser, and go when its upload would."""

    def __init__(self, locker: Locker) -> None:
        self._locker = locker
        self.are_passing = is_dashboard() and not may_use_headsets()

    def _root(self) -> Path | None:
        if self.are_passing:
            return self._locker.existing and self._locker.existing / _IN_LOCKER
        return Path(os.environ.get(environment.RECORDINGS) or "~/eegkit-recordings").expanduser().absolute()

    def _takes(self) -> list[Path]:
        """The newest last."""
        root = self._root()
        return sorted(root.glob("*/*.bdf"), key=lambda path: path.stat().st_mtime) if root else []

    def to_record_in(self, study: str) -> Path:
        if not _STUDY.fullmatch(study):
            raise EEGKitError(f"{study!r} cannot name a study's folder. Use up to 40 letters, digits and spaces.")
        if self.are_passing and sum(path.stat().st_size for path in self._takes()) > MAX_UPLOAD_BYTES:
            raise EEGKitError(
                f"This server keeps {MAX_UPLOAD_BYTES >> 20} MB of recordings for a browser, and you have reached "
                "that. Close the browser to start afresh, or run the kit on your own computer."
            )
        return locate(self._root() or self._locker.make() / _IN_LOCKER, study, "The study's name")

    def recorded(self, study: str = "") -> Path:
        """The folder of a study that has recordings; by default, of the one last added to."""
        folders = {path.parent.name.casefold(): path.parent for path in reversed(self._takes())}
        if not folders:
            raise Waiting("Nothing has been recorded yet. “Record your own” and lesson 8 do that, also with a replay.")
        if study and study.casefold() not in folders:
            raise Waiting(f"There is no study {study}. There are: {listing(each.name for each in folders.values())}.")
        return folders[study.casefold()] if study else next(iter(folders.values()))
