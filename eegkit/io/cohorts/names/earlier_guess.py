"""The guess of the first releases, by which a cohort.csv that they wrote is told from one that a user has edited.

It is part of a stored format, so it must not be improved.
"""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd

_STAMP = re.compile(r"\d{4}[-_.]?\d\d[-_.]?\d\d(?:[-_T ]+\d\d[-_.]?\d\d(?:[-_.]?\d\d)?)?")
_PERSON = re.compile(
    r"(?<![a-z])(?:s|sub|subj|subject|p|pp|part|participant|person|id|vp|sim|student|user)[-_ ]?\d+", re.I
)
_REPEAT = re.compile(r"(?<![a-z])(?:run|trial|take|rep|repeat|block|ses|session|rec|recording)[-_ ]?\d+", re.I)
_STATES = re.compile(
    r"(eyes?)?(open|opened|closed?|shut)\d*|(eo|ec|eyes?|rest|resting|relax|relaxed|baseline|task|active|pre|post"
    r"|before|after|music|silence|meditation|focus|focused|concentrating|neutral|stress|math|arithmetic|reading"
    r"|sleep|awake|drowsy|placebo|drug|sham|left|right|easy|hard)\d*",
    re.I,
)
_GROUPS = re.compile(r"(patient|control|healthy|case|male|female|men|women|young|old|hc|ad|adhd|mdd|group\w*)s?", re.I)
_MOST_CONDITIONS = 8


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[\W_]+", text) if word]


def _without_shared(names: list[list[str]]) -> list[list[str]]:
    shared = set.intersection(*({word.casefold() for word in words} for words in names))
    return [[word for word in words if word.casefold() not in shared] for words in names]


def _one_spelling(values: Sequence[str]) -> list[str]:
    first: dict[str, str] = {}
    return [first.setdefault(re.sub(r"[-_ ]", "", value.casefold()), value) for value in values]


def _split(names: list[str]) -> tuple[list[str], list[list[str]]] | None:
    """Each name's person and the words left over, by the first rule that fits them all."""
    if all(codes := [_PERSON.search(name) for name in names]):
        people = [code[0] for code in codes if code]
        rest = [re.sub(re.escape(person), " ", name, flags=re.I) for person, name in zip(people, names, strict=True)]
        return people, [_words(_REPEAT.sub(" ", name)) for name in rest]
    words = _without_shared([_words(_REPEAT.sub(" ", name)) for name in names])
    states = [[word for word in own if _STATES.fullmatch(word)] for own in words]
    if all(states):
        return ["_".join(word for word in own if not _STATES.fullmatch(word)) for own in words], states
    return _split_crossing(words, has_folders="/" in names[0]) if all(len(own) == 2 for own in words) else None


def _split_crossing(pairs: list[list[str]], *, has_folders: bool) -> tuple[list[str], list[list[str]]] | None:
    """A full crossing, such as ann/a, ann/b, bob/a, bob/b, cy/a, cy/b: there are usually more people than states."""
    counts = [len({own[i].casefold() for own in pairs}) for i in (0, 1)]
    if max(counts) >= len(pairs) or 2 * len(pairs) <= counts[0] * counts[1]:
        return None
    person = int(counts[1] > counts[0] and (has_folders or not all(own[1].isdigit() for own in pairs)))
    return [own[person] for own in pairs], [[own[1 - person]] for own in pairs]


def _conditions(rest: list[list[str]]) -> list[str]:
    """The words left over in each name or, if that makes too many conditions, the known states among them."""
    conditions = _one_spelling([" ".join(words) for words in rest])
    if len(set(conditions)) <= min(_MOST_CONDITIONS, len(rest) - 1) or len(rest) <= 2:
        return conditions
    states = [" ".join(word for word in words if _STATES.fullmatch(word)) for words in rest]
    return _one_spelling([re.sub(r"\d+", "", state) for state in states])


def earlier_guess(files: Sequence[str], folder: str = "subject") -> pd.DataFrame:
    """A table of ``file``, ``subject``, ``condition`` and ``group``, with ``""`` for what the names do not tell.

    >>> earlier_guess(["rest/s1.csv", "task/s1.csv"]).to_numpy().tolist()
    [['rest/s1.csv', 's1', 'rest', ''], ['task/s1.csv', 's1', 'task', '']]
    """
    stems = [PurePosixPath(file).with_suffix("").as_posix() for file in files]
    table = pd.DataFrame({"file": list(files), "subject": stems, "condition": "", "group": ""})
    found = _split([_STAMP.sub(" ", stem) for stem in stems]) if len(files) > 1 else None
    if found is None:
        folders = [stem.rpartition("/")[0] for stem in stems]
        return table.assign(group=folders) if 1 < len(set(folders)) <= _MOST_CONDITIONS else table
    people, rest = found[0], _without_shared(found[1])
    # Patients and controls are different people, although both may be numbered from 1.
    groups = [" ".join(word for word in words if _GROUPS.fullmatch(word)) for words in rest]
    if all(groups):
        people = [f"{group}/{person}" for group, person in zip(groups, people, strict=True)]
        rest = [[word for word in words if not _GROUPS.fullmatch(word)] for words in rest]
        table["group"] = _one_spelling(groups)
    table["subject"] = _one_spelling([person or folder for person in people])
    if 1 < len(set(conditions := _conditions(rest))) <= _MOST_CONDITIONS:
        table["condition"] = conditions
    return table
