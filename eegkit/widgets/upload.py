"""The upload button, and the private folder that its files go to."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ..errors import EEGKitError
from ..io.cohorts.uploads import store_upload
from ..io.limits import MAX_UPLOAD_BYTES
from .steps import Waiting


class Upload:
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._received: list[tuple[str, memoryview]] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self.widget = ipw.FileUpload(multiple=True, description="Choose files", _dom_classes=["ek-button", "ek-upload"])
        self.widget.observe(self._uploaded, "value")

    def _uploaded(self, change: Any) -> None:
        if change["new"]:
            self._received = [(file["name"], file["content"]) for file in change["new"]]
            self.widget.value = ()
            self._on_change()

    def folder(self) -> Path:
        """Where the latest upload is."""
        if self._received:
            received, self._received = self._received, []
            if len(dict(received)) < len(received):
                raise EEGKitError("Two of the files have the same name. Rename one, or zip each folder.")
            # Only this kernel's user can open the folder, and it goes when it is replaced or the kernel ends.
            folder = tempfile.TemporaryDirectory(prefix="eegkit-")
            (Path(folder.name) / "upload").mkdir()
            try:
                store_upload(dict(received), Path(folder.name) / "upload")
            except EEGKitError:
                folder.cleanup()
                raise
            if self._folder:
                self._folder.cleanup()
            self._folder = folder
        if self._folder is None:
            raise Waiting(
                "Choose one recording or many at once, with any companion or events files, or a zip of a study; "
                f"up to {MAX_UPLOAD_BYTES >> 20} MB. They stay private to this page."
            )
        return Path(self._folder.name) / "upload"
