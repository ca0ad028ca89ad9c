"""Giving each part of the names a role. Where the names leave it open, the reading with fewer people is taken."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from ....core.labels import MOST_CLASSES
from ....core.roles import Role
from . import vocabulary
from .parts import Part
from .vocabulary import folded

_MANY = 5  # From so many alternatives on, they are hardly the steps of one thing.
_NEARLY_ALL = 0.8


def values_of(parts: Iterable[Part], position: int) -> tuple[str, ...]:
    return tuple(part.cells.get(position, "") for part in parts)


def _spread(
    of: Sequence[Part], over: Sequence[Part], positions: Iterable[int]
) -> dict[tuple[str, ...], set[tuple[str, ...]]]:
    """For each value ``of`` some parts, the values of the others that it is found with."""
    met = defaultdict(set)
    for position in positions:
        met[values_of(of, position)].add(values_of(over, position))
    return met


def _crosses(part: Part, others: Sequence[Part]) -> bool:
    """Whether half of its values or more, and at least two, come with several values of the others."""
    met = _spread([part], others, [p for p in part.cells if all(p in other.cells for other in others)])
    crossing = sum(len(each) > 1 for each in met.values())
    return crossing > 1 and 2 * crossing >= len(met)


def _usual(part: Part) -> list[str]:
    """Its values that recur; or all of them, if that is not the rule."""
    recurring = {key: count for key, count in part.counts.items() if count > 1}
    return list(recurring if len(recurring) > 1 and 2 * sum(recurring.values()) >= len(part.cells) else part.texts)


def _is_one_word(part: Part) -> bool:
    """Whether it has but one value, or one and a few oddities."""
    most, *others = sorted(part.counts.values(), reverse=True)
    return not others or (others[0] == 1 and most >= _NEARLY_ALL * len(part.cells))


def _is_aside(part: Part) -> bool:
    """Whether its words are about filing or the occasion, such as train and test, or Monday and Friday."""
    kinds = vocabulary.FILING, vocabulary.DERIVED, vocabulary.OCCASION
    return all(any(kind.has_any(key) for kind in kinds) for key in _usual(part))


def _is_group(part: Part) -> bool:
    usual = _usual(part)
    is_diagnosis = len(usual) <= 3 and any(map(vocabulary.DIAGNOSIS.has, usual))
    return is_diagnosis or all(map(vocabulary.GROUP.has_any, usual))


def has_names(part: Part) -> bool:
    """Whether most of its words are people's first names."""
    return part.kind == "word" and 2 * sum(map(vocabulary.is_given_name, _usual(part))) > len(_usual(part))


def _may_be_names(part: Part) -> bool:
    is_known = part.is_mostly(vocabulary.STATE) or _is_group(part)
    return not is_known and not any(char.isdecimal() for key in _usual(part) for char in key)


def _looks_like_ids(part: Part) -> bool:
    """Numbers as people get them: 01, 101 or K7 and many more, rather than 1, 2, 3."""
    if any(len(prefix) > 3 or vocabulary.is_known(prefix) for prefix in part.prefixes.values() if prefix):
        return False
    is_wide = all(sum(map(str.isdecimal, text)) > 1 for text in part.texts.values())
    return len(set(part.prefixes.values())) == 1 and (is_wide or len(part.texts) >= _MANY)


