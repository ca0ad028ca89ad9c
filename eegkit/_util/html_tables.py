"""Writing a table as HTML."""

from collections.abc import Iterable
from html import escape


def html_table(titles: Iterable[object], rows: Iterable[Iterable[object]], *, styled: bool = False) -> str:
    """Titles and cells are text, and are escaped. ``styled`` aligns it to the left, for a page without our stylesheet.

    >>> html_table(["a<b"], [[1]])
    '<table><thead><tr><th>a&lt;b</th></tr></thead><tbody><tr><td>1</td></tr></tbody></table>'
    """
    of_table, of_cell = (' style="margin-left: 0"', ' style="text-align: left"') if styled else ("", "")

    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}{of_cell}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table{of_table}><thead>{row('th', titles)}</thead><tbody>{body}</tbody></table>"
