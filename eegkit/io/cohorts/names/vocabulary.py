"""Words whose meaning in a name is known. They only settle what the pattern of the names leaves open."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from ...text.titles import Kind, kind_of_title


def folded(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


class Words:
    """These ``patterns``, and the words that mean one of the ``kinds`` as a column's title."""

    def __init__(self, patterns: str, *kinds: Kind) -> None:
        self._pattern, self._kinds = re.compile("|".join(patterns.split())), kinds

    def has(self, word: str) -> bool:
        return bool(self._pattern.fullmatch(word) or (self._kinds and word and kind_of_title(word) in self._kinds))

    def has_any(self, phrase: str) -> bool:
        return any(map(self.has, phrase.split()))


# Before a number.
PERSON = Words("s p pt sim id usr", Kind.PERSON)
TAKE = Words(
    "rec recording part epoch seg segment sample dia tag jour week attempt try exp experiment",
    *(Kind.SESSION, Kind.RUN, Kind.TRIAL),
)
CLASS = Words(r"cond\w* class\w* label task level stim\w* state phase stage")

STATE = Words(
    r"(eyes?)?(open|opened|closed?|shut) eo ec eyes? rest resting relax relaxed baseline task active pre post before "
    r"after music silence meditation focus focused concentrating neutral stress math arithmetic reading sleep awake "
    r"drowsy placebo drug sham left right easy hard low high sit sitting stand standing walk walking happy sad calm "
    r"joy love red green blue alpha beta theta rock"
)
_DIAGNOSES = "(patient|healthy|hc|pd|adhd|mdd)s?"
DIAGNOSIS = Words(_DIAGNOSES)
GROUP = Words(rf"{_DIAGNOSES} (control|case|male|female|men|women|young|old|ad|group\w*)s?")
# Neither a person nor a state.
DERIVED = Words(
    r"filt filtered clean cleaned (pre)?proc(essed)? ica fft psd spectrum features? copy copia kopie copie bak backup "
    r"resampled normali[sz]ed trimmed cropped cut converted export(ed)? output results? averaged? mean merged combined"
)
FILING = Words(
    r"train(ing)? test(ing)? val valid validation holdout raw orig original data dataset eeg recordings files csv edf "
    r"mat txt tmp temp misc extra other more new old final archive unused trash scratch demo example untitled all"
)
OCCASION = Words(
    r"(mon|tues|wednes|thurs|fri|satur|sun)day morning afternoon evening first second third "
    r"jan(uary)? feb(ruary)? march july august sept(ember)? oct(ober)? nov(ember)? dec(ember)? af tp fp [fcpo]z"
)
# After a number, which they make a word: 10hz, 2back.
AMOUNT = Words(r"hz khz back db bpm mg")
LENGTH = Words(r"ms secs? seconds mins? minutes ch st nd rd th")


def is_known(word: str) -> bool:
    return any(kind.has(word) for kind in (PERSON, TAKE, CLASS, STATE, GROUP, DERIVED, FILING, OCCASION))


@cache
def _given_names() -> frozenset[str]:
    from faker.providers import person

    languages = [import_module(f"{person.__name__}.{each.name}").Provider for each in iter_modules(person.__path__)]
    lists = [
        getattr(language, title, ()) for language in languages for title in ("first_names", "first_romanized_names")
    ]
    return frozenset(folded(name) for names in lists if isinstance(names, Iterable) for name in names)


def is_given_name(phrase: str) -> bool:
    """Whether it holds a first name of any of some sixty countries."""
    return any(len(word) > 2 and word in _given_names() and not is_known(word) for word in phrase.split())
