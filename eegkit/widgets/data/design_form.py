"""A form in which users say whose each file is, and which file, mark or stretch is which condition."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from ...analysis.choosing import targets
from ...cohort import Cohort
from ...cohort.rows import is_trial
from ...errors import EEGKitError
from ...io.cohorts.trials import lasting, marks_of, split_at_marks, trials_of
from ...render import markup
from ..controls import as_number
from ..page.panel import set_class

_MOST_FILES = 60
_MOST_MARKS = 24
_MOST_SUGGESTED = 8
_SHORTEST_SUGGESTED_S = 2.0  # one window of a spectrum
_TIME = r"(\d+:\d\d(?:\.\d+)?|\d+(?:\.\d+)?)"
_STRETCH = re.compile(rf"{_TIME}\s*s?\s*(?:-|–|to)\s*{_TIME}(?:\s*s\b)?[\s:]+(\S.*)")


def parse_stretches(text: str, file: str) -> pd.DataFrame:
    """Stretches as people type them, in seconds or as minutes:seconds.

    >>> parse_stretches("0-60 open; 1:05 to 2:05 closed", "a.csv").to_numpy().tolist()
    [[0.0, 60.0, 'open'], [65.0, 60.0, 'closed']]
    """
    rows = []
    for part in filter(None, (part.strip() for part in re.split("[;,]", text))):
        match = _STRETCH.fullmatch(part)
        start, stop = (_seconds(match[1]), _seconds(match[2])) if match else (0.0, 0.0)
        if not match or stop <= start:
            raise EEGKitError(f"Write the stretches of {file} like 0-60 open, 60-120 closed; got {part!r}.")
        rows.append((start, stop - start, match[3]))
    table = pd.DataFrame(rows, columns=["onset", "duration", "condition"]).sort_values("onset")
    if (table["onset"].to_numpy()[1:] < (table["onset"] + table["duration"]).to_numpy()[:-1] - 1e-9).any():
        raise EEGKitError(f"Two stretches of {file} overlap. Let one end before the next begins.")
    return table


def _seconds(text: str) -> float:
    minutes, _, seconds = text.rpartition(":")
    return 60 * float(minutes or 0) + float(seconds)


def _grid(titles: Sequence[str], rows: Sequence[Sequence[Any]], columns: str) -> ipw.GridBox:
    cells = [ipw.Label(title, _dom_classes=["ek-title"]) for title in titles] + [cell for row in rows for cell in row]
    return ipw.GridBox(cells, layout={"grid_template_columns": columns}, _dom_classes=["ek-grid"])


class DesignForm:
    """`fit` fills it in with suggestions for a cohort, and `apply` gives the cohort that it describes."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._is_filling = on_change, False
        self.files: dict[str, dict[str, ipw.Text]] = {}
        self.marks: dict[str, ipw.Text] = {}
        self.rows_from = ipw.ToggleButtons(options=["files", "marks"], description="Conditions from")
        self.rows_from.observe(self._changed, "value")
        self.trial_s = self._text("A mark lasts (s)", "", "until the next")
        self._marks_box, self._files_box = ipw.VBox(), ipw.VBox()
        self._bar = ipw.Box([self.rows_from, self.trial_s], _dom_classes=["ek-design-bar"])
        self.widget = ipw.VBox([self._files_box, self._bar, self._marks_box], _dom_classes=["ek-design", "ek-hidden"])

    def _changed(self, _: Any) -> None:
        if not self._is_filling:
            self._on_change()

    def _text(self, description: str, value: object, hint: str = "") -> ipw.Text:
        text = "" if pd.isna(value) else str(value)  # type: ignore[call-overload]
        field = ipw.Text(text, description=description, placeholder=hint, continuous_update=False)
        field.observe(self._changed, "value")
        return field

    def fit(self, cohort: Cohort) -> None:
        table, self._is_filling = cohort.table, True
        self.files, self.marks = {}, {}
        is_cut = any(map(is_trial, table.to_dict("records")))
        if table["file"].nunique() <= _MOST_FILES:
            for file, rows in table.groupby("file", sort=False):
                self.files[str(file)] = self._fields(str(file), rows, is_cut)
            lines = [[ipw.Label(file, tooltip=file), *fields.values()] for file, fields in self.files.items()]
            titles = ["File", "Whose is it?", "Condition", "Or its stretches, in seconds"]
            self._files_box.children = [_grid(titles, lines, "3fr 2fr 2fr 4fr")]
        else:
            note = f"Over {_MOST_FILES} files are too many to edit here. Zip a cohort.csv with them."
            self._files_box.children = [ipw.HTML(markup.paragraph(note, "note"))]

        found = pd.DataFrame() if is_cut else _all_marks(cohort)
        counts = found["label"].value_counts(sort=False) if len(found) else pd.Series()
        counts = counts[counts.index.isin(counts.nlargest(_MOST_MARKS).index)] if len(counts) else counts
        self.marks = {
            str(label): self._text(f"Condition of mark {label}", label, "leave out") for label in counts.index
        }
        lines = [[ipw.Label(label), ipw.Label(str(counts[label])), field] for label, field in self.marks.items()]
        self._marks_box.children = [_grid(["Mark", "Times", "Its condition"], lines, "3fr 2fr 6fr")]
        are_states = 1 < len(counts) <= _MOST_SUGGESTED and found["duration"].median() >= _SHORTEST_SUGGESTED_S
        self.rows_from.value = "marks" if are_states and not targets(cohort) else "files"
        self.trial_s.value = ""
        set_class(self._bar, "ek-hidden", not self.marks)
        self._is_filling = False

    def _inputs(self) -> dict[str, Any]:
        fields = [self.trial_s, *self.marks.values(), *(each for row in self.files.values() for each in row.values())]
        return {field.description: field for field in (self.rows_from, *fields) if not field.disabled}

    def entries(self) -> dict[str, str]:
        """What each field holds, by its label."""
        return {label: field.value for label, field in self._inputs().items()}

    def restore(self, entries: Mapping[str, str]) -> None:
        """Fill in what `entries` gave on another page."""
        self._is_filling = True
        for label, field in self._inputs().items():
            field.value = entries.get(label, field.value)
        self._is_filling = False

    def _fields(self, file: str, rows: pd.DataFrame, is_cut: bool) -> dict[str, ipw.Text]:
        fields = {}
        for column in ("subject", "condition"):
            values = rows[column].unique() if column in rows else [""]
            fields[column] = self._text(f"{column.capitalize()} of {file}", values[0] if len(values) == 1 else "")
            if len(values) > 1:
                fields[column].placeholder, fields[column].disabled = "several", True
        fields["stretches"] = self._text(f"Stretches of {file}", "", "" if is_cut else "0-60 open, 60-120 closed")
        fields["stretches"].disabled = is_cut or len(rows) > 1
        return fields

    def apply(self, cohort: Cohort) -> tuple[Cohort, dict[str, Any], bool]:
        """The cohort, the arguments of `read_cohort` that cut it at its marks, and whether more was edited."""
        by_marks = bool(self.marks) and self.rows_from.value == "marks"
        set_class(self._marks_box, "ek-hidden", not by_marks)
        set_class(self.trial_s, "ek-hidden", not by_marks)
        table, is_edited = cohort.table.astype({"subject": object}), False
        table["condition"] = table["condition"].astype(object) if "condition" in table else None
        typed = {}
        for file, fields in self.files.items():
            for column in (name for name in ("subject", "condition") if not fields[name].disabled):
                value, own = " ".join(fields[column].value.split()), table["file"] == file
                if column == "subject" and not value:
                    raise EEGKitError(f"Say whose {file} is. Any name or number will do.")
                is_edited |= value != str(table.loc[own, column].fillna("").iloc[0])
                table.loc[own, column] = value or None
            if fields["stretches"].value.strip():
                typed[file] = parse_stretches(fields["stretches"].value, file)
        if is_edited:
            for column in ("subject", "condition"):
                # "Open" and "open" are one condition, as in a cohort table.
                table[column] = table[column].groupby(table[column].str.casefold()).transform("first")
        if table["condition"].isna().all():
            table = table.drop(columns="condition")

        parts = [trials_of(row, typed[row["file"]]) for row in table.to_dict("records") if row["file"] in typed]
        rest, options = cohort.with_table(table[~table["file"].isin(typed)]), dict[str, Any]()
        if by_marks and len(rest):
            options = {
                "marks": {label: field.value.strip() for label, field in self.marks.items() if field.value.strip()}
            }
            if not options["marks"]:
                raise EEGKitError("Every mark is left out. Give one or more a condition.")
            if (trial_s := as_number(self.trial_s.value, "length of a mark")) is not None:
                options["trial_s"] = trial_s
            rest = split_at_marks(rest, **options)
        return (
            rest.with_table(pd.concat([*parts, rest.table]) if parts else rest.table),
            options,
            is_edited or bool(typed),
        )


def _all_marks(cohort: Cohort) -> pd.DataFrame:
    """The marks of the files on show, with how long each would last."""
    found = []
    for row in cohort.table.head(_MOST_FILES).to_dict("records"):
        try:
            marks = marks_of(cohort, row)
        except EEGKitError:
            continue  # Reading its samples will say why.
        if len(marks):
            found.append(lasting(marks, np.inf, None)[["label", "duration"]])
    return pd.concat(found) if found else pd.DataFrame()
