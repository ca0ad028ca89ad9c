"""A path as words, numbers and time stamps, with slips of the pen put right."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from . import vocabulary
from .vocabulary import folded

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = (
    r"(?:19|20)\d\d(?P<a>[-_. ]?)(?:0\d|1[0-2])(?P=a)[0-3]\d|(?:19|20)\d\d(?P<b>[-_.])\d\d?(?P=b)\d\d?(?!\d)"
    r"|\d\d?(?P<c>[-_.])\d\d?(?P=c)(?:19|20)\d\d|\d\d\.\d\d\.\d\d"
    rf"|\d\d?[-_ ]?{_MONTH}[-_ ]?(?:19|20)\d\d"
)
_CLOCK = r"[-_T ]*[0-2]?\d[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d(?:\.\d+)?)?(?: ?[ap]m\b|Z\b|\+\d\d\.\d\d)?(?!\d)"
_HASH = r"(?<![a-z\d])(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?=[a-f]*\d)(?=\d*[a-f])[\da-f]{8,})(?![a-z\d])"
_STAMP = re.compile(rf"{_HASH}|(?<!\d)(?:(?:{_DATE})(?:{_CLOCK})?|1\d{{9,12}})(?!\d)", re.I)
# Not \w, which leaves out the vowel signs of Indian and Thai scripts.
_PIECE = re.compile(r"\d+|[^\d\s!-/:-@\[-`{-~–—]+")
_SHORTEST_MISSPELT = 3
_RARE = 0.2  # of how often the right spelling is written


class Token(NamedTuple):
    kind: str  # word, number or stamp
    key: str  # the same for all its spellings
    text: str
    level: int  # 0 in the file's name, 1 in its folder's, and so on
    gap: str = ""  # what stands between it and the token before
    place: float = 0.0  # from 0 at the left of the path towards 1 at its right


Name = tuple[Token, ...]


def _humps(word: str) -> list[str]:
    """
    >>> _humps("EEGEyesOpen"), _humps("subjectb")
    (['EEG', 'Eyes', 'Open'], ['subject', 'b'])
    """
    if len(word) > 4 and vocabulary.PERSON.has(folded(word[:-1])) and not vocabulary.PERSON.has(folded(word)):
        return [word[:-1], word[-1]]
    cuts = [
        at
        for at in range(1, len(word))
        if word[at].isupper() and (word[at - 1].islower() or (at > 1 and word[at + 1 : at + 2].islower()))
    ]
    return [word[start:stop] for start, stop in pairwise([0, *cuts, len(word)])]


def _plain_tokens(text: str, level: int) -> Iterator[Token]:
    end = 0
    for piece in _PIECE.finditer(text):
        gap, end = text[end : piece.start()] if end else "/", piece.end()
        if piece[0].isdecimal():
            yield Token("number", str(int(piece[0])), piece[0], level, gap)
        else:
            yield from (Token("word", folded(w), w, level, "" if n else gap) for n, w in enumerate(_humps(piece[0])))


def _with_units(tokens: Iterator[Token]) -> list[Token]:
    joined: list[Token] = []
    for token in tokens:
        follows_number = joined and joined[-1].kind == "number"
        if follows_number and vocabulary.AMOUNT.has(token.key):
            number = joined.pop()
            joined.append(number._replace(kind="word", key=number.key + token.key, text=number.text + token.text))
        elif not (follows_number and not token.gap and vocabulary.LENGTH.has(token.key)):
            joined.append(token)
    return joined


def tokens_of(stem: str) -> Name:
    """
    >>> [token.key for token in tokens_of("EyesOpen/S03_2-back_2024-03-01_10-05")]
    ['eyes', 'open', 's', '3', '2back', '2024-03-01_10-05']
    """
    components, tokens = unicodedata.normalize("NFC", stem).split("/"), []
    for depth, text in enumerate(components):
        level = len(components) - 1 - depth
        tokens += _with_units(_plain_tokens(_STAMP.sub(" ", text), level))
        tokens += [Token("stamp", stamp[0], stamp[0], level) for stamp in _STAMP.finditer(text)]
    return tuple(token._replace(place=at / len(tokens)) for at, token in enumerate(tokens))


def slips(word: str) -> set[str]:
    """The word less any one letter. Two words that one slip of the pen turns into each other share one of these."""
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)))}


def _times_written(names: Sequence[Name]) -> Counter[str]:
    """A word in a folder's name was written once, however many files are in it."""
    places = {
        (token.key, tuple(other.key for other in name if other.level >= token.level))
        for name in names
        for token in name
        if token.kind == "word"
    }
    return Counter(key for key, _ in places)


def _is_rare(count: int, beside: int) -> bool:
    return count == 1 or count <= max(min(2, beside / 2), _RARE * beside)


def _meant(names: Sequence[Name]) -> dict[str, tuple[str, ...]]:
    """For each rare word that is one slip from a commoner one, or is two of them run together: what was meant."""
    written = _times_written(names)
    near, meant = defaultdict[str, list[str]](list), dict[str, tuple[str, ...]]()
    for word in sorted(written, key=lambda word: (-written[word], not vocabulary.is_known(word), -len(word), word)):
        if not vocabulary.is_known(word) and word.isalpha() and len(word) > 1:
            alike = [other for slip in sorted(slips(word)) for other in near[slip]]
            likely = [
                (other,)
                for other in sorted(alike, key=lambda other: -written[other])
                if _is_rare(written[word], written[other]) and (written[other] > 1 or len(other) > _SHORTEST_MISSPELT)
            ]
            halves = [(word[:at], word[at:]) for at in range(2, len(word) - 1)]
            glued = [pair for pair in halves if all(written[half] >= written[word] for half in pair)]
            if found := likely or glued:
                meant[word] = found[0]
                continue
        for slip in slips(word) if len(word) >= _SHORTEST_MISSPELT else ():
            near[slip].append(word)
    return meant


def respelt(names: Sequence[Name]) -> tuple[list[Name], dict[str, str]]:
    """The names with their slips put right, and the spelling that was taken for each slip."""
    meant, spelling = _meant(names), {token.key: token.text for name in names[::-1] for token in name}

    def corrected(name: Name) -> Name:
        return tuple(
            token._replace(key=key, text=spelling[key]) if token.key in meant else token
            for token in name
            for key in meant.get(token.key, (token.key,))
        )

    # maria_open is no slip for mario_open if that file is there too.
    taken = defaultdict[tuple[str, ...], set[tuple[str, ...]]](set)
    written = _times_written(names)
    even = {key for word, right in meant.items() if written[right[0]] == 1 for key in (word, *right)}
    for name in names:
        # Where neither spelling is the commoner, another time of day is too little to tell them apart by.
        is_even = any(token.key in even for token in name)
        own = tuple(token for token in name if token.kind != "stamp" or not is_even)
        taken[tuple(token.key for token in corrected(own))].add(tuple(token.key for token in own))
    clashing = {key for twins in taken.values() if len(twins) > 1 for keys in twins for key in keys}
    meant = {word: right for word, right in meant.items() if word not in clashing}
    return list(map(corrected, names)), {spelling[w]: " ".join(map(spelling.__getitem__, r)) for w, r in meant.items()}
