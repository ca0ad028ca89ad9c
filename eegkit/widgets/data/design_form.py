"""A form in which users say whose each file is, and which file, mark or stretch is which condition."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from ...analysis.choosing import targets
from ...cohort import Cohort
from ...cohort.rows import is_trial
from ...core.notices import Notice, notice_of
from ...core.roles import GUESSES
from ...errors import EEGKitError
from ...io.cohorts.opening import bare_folder_of, with_epochs_apart
from ...io.cohorts.stretches import split_at_stretches
from ...io.cohorts.trials import lasting, marks_of, split_at_marks
from ..controls import as_number
from ..page.panel import set_class
from .files_form import FilesForm
from .form_parts import Changes, grid, plain
from .roles_form import RolesForm

_MOST_SEARCHED = 60  # files, for marks
_MOST_MARKS = 24
_MOST_SUGGESTED = 8
_SHORTEST_SUGGESTED_S = 2.0  # one window of a spectrum
Applied = tuple[Cohort, dict[str, Any], bool]


class DesignForm:
    """`fit` fills it in with suggestions for a cohort, and `apply` gives the cohort that it describes."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._changes = changes = Changes(on_change)
        self.roles, self.file_list = RolesForm(changes), FilesForm(changes)
        self.marks: dict[str, ipw.Text] = {}
        self.rows_from = changes.watched(ipw.ToggleButtons(options=["files", "marks"], description="Conditions from"))
        self.trial_s = changes.text("A mark lasts (s)", hint="until the next")
        self.is_right = changes.watched(ipw.Checkbox(description="I have checked this, and it is right", indent=False))
        self._applied: tuple[str, Applied] | None = None
        self._marks_box = ipw.VBox()
        self._bar = ipw.Box([self.rows_from, self.trial_s], _dom_classes=["ek-design-bar"])
        parts = [self.roles.widget, self.file_list.widget, self._bar, self._marks_box, self.is_right]
        self.widget = ipw.VBox(parts, _dom_classes=["ek-design", "ek-hidden"])

    @property
    def files(self) -> dict[str, dict[str, ipw.Text]]:
        """The fields of each file on show."""
        return self.file_list.fields

    def fit(self, cohort: Cohort) -> None:
        bare, self._applied = bare_folder_of(cohort), None
        found = pd.DataFrame() if any(map(is_trial, cohort.table.to_dict("records"))) else _all_marks(cohort)
        counts = found["label"].value_counts(sort=False) if len(found) else pd.Series()
        counts = counts[counts.index.isin(counts.nlargest(_MOST_MARKS).index)] if len(counts) else counts
        are_states = 1 < len(counts) <= _MOST_SUGGESTED and found["duration"].median() >= _SHORTEST_SUGGESTED_S
        with self._changes.filling():
            self.roles.fit(bare.guess if bare else None)
            self.file_list.clear()
            self.marks = {
                label: self._changes.text(f"Condition of mark {label}", label, "leave out")
                for label in map(str, counts.index)
            }
            lines = [[plain(label), plain(counts[label]), field] for label, field in self.marks.items()]
            self._marks_box.children = [grid(["Mark", "Times", "Its condition"], lines, "3fr 2fr 6fr")]
            self.rows_from.value = "marks" if are_states and not targets(self._read(cohort, is_cut=True)) else "files"
            self.trial_s.value, self.is_right.value = "", False
        set_class(self._bar, "ek-hidden", not self.marks)
        set_class(self.is_right, "ek-hidden", not any(notice_of(note).kind in GUESSES for note in cohort.notes))

    def _inputs(self) -> dict[str, Any]:
        return {
            field.description: field for field in (self.rows_from, self.trial_s, self.is_right, *self.marks.values())
        }

    def entries(self) -> dict[str, Any]:
        """What the user has entered, as plain data."""
        fields = {label: field.value for label, field in self._inputs().items()}
        return {"fields": fields, "roles": list(self.roles.stated.items()), "files": self.file_list.typed}

    def restore(self, entries: Mapping[str, Any]) -> None:
        """Fill in what `entries` gave on another page."""
        with self._changes.filling():
            for label, field in self._inputs().items():
                field.value = entries.get("fields", {}).get(label, field.value)
        self.roles.stated = {number: role for number, role in entries.get("roles", ()) if number in self.roles.choices}
        self.file_list.typed = dict(entries.get("files", {}))

    def _read(self, cohort: Cohort, *, is_cut: bool) -> Cohort:
        """The cohort as its names are read with the roles that were stated. The form then shows that reading."""
        if (bare := bare_folder_of(cohort)) is None:
            self.file_list.show(cohort.table, {})
            return cohort
        bare, notes = bare.told(self.roles.stated, is_cut=is_cut), list[Notice]()
        self.roles.show(bare.guess)
        taken = [file for file, subject in self.file_list.entered("subject").items() if subject]
        table = bare.rows(notes, taken=taken).reset_index(drop=True)
        cohort = with_epochs_apart(replace(cohort, table=table, notes=tuple(notes)))
        self.file_list.show(cohort.table, bare.sorted_out[1])
        return cohort

    def apply(self, cohort: Cohort) -> Applied:
        """The cohort, the arguments of `read_cohort` that cut it at its marks, and whether more was edited."""
        # Cutting reads every file, and the step also runs when only the preparation changes.
        if self._applied is None or self._applied[0] != repr(self.entries()):
            self._applied = repr(self.entries()), self._apply(cohort)
        return self._applied[1]

    def _apply(self, cohort: Cohort) -> Applied:
        by_marks = bool(self.marks) and self.rows_from.value == "marks"
        set_class(self._marks_box, "ek-hidden", not by_marks)
        set_class(self.trial_s, "ek-hidden", not by_marks)
        typed = {file: text for file, text in self.file_list.entered("stretches").items() if text}
        cohort = self._read(cohort, is_cut=by_marks or set(cohort.table["file"]) <= set(typed))
        cohort = cohort.with_table(self.file_list.applied(cohort.table))
        is_typed, options = cohort.table["file"].isin(typed), dict[str, Any]()
        parts = [cohort.with_table(cohort.table[~is_typed])] if not is_typed.all() else []
        if parts and by_marks:
            options = self._mark_options()
            parts = [split_at_marks(parts[0], **options)]
        if is_typed.any():
            own = cohort.table[is_typed]
            parts.insert(0, split_at_stretches(cohort.with_table(own), {file: typed[file] for file in own["file"]}))
        # Typing a condition or a stretch says nothing of who is who.
        settled = GUESSES if self.is_right.value or self.file_list.entered("subject") else ()
        notes = tuple(dict.fromkeys(n for part in parts for n in part.notes if notice_of(n).kind not in settled))
        designed = replace(cohort.with_table(pd.concat([part.table for part in parts])), notes=notes)
        return designed, options, bool(self.is_right.value or self.roles.stated or self.file_list.typed)

    def _mark_options(self) -> dict[str, Any]:
        marks = {label: field.value.strip() for label, field in self.marks.items() if field.value.strip()}
        if not marks:
            raise EEGKitError("Every mark is left out. Give one or more a condition.")
        trial_s = as_number(self.trial_s.value, "length of a mark")
        return {"marks": marks} | ({} if trial_s is None else {"trial_s": trial_s})


def _all_marks(cohort: Cohort) -> pd.DataFrame:
    """The marks of the first files, with how long each would last."""
    found = []
    for row in cohort.table.head(_MOST_SEARCHED).to_dict("records"):
        try:
            marks = marks_of(cohort, row)
        except EEGKitError:
            continue  # Reading its samples will say why.
        if len(marks):
            found.append(lasting(marks, np.inf, None)[["label", "duration"]])
    return pd.concat(found) if found else pd.DataFrame()
