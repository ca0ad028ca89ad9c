"""Saying whose single files are, and which condition or stretches they hold. A search finds them among hundreds."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import ipywidgets as ipw
import pandas as pd

from ...cohort.rows import is_trial
from ...errors import EEGKitError
from ..page.panel import set_class
from .form_parts import Changes, grid, plain

COLUMNS = ("subject", "condition", "stretches")
_MOST_SHOWN = 30
_FEW = 8  # files need no search
_EXAMPLE = "0-60 open, 60-120 closed"


class FilesForm:
    """``typed`` holds what the user has entered, by file and column, also for files that are not on show."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self.typed: dict[str, dict[str, str]] = {}
        self.fields: dict[str, dict[str, ipw.Text]] = {}
        self._read: dict[str, dict[str, str | None]] = {}  # None where a file's rows differ, or it is cut already
        self._left_out: Mapping[str, str] = {}
        self.search = ipw.Text(description="Files with", placeholder="any name", continuous_update=False)
        self.search.observe(lambda _: self._lay_out(), "value")
        self.for_all = {
            column: changes.text(f"{column.capitalize()} for all these files", keep=partial(self._keep_for_all, column))
            for column in COLUMNS
        }
        self._grid = ipw.VBox()
        self._bar = ipw.Box([self.search], _dom_classes=["ek-design-bar"])
        self.widget = ipw.VBox([self._bar, self._grid])

    def clear(self) -> None:
        self.typed, self.fields, self._read = {}, {}, {}
        self.search.value = ""

    def show(self, table: pd.DataFrame, left_out: Mapping[str, str]) -> None:
        """Fill in the reading. The files that it leaves out come first, to be taken in by naming their person."""
        read: dict[str, dict[str, str | None]] = {file: dict.fromkeys(COLUMNS, "") for file in left_out}
        for file, rows in table.reindex(columns=[*dict.fromkeys([*table, "condition"])]).groupby("file", sort=False):
            values = {column: rows[column].fillna("").astype(str).unique() for column in ("subject", "condition")}
            read[str(file)] = {column: own[0] if len(own) == 1 else None for column, own in values.items()}
            read[str(file)]["stretches"] = None if len(rows) > 1 or is_trial(rows.iloc[0].to_dict()) else ""
        is_same = list(read) == list(self._read) and left_out == self._left_out
        self._read, self._left_out = read, left_out
        # New fields would take the cursor away from whoever is typing.
        self._fill() if is_same else self._lay_out()

    def _found(self) -> list[str]:
        words = self.search.value.casefold().split()
        return [file for file in self._read if all(word in file.casefold() for word in words)]

    def _lay_out(self) -> None:
        found = self._found()
        self.fields = {
            file: {
                column: self._changes.text(f"{column.capitalize()} of {file}", keep=partial(self._keep, file, column))
                for column in COLUMNS
            }
            for file in found[:_MOST_SHOWN]
        }
        self._fill()
        rows: list[list[Any]] = [[plain(file), *fields.values()] for file, fields in self.fields.items()]
        if len(found) > 1:
            rows.insert(0, [plain(f"All {len(found)} of these", "ek-title"), *self.for_all.values()])
        self._grid.children = [
            grid(["File", "Whose is it?", "Condition", "Or its stretches, in seconds"], rows, "3fr 2fr 2fr 4fr")
        ]
        if len(found) > _MOST_SHOWN or not found:
            rest = f"And {len(found) - _MOST_SHOWN} more. Search above to see them." if found else "No file has that."
            self._grid.children += (plain(rest, "ek-title"),)
        set_class(self._bar, "ek-hidden", len(self._read) <= _FEW)

    def _fill(self) -> None:
        with self._changes.filling():
            for field in self.for_all.values():
                field.value = ""
            for file, fields in self.fields.items():
                hints = {"subject": "left out", "stretches": self._left_out[file]} if file in self._left_out else {}
                for column, field in fields.items():
                    field.disabled = (read := self._read[file][column]) is None
                    field.value = self.typed.get(file, {}).get(column, read or "")
                    usual = (_EXAMPLE, "") if column == "stretches" else ("", "several")
                    field.placeholder = hints.get(column, usual[field.disabled])

    def _keep(self, file: str, column: str, text: str) -> None:
        self.typed.setdefault(file, {})[column] = text

    def _keep_for_all(self, column: str, text: str) -> None:
        # Files that are left out stay so, unless the search finds nothing else.
        for file in [file for file in self._found() if file not in self._left_out] or self._found():
            if self._read[file][column] is not None:
                self._keep(file, column, text)
        self._fill()

    def entered(self, column: str) -> dict[str, str]:
        """By file, what was typed in a column, with its spaces tidied."""
        return {file: " ".join(own[column].split()) for file, own in self.typed.items() if column in own}

    def applied(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with the people and conditions that were typed, and the files that were taken in."""
        subjects = self.entered("subject")
        taken = pd.DataFrame({"file": [file for file in self._left_out if subjects.get(file)]})
        if not self.typed:
            return table
        table = pd.concat([table, taken], ignore_index=True) if len(taken) else table.copy()
        for column in ("subject", "condition"):
            read = table[column] if column in table else pd.Series(None, table.index, object)
            typed = table["file"].map(self.entered(column))
            values = typed.astype(object).where(typed.notna(), read).replace("", None).astype("string")
            # "Open" and "open" are one condition, as in a cohort table.
            table[column] = (
                values.groupby(values.str.casefold()).transform("first").astype(object).where(values.notna(), None)
            )
        if (nameless := table["subject"].isna()).any():
            raise EEGKitError(f"Say whose {table['file'][nameless].iloc[0]} is. Any name or number will do.")
        return table.drop(columns="condition") if table["condition"].isna().all() else table
