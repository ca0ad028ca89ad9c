"""Saying what each part of the files' names is, which corrects all files at once."""

from functools import partial

import ipywidgets as ipw

from ...io.cohorts.names import ROLES, Guess
from .form_parts import Changes, grid, plain


class RolesForm:
    """``stated`` has the roles that the user has chosen. The other choices show what is guessed, given those."""

    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        self.stated: dict[int, str] = {}
        self.choices: dict[int, ipw.Dropdown] = {}
        self.widget = ipw.VBox()

    def fit(self, guess: Guess | None) -> None:
        self.stated, self.choices, rows = {}, {}, []
        for number, part in (guess.shown if guess else {}).items():
            choice = ipw.Dropdown(options=list(ROLES), description=f"Role of part {number}")
            self.choices[number] = self._changes.watched(choice, partial(self._state, number))
            rows.append([plain(f"Part {number}"), plain(part.examples(5)), choice])
        self.widget.children = [grid(["In the names", "", "Stands for"], rows, "3fr 5fr 3fr")] if rows else []

    def _state(self, number: int, role: str) -> None:
        self.stated[number] = role

    def show(self, guess: Guess) -> None:
        with self._changes.filling():
            for number, part in guess.shown.items():
                self.choices[number].value = guess.role_of(part)
