"""The parts of a study's names. A part is a set of alternatives, of which a name holds at most one.

Parts are found by what occurs together, so the depth of a file and the order of its words need not be the usual ones.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ....core.labels import ordered_classes
from ....errors import listing
from . import vocabulary
from .tokens import Name, Token

_LONGEST_INITIALS = 3


@dataclass(eq=False)
class Part:
    kind: str  # word, person (S01), take (run2), number or stamp
    cells: dict[int, str] = field(default_factory=dict)  # the key in each name that has one, by the name's position
    texts: dict[str, str] = field(default_factory=dict)  # each key as it is written
    prefixes: dict[str, str] = field(default_factory=dict)  # of a numbered key, the word before the number
    level: int = 0  # of words, as in a token
    places: list[float] = field(default_factory=list)  # of its tokens
    with_and_without: tuple[str, str] | None = None  # of a part with one value, what to call the two kinds of name

    @property
    def counts(self) -> Counter[str]:
        return Counter(self.cells.values())

    def examples(self, most: int) -> str:
        return listing(ordered_classes(list(self.texts.values())), most)

    def is_mostly(self, words: vocabulary.Words) -> bool:
        """Whether half of its values or more hold such a word."""
        return 2 * sum(words.has_any(key) for key in self.texts) >= len(self.texts)


def _numbered(name: Name) -> Iterator[tuple[int, Token, Token]]:
    """Each word with the number that it leads, such as S01; after the word for a person, a letter will do."""
    for at, (word, number) in enumerate(pairwise(name)):
        leads = any(after.kind == "number" and not after.gap for after in name[at + 2 : at + 3])
        is_letter = number.kind == "word" and len(number.key) == 1 and number.key.isascii() and not leads
        if word.kind != "word" or not (number.kind == "number" or is_letter):
            continue
        is_long = len(word.key) > _LONGEST_INITIALS
        is_person = is_long and vocabulary.PERSON.has(word.key)
        if (not is_letter and word.level == number.level) or (is_person and word.level - number.level <= 1):
            yield at, word, number


def _person_words(names: Sequence[Name]) -> dict[str, str]:
    """The words whose numbers are people's. Each maps to itself if it tells a group too, as in h01 beside p01."""
    files, numbers = defaultdict[str, set[int]](set), defaultdict[str, set[str]](set)
    for position, name in enumerate(names):
        for _, prefix, number in _numbered(name):
            files[prefix.key].add(position)
            numbers[prefix.key].add(number.text)
    known = [word for word in files if vocabulary.PERSON.has(word)]
    most = max((len(files[word]) for word in known), default=0)
    usual, covered = list[str](), set[int]()
    # In subject1_s2 the short word is for the session. So the longer goes first, unless it is a rarity.
    for word in sorted(known, key=lambda word: (2 * len(files[word]) < most, -min(len(word), 3), -len(files[word]))):
        is_namesake = usual and word[0] != usual[0][0] and len(numbers[word] & numbers[usual[0]]) > 1
        if not is_namesake and 2 * len(files[word] & covered) < len(files[word]):
            usual, covered = [*usual, word], covered | files[word]
    apart = [word for word in files if files[word].isdisjoint(covered) and 5 * len(files[word]) > len(covered)]
    beside = [word for word in apart if _may_be_group(word, numbers[word])]
    # Many letters, as in F001, N001, O001, S001 and Z001, are sets of takes.
    if beside and len(beside) <= 2 and (usual or (len(beside) > 1 and any(map(vocabulary.GROUP.has, beside)))):
        return {word: word for word in (*usual, *beside)}
    return dict.fromkeys(usual if 2 * len(covered) >= len(names) else (), "")


def _may_be_group(word: str, numbers: set[str]) -> bool:
    is_initials = len(word) <= _LONGEST_INITIALS and not vocabulary.is_known(word) and min(map(len, numbers)) > 1
    return len(numbers) > 1 and bool(is_initials or vocabulary.GROUP.has(word) or vocabulary.PERSON.has(word))


class _Number(NamedTuple):
    slot: tuple[object, ...]  # the same for the numbers of one part; it begins with the part's kind
    key: str
    text: str
    prefix: str
    place: float


def _numbers_and_words(name: Name, people: Mapping[str, str]) -> tuple[list[_Number], list[Token]]:
    """A name's numbers and time stamps, and the words that are no part of those."""
    led = {at + 1: word for at, word, _ in _numbered(name)}
    numbers, used, seen, person = list[_Number](), set[int](), Counter[tuple[str, int]](), ""
    for at, token in enumerate(name):
        prefix, before = (led[at].key, led[at].text) if at in led else ("", "")
        if prefix in people or vocabulary.TAKE.has(prefix):
            used |= {at - 1, at}
            key, text = people.get(prefix, "") + token.key, before + token.gap + token.text
            if prefix in people and not person:  # The first says who it is, as in s01_ex02_s03.
                numbers.append(_Number(("person",), person := key, text, people[prefix], token.place))
            elif prefix not in people or key != person:
                numbers.append(_Number(("take", prefix), key, text, prefix, token.place))
        elif token.kind != "word":
            used.add(at)
            seen[where := (token.kind, token.level)] += 1
            text = before + token.text if not token.gap and len(prefix) <= _LONGEST_INITIALS else token.text
            numbers.append(_Number((*where, seen[where]), token.key, text, prefix, token.place))
    return numbers, [token for at, token in enumerate(name) if at not in used]


