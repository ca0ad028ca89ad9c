"""The upload button, and the private folder that its files go to."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ..._util.files import move, writing
from ...errors import EEGKitError
from ...io.cohorts.uploads import store_upload
from ...io.limits import MAX_UPLOAD_BYTES
from ..engine.step import Waiting
from .browser_folder import Locker

_DIGITS = 6  # of the number with which the name of an upload's folder begins


class Upload:
    """With the browser's ``locker``, the files are there for its other pages too."""

    def __init__(self, on_change: Callable[[], None], locker: Locker | None = None) -> None:
        self._on_change, self._locker = on_change, locker or Locker()
        self._received: list[tuple[str, memoryview]] = []
        self.widget = ipw.FileUpload(multiple=True, description="Choose files", _dom_classes=["ek-button", "ek-upload"])
        self.widget.observe(self._uploaded, "value")

    def _uploaded(self, change: Any) -> None:
        if change["new"]:
            self._received = [(file["name"], file["content"]) for file in change["new"]]
            self.widget.value = ()
            self._on_change()

    def latest(self) -> Path | None:
        return max(self._stored(), default=None)

    def _stored(self) -> list[Path]:
        """There can be several, since Windows does not delete a file that is in use. They sort by age."""
        locker = self._locker.existing
        return list(locker.glob("*/upload")) if locker else []

    def folder(self) -> Path:
        """Where the latest upload is."""
        if self._received:
            received, self._received = self._received, []
            self._store(received)
        if (folder := self.latest()) is None:
            raise Waiting(
                "Choose one recording or many at once, with any companion or events files, or a zip of a study; "
                f"up to {MAX_UPLOAD_BYTES >> 20} MB. They stay private to this browser, and go soon after you leave."
            )
        return folder

    def _store(self, received: list[tuple[str, memoryview]]) -> None:
        if len(dict(received)) < len(received):
            raise EEGKitError("Two of the files have the same name. Rename one, or zip each folder.")
        # Each upload has a folder of its own, so that nothing remembered of the last one is taken for it.
        older = self._stored()
        number = int(max(older).parent.name[:_DIGITS]) + 1 if older else 0
        with writing("the upload"):
            place = Path(tempfile.mkdtemp(prefix=f"{number:0{_DIGITS}}", dir=self._locker.make()))
            try:
                (staging := place / "new").mkdir()
                store_upload(dict(received), staging)
                move(staging, place / "upload")
            except BaseException:
                shutil.rmtree(place, ignore_errors=True)
                raise
        for folder in older:
            shutil.rmtree(folder.parent, ignore_errors=True)
