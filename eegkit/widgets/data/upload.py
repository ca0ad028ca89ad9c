"""The upload button, and the private folder that its files go to."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ...errors import EEGKitError
from ...io.cohorts.uploads import store_upload
from ...io.limits import MAX_UPLOAD_BYTES
from ..engine.step import Waiting
from .browser_folder import Locker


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
        locker = self._locker.existing
        return next(locker.glob("*/upload"), None) if locker else None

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
        older, staging = self.latest(), Path(tempfile.mkdtemp(dir=self._locker.make())) / "arriving"
        staging.mkdir()
        try:
            store_upload(dict(received), staging)
        except EEGKitError:
            shutil.rmtree(staging.parent)
            raise
        if older:
            shutil.rmtree(older.parent, ignore_errors=True)
        staging.rename(staging.with_name("upload"))