def _split_off_numbers(names: Sequence[Name]) -> tuple[list[Part], list[list[Token]]]:
    """The parts that are numbers or time stamps, and the words that each name has besides."""
    people, parts, words = _person_words(names), dict[tuple[object, ...], Part](), []
    spellings = defaultdict[tuple[Part, str], Counter[str]](Counter)
    for position, name in enumerate(names):
        numbers, rest = _numbers_and_words(name, people)
        words.append(rest)
        for number in numbers:
            part = parts.setdefault(number.slot, Part(str(number.slot[0])))
            part.cells[position], part.prefixes[number.key] = number.key, number.prefix
            part.places.append(number.place)
            spellings[part, number.key][number.text] += 1
    for (part, key), texts in spellings.items():
        part.texts[key] = texts.most_common(1)[0][0]
    # A folder and its file may have the same number, as in 1/1.csv.
    distinct = {(part.kind, frozenset(part.cells.items())): part for part in reversed(parts.values())}
    return list(distinct.values()), words


@dataclass
class _Phrase:
    """Words that always come together."""

    key: str
    text: str
    files: frozenset[int]
    place: float
    slot: tuple[int, int] = (0, 0)  # its usual level, and how many phrases precede it there


def _written(tokens: Iterable[Token]) -> str:
    return "".join(" " * bool(token.gap) + token.text for token in tokens).strip()


def _most_telling(tokens: list[Token]) -> list[Token]:
    """Of words that come together in a folder's name and a file's, those in one of them."""
    best = min(tokens, key=lambda token: (not vocabulary.STATE.has(token.key), vocabulary.FILING.has(token.key)))
    return [token for token in tokens if token.level == best.level]


def _phrases(words: Sequence[Sequence[Token]]) -> list[_Phrase]:
    """Without the words that every name has."""
    files, together = defaultdict[str, set[int]](set), defaultdict[frozenset[int], set[str]](set)
    for position, name in enumerate(words):
        for token in name:
            files[token.key].add(position)
    for key, holders in files.items():
        together[frozenset(holders)].add(key)
    phrases: dict[str, _Phrase] = {}
    for members, keys in together.items():
        if len(members) < len(words):
            spellings = [[token for token in words[position] if token.key in keys] for position in sorted(members)]
            spellings = list(map(_most_telling, spellings))
            text, first = Counter(map(_written, spellings)).most_common(1)[0][0], spellings[0]
            phrase = _Phrase(" ".join(token.key for token in first), text, members, first[0].place)
            phrases |= dict.fromkeys(keys, phrase)
    slots = defaultdict[str, Counter[tuple[int, int]]](Counter)
    for name in words:
        own = list(dict.fromkeys((token.level, phrases[token.key].key) for token in name if token.key in phrases))
        for at, (level, key) in enumerate(own):
            slots[key][level, sum(other == level for other, _ in own[:at])] += 1
    distinct = {phrase.key: phrase for phrase in phrases.values()}
    for key, phrase in distinct.items():
        phrase.slot = slots[key].most_common(1)[0][0]
    return sorted(distinct.values(), key=lambda own: (vocabulary.FILING.has(own.key), -len(own.files), own.key))


def _word_parts(words: Sequence[Sequence[Token]]) -> list[Part]:
    """Phrases that stand in one place and never meet are one part. Others fill a larger part's gaps if they can."""
    in_slot = defaultdict[tuple[tuple[int, int], bool], list[list[_Phrase]]](list)
    for phrase in _phrases(words):
        sets = in_slot[phrase.slot, len(phrase.files) == 1]  # An oddity must not take the place of a usual word.
        if not (fitting := [each for each in sets if all(phrase.files.isdisjoint(other.files) for other in each)]):
            sets += (fitting := [[]])
        fitting[0].append(phrase)
    parts: list[Part] = []
    for members in sorted(
        (each for sets in in_slot.values() for each in sets), key=lambda each: -sum(len(p.files) for p in each)
    ):
        own = Part("word", level=members[0].slot[0])
        for phrase in members:
            is_filing = vocabulary.FILING.has_any(phrase.key)
            part = next((other for other in parts if phrase.files.isdisjoint(other.cells) and not is_filing), own)
            part.cells |= dict.fromkeys(phrase.files, phrase.key)
            part.texts[phrase.key] = phrase.text
            part.places += [phrase.place] * len(phrase.files)
        parts += [own] if own.cells else []
    for part in parts:
        if len(part.texts) == 1:
            _name_its_absence(part, words)
    return parts


def _name_its_absence(part: Part, words: Sequence[Sequence[Token]]) -> None:
    """For the part "no" in no_music beside music, both whole names."""
    position, key = next(iter(part.cells.items()))
    level = next(token.level for token in words[position] if token.key in key.split())
    whole = [token for token in words[position] if token.level == level]
    rest = _written(token for token in whole if token.key not in key.split())
    part.with_and_without = _written(whole), rest or f"without {part.texts[key]}"


def parts_of(names: Sequence[Name]) -> list[Part]:
    """The parts, from left to right."""
    numbered, words = _split_off_numbers(names)
    return sorted([*numbered, *_word_parts(words)], key=lambda part: median(part.places))
