"""The pieces that the design form is made of."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as ipw


class Changes:
    """Tells ``on_change`` of what the user changes, and not of what the form fills in itself."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._filling = on_change, 0

    @contextmanager
    def filling(self) -> Iterator[None]:
        self._filling += 1
        try:
            yield
        finally:
            self._filling -= 1

    def watched(self, widget: Any, keep: Callable[[Any], None] = lambda value: None) -> Any:
        """The widget, whose new values go to ``keep`` first."""

        def changed(change: dict[str, Any]) -> None:
            if not self._filling:
                keep(change["new"])
                self._on_change()

        widget.observe(changed, "value")
        return widget

    def text(
        self, description: str, value: str = "", hint: str = "", keep: Callable[[str], None] = lambda value: None
    ) -> ipw.Text:
        return self.watched(ipw.Text(value, description=description, placeholder=hint, continuous_update=False), keep)


def plain(text: object, *classes: str) -> ipw.HTML:
    """A label would typeset what stands between two dollar signs."""
    words = escape(str(text))
    return ipw.HTML(
        f'<span class="mathjax_ignore tex2jax_ignore" title="{words}">{words}</span>',
        _dom_classes=["ek-cell", *classes],
    )


def grid(titles: Sequence[str], rows: Sequence[Sequence[Any]], columns: str) -> ipw.GridBox:
    cells = [plain(title, "ek-title") for title in titles] + [cell for row in rows for cell in row]
    return ipw.GridBox(cells, layout={"grid_template_columns": columns}, _dom_classes=["ek-grid"])
