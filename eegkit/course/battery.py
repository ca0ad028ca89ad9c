"""The three tests of Kadam et al. 2019: seeded questions, their marking, and the events file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._util.files import csv_text
from ..core.catalogue import TESTS
from ..errors import require_choice, require_count

__all__ = ["EVENT_COLUMNS", "TESTS", "Question", "events_text", "label", "questions", "right_answers"]

EVENT_COLUMNS = ("onset", "duration", "test", "question", "answer", "label")
# The fewest right answers for high, and for average (the paper's Table 1).
_THRESHOLDS = {"memory": (5, 3), "arithmetic": (4, 3), "linguistic": (4, 1)}
# The first and last parts are given. The four between them make sense in one order only.
_SENTENCES = (
    "The baker who|opened her shop|at the corner of|our street sells|the best bread in|town.",
    "Before leaving the|harbour, the captain|asked his crew to|check every rope|on the main|mast.",
    "Although it had|rained all night,|the path through|the forest was|dry enough for a|walk.",
    "My sister keeps a|small notebook in|which she writes|down the names of|the birds that she has|seen.",
    "If you want to|catch the early|train, you will|have to set your|alarm for five|o'clock.",
    "The students were so|tired after the|exam that none of|them wanted to|go out for|dinner.",
    "Nobody in the|village could remember|who had planted|the old oak that|stands beside the|church.",
    "As soon as the|concert was over, the|audience rose to|its feet and began|to call for an|encore.",
    "The letter that I|posted last week|has still not|reached the office to|which it was|addressed.",
    "She would have|won the race if|she had not lost a|shoe just before|the final|bend.",
    "It takes a great|deal of patience to|teach a young|dog not to chase|the neighbour's|cat.",
    "The museum has|decided to lend|its most famous|painting to a|gallery in another|country.",
    "He could not|find his glasses|because they were|sitting on top of|his own|head.",
    "Every autumn the|farmers bring their|sheep down from the|mountains before it|begins to|snow.",
    "The more carefully you|read the instructions, the|fewer mistakes you|are likely to|make along the|way.",
    "Our teacher asked|us whether we|had ever wondered|why the sky|turns red at|sunset.",
    "Neither the driver|nor any of his|passengers had|noticed that one of|the tyres was|flat.",
    "By the time the|guests arrived, the|soup that we had|spent hours making|had gone completely|cold.",
    "The bridge is too|narrow for two|lorries to pass|each other without|one of them having to|stop.",
    "Instead of throwing|away her broken|bicycle, she took|it to a friend who|knew how to mend|it.",
)


@dataclass(frozen=True)
class Question:
    """One question of a test, as `questions` makes it.

    Parameters
    ----------
    test
        ``"memory"``, ``"arithmetic"`` or ``"linguistic"``.
    number
        Its place in the test, from 1.
    shown
        What to memorise, the sum, or the sentence's two ends.
    options
        The probes or the jumbled parts; empty for a sum.
    solution
        A character for each mark: y or n, a digit, or an option's number from 1.
    """

    test: str
    number: int
    shown: tuple[str, ...]
    options: tuple[str, ...]
    solution: str


def _memory(number: int, rng: np.random.Generator) -> Question:
    numbers = rng.choice(np.arange(100, 1000), 10, replace=False).astype(str)
    present = rng.random(5) < 0.5
    probes = np.where(present, rng.permutation(numbers[:5]), numbers[5:])
    return Question(
        "memory", number, tuple(numbers[:5].tolist()), tuple(probes.tolist()), "".join(np.where(present, "y", "n"))
    )


def _arithmetic(number: int, rng: np.random.Generator) -> Question:
    first, second, third = (int(rng.integers(*span)) for span in ((41, 100), (23, 80), (101, 1000)))
    return Question("arithmetic", number, (f"{first} × {second} + {third}",), (), str(first * second + third))


def _linguistic(number: int, sentence: str, rng: np.random.Generator) -> Question:
    first, *middle, last = sentence.split("|")
    while (order := rng.permutation(4)).tolist() == [0, 1, 2, 3]:
        continue
    solution = "".join(str(position + 1) for position in order.argsort())
    return Question("linguistic", number, (first, last), tuple(middle[part] for part in order), solution)


def questions(count: int = 20, *, tests: Sequence[str] = TESTS, seed: int = 0) -> list[Question]:
    """Seeded questions, test by test.

    Parameters
    ----------
    count
        How many for each test, from 1 to 20.
    tests
        Any of ``"memory"``, ``"arithmetic"`` and ``"linguistic"``.
    seed
        The same seed gives the same questions.

    Examples
    --------
    >>> import eegkit as ek
    >>> [(question.test, len(question.solution)) for question in ek.battery.questions(1)]
    [('memory', 5), ('arithmetic', 4), ('linguistic', 4)]
    """
    require_count("count", count, 1, len(_SENTENCES))
    found = []
    for test in tests:
        require_choice("A test", test, TESTS)
        rng = np.random.default_rng([seed, TESTS.index(test)])
        sentences = rng.permutation(_SENTENCES).tolist()
        for number in range(1, count + 1):
            if test == "linguistic":
                found.append(_linguistic(number, sentences[number - 1], rng))
            else:
                found.append((_memory if test == "memory" else _arithmetic)(number, rng))
    return found


def right_answers(question: Question, answer: str) -> int:
    """How many of an answer's characters stand in their right place. A number is lined up at its units.

    Parameters
    ----------
    question
        One from `questions`.
    answer
        What was typed, in the form of the question's ``solution``. A number of over four digits gets no mark.

    Returns
    -------
    int
        From 0 to 5 for memory, and from 0 to 4 for the other tests.
    """
    given = answer.strip().lower()
    if question.test == "arithmetic":
        given = given.rjust(4) if len(given) <= 4 else ""
    return sum(mine == right for mine, right in zip(given, question.solution, strict=False))


def label(question: Question, answer: str) -> str:
    """``"high"``, ``"average"`` or ``"low"``, by the paper's thresholds on the `right_answers` in an ``answer``.

    High takes every mark of the ``question``. Average takes three, or one in the linguistic test.

    Examples
    --------
    >>> import eegkit as ek
    >>> question = ek.battery.Question("arithmetic", 1, ("50 × 30 + 234",), (), "1734")
    >>> [ek.battery.label(question, answer) for answer in ("1734", "1634", "34")]
    ['high', 'average', 'low']
    """
    right, (high, average) = right_answers(question, answer), _THRESHOLDS[question.test]
    return "high" if right >= high else "average" if right >= average else "low"


def events_text(events: Iterable[Mapping[str, object]]) -> str:
    """Rows as a BIDS-style ``events.tsv``.

    Parameters
    ----------
    events
        A mapping for each event, with the keys in `EVENT_COLUMNS`; ``onset`` and ``duration`` are in seconds.

    Returns
    -------
    str
        The file's text, with times rounded to milliseconds and ``n/a`` for an empty string.
    """
    table = pd.DataFrame(list(events), columns=list(EVENT_COLUMNS)).round(3)
    return csv_text(table.replace("", "n/a"), "\t")
