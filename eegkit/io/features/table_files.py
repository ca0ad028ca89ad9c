"""Opening a table of features: a DataFrame, a text table, a workbook or an ARFF file."""

import io
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import arff

from ..._util.files import PathLike
from ...cohort import column_key
from ...core.notices import Notice
from ...errors import EEGKitError, listing
from ..paths import parsing
from ..text.lines import DELIMITERS, read_lines, read_sheets, split_cells
from ..text.tables import UNTITLED, read_table
from ..text.title_row import SEARCHED_LINES
from ..text.titles import title_key
from .table_columns import Column, Sheet


def _as_written(path: Path, keys: list[str]) -> list[str]:
    """The titles as the file spells them, since capitals part the words of one such as lowAlpha."""
    sheets = (lines for _, lines in read_sheets(path)) if path.suffix.lower() == ".xlsx" else [read_lines(path).lines]
    titled = {key for key in keys if not key.startswith(UNTITLED)}
    for line in (line for lines in sheets for line in lines[:SEARCHED_LINES]):
        for delimiter in (each for each in (*DELIMITERS, " ") if each in line):
            written = {title_key(cell): " ".join(cell.split()) for cell in split_cells(line, delimiter)}
            if titled <= written.keys():
                return [written.get(key, key.replace(UNTITLED, "Unnamed: ")) for key in keys]
    return keys


def _read_arff(path: Path) -> pd.DataFrame:
    with parsing(path):
        records, _ = arff.loadarff(io.StringIO("\n".join(read_lines(path).lines)))
    table = pd.DataFrame(records)
    words = table.select_dtypes(object).map(bytes.decode)
    return table.assign(**words.where(words != "?"))


def open_table(source: pd.DataFrame | PathLike, notes: list[Notice]) -> Sheet:
    """Its columns under the titles that the user gave them. What was assumed joins the ``notes``."""
    name, has_lines = "the table" if isinstance(source, pd.DataFrame) else Path(source).name, False
    if isinstance(source, pd.DataFrame):
        is_repeated = any(level in source.columns for level in source.index.names)
        table = source.reset_index(drop=is_repeated or not any(source.index.names))
    elif (path := Path(source).expanduser()).suffix.lower() == ".arff":
        table = _read_arff(path)
    else:
        table, has_lines = read_table(path, as_text=True, notes=notes), True
        table.columns = pd.Index(_as_written(path, list(table.columns)))
    titles = [" ".join(map(str, title)).strip() if isinstance(title, tuple) else str(title) for title in table.columns]
    if repeated := [key for key, count in Counter(map(column_key, titles)).items() if count > 1]:
        raise EEGKitError(f"{name} has two columns named {listing(repeated, 5)}. Rename one.", about=name)
    if table.empty:
        raise EEGKitError(f"{name} has no rows. Fill it in.", about=name)
    cells = (column for _, column in table.reset_index(drop=True).items())
    columns = [Column(title, column) for title, column in zip(titles, cells, strict=True)]
    return Sheet(name, columns, table.index.to_numpy() if has_lines else np.arange(len(table)), has_lines)
