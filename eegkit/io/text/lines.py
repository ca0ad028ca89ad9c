"""Text and spreadsheets as people save them, brought to plain lines of cells."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.notices import Notice
from ...errors import EEGKitError
from ..limits import check_parsed_size

DELIMITERS = ("\t", ";", ",", "|")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}


@dataclass
class Text:
    lines: list[str]
    notes: list[Notice]


def read_lines(path: Path, name: str = "") -> Text:
    """Every line of a text file in any common encoding, or of a workbook's first filled sheet with tabs."""
    name = name or path.name
    check_parsed_size(path, name)
    if path.suffix.lower() == ".xlsx":
        return Text(next((lines for _, lines in read_sheets(path)), []), [])
    content, notes = path.read_bytes(), []
    encoding = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        encoding = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise EEGKitError(f"{name} is not valid in its encoding, {encoding}. Save it as UTF-8.") from None
        text = _legacy_text(content)
        if re.search(r"[^\x00-\x7fµ°]", text):
            fact = f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8."
            notes.append(Notice("legacy_encoding", fact, about=name))
    del content
    if "\0" in (text := text.rstrip("\0")):
        raise EEGKitError(f"{name} is not text, or is damaged: it holds zero bytes. Export it again.")
    text = _plain(text)
    return Text(re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n"), notes)


def _legacy_text(content: bytes) -> str:
    """Windows-1252; but where a few such letters were pasted into UTF-8, only those."""
    text = content.decode("utf-8", errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    if len(strays.findall(text)) >= len(re.findall("[\x80-\ud7ff]", text)):
        return content.decode("cp1252", errors="replace")
    return strays.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text)


def _plain(text: str) -> str:
    """The text without invisible characters, and with one spelling of spaces, the minus and accents."""
    if text.isascii() and "\x1a" not in text:
        return text
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def read_sheets(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The title and the lines, with tabs, of each filled sheet of a workbook."""
    import openpyxl

    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
            if any(any(row) for row in rows):
                width = max(map(len, rows))
                yield sheet.title, ["\t".join(row + [""] * (width - len(row))) for row in rows]


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}}"
    text = " ".join(_plain(str(cell.value)).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def split_cells(line: str, delimiter: str) -> list[str]:
    """A line's cells, trimmed and unquoted. A space as delimiter stands for any run of blanks."""
    if delimiter == " ":
        line = " ".join(line.split())
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]
