"""How a cohort shows itself, as a line of text and as HTML. Both use its table alone, and read no recording."""

from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from .._util.html_tables import html_table
from ..core.labels import MOST_CLASSES, ordered_classes
from ..errors import listing

if TYPE_CHECKING:
    from .cohort import Cohort

_MOST_ROWS = 5
_MOST_COLUMNS = 12
_MOST_LABELS_IN_A_LINE = 6
_MOST_NOTES = 3
# In characters.
_LONGEST_CELL = 40
_LONGEST_NAME = 100
_LONGEST_SENTENCE = 400


def as_line(cohort: "Cohort") -> str:
    labels = listing((_shortened(label) for label in cohort.labels), _MOST_LABELS_IN_A_LINE)
    steps = f"; {_shortened(cohort.preparation, _LONGEST_NAME)}" if cohort.steps else ""
    return f"<Cohort {_shortened(cohort.name, _LONGEST_NAME)}: {_size(cohort.table)}; labels: {labels}{steps}>"


def as_html(cohort: "Cohort") -> str:
    title = f"<p><strong>Cohort {_escaped(cohort.name, _LONGEST_NAME)}</strong>: {_size(cohort.table)}</p>"
    facts = "".join(f"<li>{fact}</li>" for fact in _facts(cohort))
    # The classes keep MathJax from taking what stands between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{title}<ul>{facts}</ul>{_first_rows(cohort.table)}</div>'


def _facts(cohort: "Cohort") -> list[str]:
    labels, notes = cohort.labels, cohort.notes
    facts = [f"<code>{_escaped(label)}</code>: {_classes(cohort.table[label])}" for label in labels[:_MOST_COLUMNS]]
    if not labels:
        facts.append("No labels")
    if len(labels) > _MOST_COLUMNS:
        facts.append(f"{_counted(len(labels) - _MOST_COLUMNS, 'more label')} in <code>.labels</code>")
    preparation = f"<code>{_escaped(cohort.preparation, _LONGEST_SENTENCE)}</code>" if cohort.steps else "none"
    facts.append(f"Preparation: {preparation}")
    facts += [f"Note: {_escaped(note, _LONGEST_SENTENCE)}" for note in notes[:_MOST_NOTES]]
    if len(notes) > _MOST_NOTES:
        facts.append(f"{_counted(len(notes) - _MOST_NOTES, 'more note')} in <code>.notes</code>")
    return facts


def _classes(column: pd.Series) -> str:
    """Each class with its number of rows; for a score, only the first and last of its values."""
    counts = column.dropna().astype(str).value_counts()
    classes = ordered_classes(counts.index)
    if len(classes) > MOST_CLASSES:
        text = f"{len(classes):,} values, from {_escaped(classes[0])} to {_escaped(classes[-1])}"
    else:
        text = ", ".join(f"{_escaped(name)} ({_counted(counts[name], 'row')})" for name in classes)
    missing = column.isna().sum()
    return f"{text}; missing in {_counted(missing, 'row')}" if missing else text


def _first_rows(table: pd.DataFrame) -> str:
    shown = table.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    # Numbered as `Cohort.load` counts them.
    rows = ([position, *map(_cell, cells)] for position, cells in enumerate(shown.itertuples(index=False)))
    html = html_table(["", *map(_cell, shown.columns)], rows, styled=True)
    hidden = {"more row": len(table) - len(shown), "more column": table.shape[1] - shown.shape[1]}
    rest = " and ".join(_counted(count, noun) for noun, count in hidden.items() if count)
    return f"{html}<p>{rest} in <code>.table</code></p>" if rest else html


def _cell(value: object) -> str:
    if pd.isna(value) is True:  # type: ignore[call-overload]
        return "–"
    return f"{value:.9g}" if isinstance(value, float) else _shortened(value)


def _size(table: pd.DataFrame) -> str:
    subjects = table["subject"].nunique() if "subject" in table else 0
    return f"{_counted(len(table), 'row')}, {_counted(subjects, 'subject')}"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _shortened(value: object, most: int = _LONGEST_CELL) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _escaped(value: object, most: int = _LONGEST_CELL) -> str:
    return escape(_shortened(value, most))
