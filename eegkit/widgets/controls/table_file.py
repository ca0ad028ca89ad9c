"""A control for uploading one table."""

from pathlib import Path

from ...errors import EEGKitError
from ...io.features.table_files import open_table
from ..data.upload import Upload
from ..engine.step import Waiting
from .control import Control

_MOST_OFFERED = 50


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
        self._listed: Path | None = None
        self._titles: list[str] = []
        self._with_names: list[str] = []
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

    def titles(self, *, of_names: bool = False) -> list[str]:
        """The titles of the uploaded table's columns, for other controls to offer.

        With ``of_names``, those that could hold labels, people or trials come first, and a long list is cut short.
        """
        if (path := self.path()) != self._listed:
            columns = [] if path is None else open_table(path, []).columns
            varied = [column for column in columns if column.count > 1]
            varied.sort(
                key=lambda column: (column.is_numeric and not column.is_whole, min(column.count, _MOST_OFFERED))
            )
            self._listed, self._titles = path, [column.title for column in columns]
            self._with_names = [column.title for column in varied[:_MOST_OFFERED]]
        return list(self._with_names if of_names else self._titles)
