"""A control for uploading one table."""

from pathlib import Path

from ...errors import EEGKitError
from ..data.upload import Upload
from ..engine.step import Waiting
from .control import Control


class TableFile(Control):
    """A button that takes a CSV or Excel file. A step gets the control itself, and asks it for the `path`.

    Parameters
    ----------
    label
        What the page calls it.
    """

    def __init__(self, label: str) -> None:
        self._upload = Upload(lambda: self.on_change())
        self._upload.widget.multiple = False
        super().__init__(label, self._upload.widget, default=())
        self.widget.unobserve(self._changed, "value")

    @property
    def value(self) -> "TableFile":
        return self

    def set(self, value: object) -> None:
        """Only the user can choose a file, so a reset leaves it."""

    def path(self) -> Path | None:
        """The uploaded file, or None while there is none."""
        try:
            files = [path for path in self._upload.folder().rglob("*") if path.is_file()]
        except Waiting:
            return None
        if len(files) != 1:
            raise EEGKitError(f"The upload holds {len(files)} files. Choose one table.")
        return files[0]