@dataclass
class Casting:
    """``is_cut``: the conditions come from within the files. ``listed``: the people that a table names."""

    parts: Sequence[Part]
    size: int
    stated: Mapping[Part, Role]
    is_cut: bool = False
    listed: Collection[str] = ()

    def __post_init__(self) -> None:
        self.roles = dict(self.stated)
        self._cast(Role.PERSON, self._listed_people() or self._coded_people() or self._named_people())
        self._cast(Role.GROUP, [part for part in self._words() if self.having(Role.PERSON) and _is_group(part)])
        self._cast(Role.LABEL, self._worded_labels() or self._numbered_label())
        self._cast(Role.GROUP, [part for part in self._words() if self._belongs_to_people(part)][:1])
        for part in self.parts:
            is_full = self._is_full(part)
            self.roles.setdefault(
                part, Role.TIME if part.kind == "stamp" else Role.RECORDING if is_full else Role.IGNORED
            )

    def having(self, role: Role) -> list[Part]:
        return [part for part in self.parts if self.roles.get(part) == role]

    def _cast(self, role: Role, parts: Iterable[Part]) -> None:
        if not self.having(role):
            self.roles |= dict.fromkeys(parts, role)

    def _is_full(self, part: Part) -> bool:
        return 2 * len(part.cells) > self.size

    def _free(self, *kinds: str) -> list[Part]:
        """The parts without a role that most names have, and that vary."""
        free = [part for part in self.parts if part.kind in kinds and part not in self.roles]
        return [part for part in free if self._is_full(part) and len(part.texts) > 1]

    def _words(self) -> list[Part]:
        return [part for part in self._free("word") if not _is_aside(part)]

    def _listed_people(self) -> list[Part]:
        spellings = {spell(name) for name in self.listed for spell in (folded, number_in)}

        def known(part: Part) -> int:
            return sum(not spellings.isdisjoint({folded(text), number_in(text)}) for text in part.texts.values())

        # Takes 1 and 2 are not two of the hundred people, or rows, that a table numbers.
        parts = self._free("person", "word", "number")
        matching = [part for part in parts if 2 * known(part) > max(len(part.texts), len(self.listed) - 1)]
        return sorted(matching, key=lambda part: (part.kind != "person", -known(part)))[:1]

    def _coded_people(self) -> list[Part]:
        coded = [part for part in self.parts if part.kind == "person" and part not in self.roles]
        return [part for part in coded if 2 * len(part.cells) >= self.size]

    def _named_people(self) -> list[Part]:
        words, numbers = self._words(), self._free("number")
        names = list(filter(_may_be_names, words))
        if any(map(_is_group, words)):
            # Patients and controls cannot be one person.
            return sorted(names or numbers[:1], key=lambda part: -len(part.texts))[:1]
        if known := list(filter(has_names, names)):
            return [max(known, key=lambda part: sum(map(vocabulary.is_given_name, part.texts)))]
        for part in sorted(names, key=lambda part: -len(_usual(part))):
            if self._are_names(part, [other for other in (*words, *self.having(Role.LABEL)) if other is not part]):
                return [part]
        return [part for part in numbers[:1] if self._are_ids(part, [*words, *self.having(Role.LABEL), *numbers[1:]])]

    def _precedes(self, first: Part, second: Part) -> bool:
        return self.parts.index(first) < self.parts.index(second)

    def _are_ids(self, part: Part, others: Sequence[Part]) -> bool:
        """01_open and 02_open are people, but open_01 and open_02 are takes."""
        is_crossed = any(self._precedes(part, other) and _crosses(part, [other]) for other in others)
        return _looks_like_ids(part) and (is_crossed or (self.is_cut and not others))

    def _are_names(self, part: Part, others: Sequence[Part]) -> bool:
        """Words that are no known names could as well be drinks or songs, unless they are initials or very many."""
        usual = _usual(part)
        are_initials = len(usual) > 2 and all(len(key) <= 3 and part.texts[key].isupper() for key in usual)
        crossed = [other for other in others if _crosses(part, [other]) and not _is_one_word(other)]
        if max(map(len, usual)) == 1 and any(self._precedes(other, part) for other in crossed):
            return False  # open_A and open_B are takes.
        has_states = any(len(_usual(other)) < len(usual) for other in crossed) or (self.is_cut and not others)
        return has_states and (are_initials or len(usual) > MOST_CLASSES)

    def _belongs_to_people(self, part: Part) -> bool:
        people = self.having(Role.PERSON)
        met = _spread(people, [part], part.cells)
        is_their_own = sum(len(each) == 1 for each in met.values()) >= _NEARLY_ALL * len(met)
        return bool(people) and is_their_own and 1 < len(_usual(part)) <= min(MOST_CLASSES, len(met) / 2)

    def _varies_within_people(self, part: Part) -> bool:
        return any(len(each) > 1 for each in _spread(self.having(Role.PERSON), [part], part.cells).values())

    def _about_the_state(self, words: list[Part]) -> list[Part]:
        """Of several people, what varies within them goes before what tells them apart."""
        within = [part for part in words if self._varies_within_people(part)]
        between = [part for part in words if self._belongs_to_people(part)]
        states = [part for part in words if part.is_mostly(vocabulary.STATE)]
        if within:
            return [part for part in within if part not in between] or within
        return states or ([] if self._numbered_label() else between)

    def _worded_labels(self) -> list[Part]:
        words = [p for p in self._words() if len(_usual(p)) <= MOST_CLASSES or p.is_mostly(vocabulary.STATE)]
        if len(_spread(self.having(Role.PERSON), [], range(self.size))) > 1:
            words = self._about_the_state(words)
        words.sort(
            key=lambda part: (
                _is_one_word(part),
                not part.is_mostly(vocabulary.STATE),
                -len(part.cells),
                len(_usual(part)),
            )
        )
        chosen = words[:1]
        for part in self.parts:
            is_open = part.kind == "word" and part not in self.roles and part not in chosen and not _is_aside(part)
            # Were it people after all, they would make conditions that no one meant.
            may_be_people = not self.having(Role.PERSON) and _may_be_names(part) and len(_usual(part)) > 2
            if is_open and not (chosen and may_be_people and _crosses(part, chosen)) and self._refines(part, chosen):
                chosen.append(part)
        return chosen

    def _refines(self, part: Part, labels: Sequence[Part]) -> bool:
        """Whether it splits the conditions into ones that are just as regular: closed_music beside closed."""
        positions, is_single = range(self.size), _is_one_word(part)
        if is_single and not (self._has_twins(part) and all(label.level == part.level for label in labels)):
            return False
        if not labels:
            return is_single or self._is_regular([part])  # no_music beside music
        if max(map(len, part.texts)) == 1 or all(
            len(each) == 1 for each in _spread(labels, [part], positions).values()
        ):
            return False
        label, count = Counter(values_of(labels, position) for position in part.cells).most_common(1)[0]
        whole = sum(values_of(labels, position) == label for position in positions)
        # Open and closed come only with eyes, and music needs neither.
        is_nested = not is_single and count >= _NEARLY_ALL * max(whole, len(part.cells)) and len(_usual(part)) < _MANY
        return is_nested or self._is_regular([*labels, part])

    def _is_regular(self, labels: Sequence[Part]) -> bool:
        """Whether nearly all files are of a few conditions that most people have, with the last part among them."""
        people, positions = self.having(Role.PERSON), range(self.size)
        holders, everyone = _spread(labels, people, positions), len(_spread(people, [], positions))
        files = Counter(values_of(labels, position) for position in positions)
        regular = [value for value, count in files.items() if count > 1 and 2 * len(holders[value]) > everyone]
        is_few = any(value[-1] for value in regular) and 1 < len(regular) <= MOST_CLASSES
        return is_few and sum(files[value] for value in regular) >= _NEARLY_ALL * self.size

    def _has_twins(self, part: Part) -> bool:
        others = [other for other in self.parts if other is not part and other.kind != "stamp"]
        without = {values_of(others, position) for position in range(self.size) if position not in part.cells}
        return 2 * sum(values_of(others, position) in without for position in part.cells) > len(part.cells)

    def _numbered_label(self) -> list[Part]:
        """With no word for it, a number may be the condition: class0 and class1, or Subject00_1 and Subject00_2."""
        numbers, people = self._free("number"), self.having(Role.PERSON)
        few = [part for part in numbers if len(part.texts) <= MOST_CLASSES]
        titled = [part for part in few if all(map(vocabulary.CLASS.has, part.prefixes.values()))]
        if people:
            return (titled or [part for part in few if self._varies_within_people(part)])[:1]
        return (titled or [part for part in few[:1] if any(_crosses(part, [other]) for other in numbers)])[:1]


def number_in(name: str) -> str:
    """
    >>> number_in("S01"), number_in("Ann")
    ('1', 'ann')
    """
    digits = "".join(char if char.isdecimal() else " " for char in name).split()
    return str(int(digits[0])) if len(digits) == 1 else folded(name)
