"""Files that are in a study's folder, but not of its pattern: strays, and copies made from other recordings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from . import vocabulary
from .part_roles import has_names, values_of
from .parts import Part
from .tokens import Name

_MOST_VERSIONS = 3
# Whether the second of two names is of a file that was made from the first, by their positions.
IsMadeFrom = Callable[[int, int], bool]


def loners(names: Sequence[Name]) -> set[int]:
    """The names that have no telling word in common with another, where most names do."""
    words = [{token.key for token in name if token.kind == "word"} for name in names]
    counts = Counter(word for own in words for word in own)
    # The folder that holds nearly everything tells nothing.
    folders = {token.key for name in names for token in name if token.level and counts[token.key] == len(names)}
    alone = {position for position, own in enumerate(words) if all(counts[word] == 1 for word in own - folders)}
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
    found, by_signal, is_telling = {}, {}, False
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
