"""What a step says above its output: notes, errors, and the warnings that are worth a student's attention."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple
from warnings import WarningMessage

from numpy.exceptions import VisibleDeprecationWarning
from pandas.errors import PerformanceWarning

from ...core.notices import Notice, notice_of
from ...errors import EEGKitError, EEGKitWarning
from ..page.control_wording import in_controls

if TYPE_CHECKING:
    from .graph import Graph

# These say how code should be written, and nothing about the numbers on the page.
_FOR_PROGRAMMERS = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    VisibleDeprecationWarning,
    PerformanceWarning,
    ImportWarning,
    ResourceWarning,
    EncodingWarning,
)
_MOST_FROM_ONE_LINE = 3  # A solver in a loop may warn a thousand times, each time with another number.


class Message(NamedTuple):
    style: str  # of `markup.paragraph`
    notice: Notice


def note(kind: str, text: str) -> Message:
    return Message("note", Notice(kind, text))


def of_error(error: BaseException, opening: str = "") -> Message:
    name = "" if isinstance(error, EEGKitError) else f"{type(error).__name__}:"
    notice = notice_of(error)
    return Message("error", Notice(notice.kind, opening, name, notice) if opening or name else notice)


def worded(messages: Iterable[Message], graph: "Graph") -> list[tuple[str, str]]:
    """The style and the text of each, whose remedies name the page's controls."""
    labels = {name: control.label for name, control in graph.controls.items()}
    return [(style, in_controls(notice, labels)) for style, notice in messages]


class Warnings:
    """The warnings of one run, each of them once."""

    def __init__(self) -> None:
        self._kit: dict[Notice, None] = {}
        self._others: dict[tuple[str, int], dict[Notice, None]] = {}  # by the line that raised them

    def add(self, warning: WarningMessage) -> None:
        notice = notice_of(warning.message)
        if issubclass(warning.category, EEGKitWarning):
            self._kit[notice] = None
        elif not issubclass(warning.category, _FOR_PROGRAMMERS):
            named = Notice(notice.kind, f"{warning.category.__name__}:", notice)
            self._others.setdefault((warning.filename, warning.lineno), {})[named] = None

    def messages(self) -> list[Message]:
        notices = dict(self._kit)
        for alike in map(list, self._others.values()):
            if (more := len(alike) - _MOST_FROM_ONE_LINE) > 0:
                *alike, last = alike[:_MOST_FROM_ONE_LINE]
                alike.append(Notice(last.kind, last, f"(And {more} more like it.)"))
            notices |= dict.fromkeys(alike)
        return [Message("warning", notice) for notice in notices]
