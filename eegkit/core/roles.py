"""The reading of a study: the role of each column or part of a name, and whether it was stated or guessed."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from ..errors import listing

_MOST_NAMED = 8


class Role(StrEnum):
    PERSON = "person"
    GROUP = "group"
    LABEL = "label"
    RECORDING = "recording"
    TRIAL = "trial"
    TIME = "time"
    COVARIATE = "covariate"
    FEATURE = "feature"
    IGNORED = "ignored"


# How a reading begins each role's clause, in the order of the clauses.
_CLAUSES = {
    Role.LABEL: "Target",
    Role.PERSON: "Person",
    Role.GROUP: "Group",
    Role.RECORDING: "Recording",
    Role.TRIAL: "Trial",
    Role.TIME: "Time",
    Role.FEATURE: "Features",
    Role.COVARIATE: "Other facts",
    Role.IGNORED: "Left out",
}
# The roles that a cohort's notice of each kind shows to be guessed.
GUESSES = {
    "guessed_subjects": (Role.PERSON, Role.LABEL),
    "subjects_as_guessed": (Role.PERSON,),
    "subjects_from_names": (Role.PERSON,),
}
_DOUBTS = {
    Role.LABEL: "what is compared",
    Role.PERSON: "who is who",
    Role.RECORDING: "which rows belong together",
    Role.TRIAL: "which rows belong together",
    Role.TIME: "which rows belong together",
    Role.FEATURE: "which columns are measurements",
}


class Assigned(NamedTuple):
    """The role of a column, a file or a part of the files' names.

    It is a guess unless the user has named it, or its title leaves no doubt. ``detail`` is a few words for the reader:
    its values, or why it was left out.
    """

    name: str
    role: Role
    is_guess: bool = False
    detail: str = ""


@dataclass(frozen=True)
class Reading:
    """Who, what and when, as the kit understood them. ``size`` is a sentence such as "400 rows of 8 people."."""

    size: str
    parts: tuple[Assigned, ...] = ()

    def names(self, role: Role) -> list[str]:
        return [part.name for part in self.parts if part.role == role]

    @property
    def guessed(self) -> list[Role]:
        return [role for role in _CLAUSES if any(part.is_guess for part in self.parts if part.role == role)]

    def __str__(self) -> str:
        """A line or two, to stand before a verdict.

        >>> parts = Assigned("id", Role.PERSON, True), Assigned("state", Role.LABEL, detail="rest, task")
        >>> str(Reading("6 rows of 3 people.", parts))
        '6 rows of 3 people. Target: state (rest, task). Person, guessed: id.'
        """
        clauses = [self.size]
        for role, opening in _CLAUSES.items():
            named = [f"{p.name} ({p.detail})" if p.detail else p.name for p in self.parts if p.role == role]
            if named:
                clauses.append(f"{opening}{', guessed' * (role in self.guessed)}: {listing(named, _MOST_NAMED)}.")
        return " ".join(clauses)

    @property
    def attrs(self) -> dict[str, str]:
        """What a result keeps of it: ``reading`` to be read, and ``roles`` for `reading_in`."""
        return {"reading": str(self), "roles": json.dumps([self.size, self.parts], ensure_ascii=False)}


def reading_in(attrs: Mapping[Any, Any]) -> Reading | None:
    """The reading that a result rests on. Results of the first releases have none."""
    if "roles" not in attrs:
        return None
    size, parts = json.loads(attrs["roles"])
    return Reading(size, tuple(Assigned(name, Role(role), *rest) for name, role, *rest in parts))


def resting_on_guess(attrs: Mapping[Any, Any]) -> str:
    """The sentence for a verdict whose reading was partly guessed, or ``""``."""
    reading = reading_in(attrs)
    doubts = dict.fromkeys(_DOUBTS[role] for role in reading.guessed if role in _DOUBTS) if reading else {}
    return f"This rests on a guess at {' and at '.join(doubts)}." if doubts else ""
