"""Files that are in a study's folder, but not of its pattern: strays, and copies made from other recordings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import pandas as pd

from . import vocabulary
from .part_roles import has_names, values_of
from .parts import Part
from .tokens import Name, slips

_MOST_VERSIONS = 3
_RARE = 0.1  # of the commonest condition's files
# Whether the second of two names is of a file that was made from the first, by their positions.
IsMadeFrom = Callable[[int, int], bool]


def loners(names: Sequence[Name]) -> set[int]:
    """The names that have no telling word in common with another, where most names do."""
    words = [{token.key for token in name if token.kind == "word"} for name in names]
    counts = Counter(word for own in words for word in own)
    # The folder that holds nearly everything tells nothing.
    folders = {token.key for name in names for token in name if token.level and counts[token.key] == len(names)}
    telling = {word for word in counts.keys() - folders if counts[word] > 1 and not vocabulary.FILING.has(word)}
    alone = {position for position, own in enumerate(words) if own.isdisjoint(telling)}
    return alone if 2 * len(alone) <= len(names) else set()


def _twins(part: Part, parts: Sequence[Part], size: int) -> list[dict[str, int]]:
    """Sets of names that differ in this part alone, each by its value there."""
    others = [other for other in parts if other is not part and (2 * len(other.cells) > size or other.kind == "word")]
    alike = defaultdict[tuple[str, ...], dict[str, int]](dict)
    for position in range(size):
        alike[values_of(others, position)].setdefault(part.cells.get(position, ""), position)
    return [twins for twins in alike.values() if len(twins) > 1]


def _original_first(twins: dict[str, int]) -> list[str]:
    return sorted(
        twins, key=lambda key: (vocabulary.DERIVED.has_any(key), key not in ("", "raw", "original"), twins[key])
    )


def copies(parts: Sequence[Part], size: int, is_made_from: IsMadeFrom) -> dict[int, int]:
    """Each derived file's original: it has the same name but for a word such as filtered, or for any word if it
    holds the same signal."""
    found, by_signal, is_telling = dict[int, int](), dict[int, int](), False
    for part in (part for part in parts if part.kind in ("word", "person")):
        # Without it, something must be left to compare by.
        rest = [other for other in parts if other is not part and other.kind == "word" and len(other.texts) > 1]
        is_spare = len(part.texts) == 1 or not all(map(has_names, rest))
        may_be_version = part.kind == "word" and is_spare and not part.is_mostly(vocabulary.STATE)
        verdicts: dict[tuple[str, str], bool] = {}
        for twins in _twins(part, parts, size):
            first, *others = _original_first(twins)
            found |= {
                twins[key]: twins[first]
                for key in others
                if vocabulary.DERIVED.has_any(key) and not vocabulary.DERIVED.has_any(first)
            }
            for key in others:
                if (first, key) not in verdicts and len(verdicts) < _MOST_VERSIONS:
                    verdicts[first, key] = is_made_from(twins[first], twins[key])
                if verdicts.get((first, key)) and may_be_version:
                    by_signal[twins[key]] = twins[first]
        is_telling |= not all(verdicts.values())
    # If every pair holds the same signal, as with placeholders, that shows no copy.
    return found | by_signal if is_telling else found


def misnumbered_people(rows: pd.DataFrame) -> dict[str, str]:
    """A number that one file has, far from the others and one slip from someone who lacks that file, is theirs."""
    files = rows["subject"].value_counts()
    numbers = files.index.to_series().str.extract(r"(\d+)$")[0].dropna().map(float)
    meant = {}
    for person in numbers.index[files[numbers.index] == 1] if files.median() > 1 else ():
        if (numbers - numbers[person]).abs().nsmallest(2).iloc[-1] <= 2 * max(1, numbers.sort_values().diff().median()):
            continue
        same = rows.loc[rows["condition"] == rows.loc[rows["subject"] == person, "condition"].item(), "subject"]
        short = numbers.index[same.value_counts().reindex(numbers.index, fill_value=0) < same.value_counts().median()]
        if len(near := [other for other in short if slips(other) & slips(person)]) == 1:
            meant[person] = near[0]
    return meant


def rare_conditions(rows: pd.DataFrame) -> set[str]:
    """Conditions that hardly occur, beside two or more that are usual."""
    files = rows.loc[rows["condition"] != "", "condition"].value_counts()
    is_state = files.index.to_series().map(lambda name: vocabulary.STATE.has_any(name.casefold()))
    is_rare = (files == 1) | (~is_state & (files <= max(min(2, files.max() / 4), _RARE * files.max())))
    is_filing = files.index.to_series().map(lambda name: _is_filing(name.casefold()))
    for odd in (is_rare | is_filing & (files < files.max()), is_rare & ~is_state, is_filing):
        if (~odd).sum() > 1:
            return set(files.index[odd])
    return set()


def _is_filing(name: str) -> bool:
    return all(vocabulary.FILING.has(word) or vocabulary.DERIVED.has(word) for word in name.split())


def lone_people(rows: pd.DataFrame) -> set[str]:
    """A word that one file has, where others have several, is a stray unless it is known as a name."""
    files = rows["subject"].value_counts()
    is_lone = (files == 1) & (files.median() > 1)
    return {
        str(name)
        for name in files.index
        if _is_filing(word := vocabulary.folded(str(name))) or (is_lone[name] and not vocabulary.is_given_name(word))
    }
