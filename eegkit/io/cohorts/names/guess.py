"""From the names of a folder's files to a table of who and what, with all that did not fit."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

import pandas as pd

from ....core.labels import ordered_classes
from ....core.roles import Role
from ....errors import EEGKitError, listing
from . import misfits, vocabulary
from .part_roles import Casting, values_of
from .parts import Part, parts_of
from .tokens import Name, respelt, tokens_of

# What a part can be said to be, by the word that users have for it.
ROLES = {
    "person": Role.PERSON,
    "condition": Role.LABEL,
    "group": Role.GROUP,
    "take": Role.RECORDING,
    "ignored": Role.IGNORED,
}
_ALSO = {"subject": Role.PERSON, "label": Role.LABEL, "recording": Role.RECORDING, "ignore": Role.IGNORED}
Roles = Mapping[int, str] | str  # {2: "person"}, or "2=person"


@dataclass(frozen=True)
class Guess:
    """A folder's ``files`` that are of one pattern, and its ``parts``. Those that are not are ``strays``, with why.

    ``person`` is the name for the one person, if no part shows several. ``respelt`` are the words that had a slip.
    ``roles`` are stated, by the number of a part in `shown`. ``is_cut`` and ``listed`` are those of `Casting`.
    """

    files: Sequence[str]
    parts: Sequence[Part]
    person: str
    strays: Mapping[str, str] = field(default_factory=dict)
    respelt: Mapping[str, str] = field(default_factory=dict)
    roles: Roles = field(default_factory=dict)
    is_cut: bool = False
    listed: Collection[str] = ()

    @cached_property
    def shown(self) -> dict[int, Part]:
        """The parts that could matter, numbered from 1."""
        telling = [
            part
            for part in self.parts
            if part.kind != "stamp" and 4 * len(part.cells) > len(self.files)
            if len(part.texts) > 1 or len(part.cells) < len(self.files) or part.kind == "person"
        ]
        return dict(enumerate(telling, 1))

    @cached_property
    def casting(self) -> Casting:
        stated, roles = {}, self.roles
        if not isinstance(roles, Mapping | str):
            raise EEGKitError(f"roles must be like {{2: 'person'}} or '2=person'; got {roles!r}.")
        pairs = [pair.partition("=")[::2] for pair in roles.split(",")] if isinstance(roles, str) else roles.items()
        for number, word in pairs:
            if (role := (ROLES | _ALSO).get(str(word).strip().casefold())) is None:
                raise EEGKitError(f"Give a part's number and one of {listing(ROLES)}, as in 2=person; got {roles!r}.")
            if (part := self.shown.get(int(number) if str(number).strip().isdecimal() else 0)) is None:
                there = listing(f"{n} ({part.examples(3)})" for n, part in self.shown.items())
                raise EEGKitError(f"The names in {self.person} have no part {number}. Their parts are: {there}.")
            stated[part] = role
        return Casting(self.parts, len(self.files), stated, self.is_cut, self.listed)

    def role_of(self, part: Part) -> str:
        return next(word for word, role in ROLES.items() if role == self.casting.roles[part])

    @property
    def is_stated(self) -> bool:
        """Whether the user has said who the people are, so that they are no guess."""
        people = self.casting.having(Role.PERSON)
        return bool(self.roles) and self.perhaps_people is None and all(part in self.casting.stated for part in people)

    def _column(self, role: Role, between: str = " ") -> list[str]:
        parts = self.casting.having(role)
        return [
            between.join(part.texts[part.cells[position]] for part in parts if position in part.cells)
            for position in range(len(self.files))
        ]

    def _conditions(self) -> list[str]:
        conditions, parts = self._column(Role.LABEL), self.casting.having(Role.LABEL)
        if len(parts) == 1 and (both := parts[0].with_and_without):
            return [both[not condition] for condition in conditions]
        return conditions

    @cached_property
    def _as_named(self) -> pd.DataFrame:
        people, groups = self._column(Role.PERSON, "_"), self._column(Role.GROUP)
        coded = next((part for part in self.casting.having(Role.PERSON) if part.kind == "person"), None)
        # Patients and controls are different people, although both may be numbered from 1.
        if any(
            part.is_mostly(vocabulary.GROUP) or part in self.casting.stated for part in self.casting.having(Role.GROUP)
        ):
            people = [
                f"{group}/{person}" if group and person else "" for group, person in zip(groups, people, strict=True)
            ]
        elif coded and not any(groups):
            groups = [coded.prefixes.get(coded.cells.get(position, ""), "") for position in range(len(self.files))]
        subjects = people if self.casting.having(Role.PERSON) else self.person
        return pd.DataFrame({"file": self.files, "subject": subjects, "condition": self._conditions(), "group": groups})

    @cached_property
    def _misnumbered(self) -> dict[str, str]:
        return misfits.misnumbered_people(self._as_named) if self.casting.having(Role.PERSON) else {}

    @property
    def slips(self) -> dict[str, str]:
        """What each misspelt word or person was taken for."""
        return {**self.respelt, **self._misnumbered}

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """Every file of the pattern. ``why`` is the reason to leave one out."""
        rows = self._as_named.assign(subject=self._as_named["subject"].replace(self._misnumbered))
        return rows.assign(why=self._misfits(rows))

    def _misfits(self, rows: pd.DataFrame) -> list[str]:
        casting, why = self.casting, [""] * len(rows)
        labels, people = casting.having(Role.LABEL), casting.having(Role.PERSON)
        odd_conditions = misfits.rare_conditions(rows) if labels and labels[0] not in casting.stated else set()
        is_by_name = any(part.kind == "word" and part not in casting.stated for part in people) and not self.listed
        odd_people = misfits.lone_people(rows) if is_by_name else set()
        twins = self._plain_twins()
        for position, (person, condition) in enumerate(zip(rows["subject"], rows["condition"], strict=True)):
            if not person or person in odd_people:
                why[position] = "no person of the study is named"
            elif labels and (not condition or condition in odd_conditions):
                why[position] = "no condition of the study is named"
            elif position in twins:
                why[position] = "named like another file, with more words"
        return why

    def _plain_twins(self) -> set[int]:
        """Names that are another but for words that few have: open_1_retry beside open_1 may be the same signal."""
        size = len(self.files)
        odd = [
            part
            for part in self.casting.having(Role.IGNORED)
            if part.kind == "word" and part not in self.casting.stated
        ]
        rest = [part for part in self.parts if self.casting.roles[part] != Role.IGNORED]
        has_odd = {position for part in odd for position in part.cells if not part.is_mostly(vocabulary.FILING)}
        plain = {values_of(rest, position) for position in range(size) if position not in has_odd}
        return {position for position in has_odd if values_of(rest, position) in plain}

    @property
    def table(self) -> pd.DataFrame:
        """``file``, ``subject``, ``condition`` and ``group``, with ``""`` for what the names do not tell."""
        return self._rows[self._rows["why"] == ""].drop(columns="why").reset_index(drop=True)

    @property
    def who(self) -> str:
        """A clause on the people."""
        if not self.casting.having(Role.PERSON):
            return "no name shows a person, so all files count as one subject's"
        subjects = ordered_classes(self.table["subject"])
        return f"the names suggest {len(subjects)} subject(s) ({listing(subjects, 4)})"

    @property
    def left_out(self) -> dict[str, str]:
        """Each file that is not in the `table`, with why."""
        unfit = self._rows[self._rows["why"] != ""]
        return dict(sorted({**self.strays, **dict(zip(unfit["file"], unfit["why"], strict=True))}.items()))

    @property
    def perhaps_people(self) -> int | None:
        """If no part is taken for the person, the number of the one that is likeliest to be it."""
        if self.casting.having(Role.PERSON):
            return None
        open_parts = {
            number: part
            for number, part in self.shown.items()
            if part.kind in ("word", "number") and len(part.texts) > 1 and part not in self.casting.stated
            if not (part.kind == "word" and (part.is_mostly(vocabulary.STATE) or part.is_mostly(vocabulary.FILING)))
        }
        return min(
            open_parts,
            key=lambda n: (self.casting.roles[open_parts[n]] == Role.LABEL, open_parts[n].kind != "word"),
            default=None,
        )


def _stem(file: str) -> str:
    return PurePosixPath(file.removesuffix(".gz")).with_suffix("").as_posix()


def _is_study(guess: Guess) -> bool:
    is_worded = all(part.kind == "word" for part in guess.casting.having(Role.LABEL))
    return guess.table["subject"].nunique() > 1 or (is_worded and guess.table["condition"].nunique() > 1)


def guess_study(
    files: Sequence[str],
    person: str = "subject",
    strays: Mapping[str, str] | None = None,
    is_made_from: Callable[[str, str], bool] = lambda original, other: False,
) -> Guess:
    """The pattern of these paths. ``strays`` are known already; ``is_made_from`` compares the signals of two files.

    >>> guess = guess_study(["rest/s1.csv", "rest/s2.csv", "task/s1.csv", "tsak/s2.csv", "out.csv"])
    >>> guess.table["subject"].tolist(), guess.table["condition"].tolist(), list(guess.left_out)
    (['s1', 's2', 's1', 's2'], ['rest', 'rest', 'task', 'task'], ['out.csv'])
    """
    spelt, slipped = respelt([tokens_of(_stem(file)) for file in files])
    names: dict[str, Name] = dict(zip(files, spelt, strict=True))

    def without(guess: Guess, more: Mapping[str, str]) -> Guess:
        kept = [file for file in guess.files if file not in more]
        return Guess(kept, parts_of([names[file] for file in kept]), person, {**guess.strays, **more}, slipped)

    guess = without(Guess(files, (), person), strays or {})
    alone = misfits.loners([names[file] for file in guess.files])
    if alone and _is_study(fewer := without(guess, {guess.files[n]: "named unlike the others" for n in alone})):
        guess = fewer
    kept = guess.files
    made = misfits.copies(guess.parts, len(kept), lambda first, second: is_made_from(kept[first], kept[second]))
    return without(guess, {kept[copy]: "made from another recording" for copy in made}) if made else guess
