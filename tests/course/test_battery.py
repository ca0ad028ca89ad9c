import itertools

import pytest

import eegkit as ek
from eegkit import battery


@pytest.mark.parametrize("seed", range(20))
def test_questions_are_well_formed(seed):
    questions = battery.questions(seed=seed)
    assert len(questions) == len({question.shown for question in questions}) == 60
    assert questions == battery.questions(seed=seed) != battery.questions(seed=seed + 1)
    for question in questions:
        if question.test == "memory":
            assert question.solution == "".join("y" if probe in question.shown else "n" for probe in question.options)
        elif question.test == "arithmetic":
            assert 1000 <= int(question.solution) == eval(question.shown[0].replace("×", "*")) <= 9999
        else:
            parts = [
                question.shown[0],
                *(question.options[int(mark) - 1] for mark in question.solution),
                question.shown[1],
            ]
            assert "|".join(parts) in battery._SENTENCES and question.solution != "1234"


@pytest.mark.parametrize(
    ("test", "solution", "answers"),
    [
        ("memory", "yynny", {"yynny": "high", "yynnn": "average", "yyn": "average", "nnyny": "low", "": "low"}),
        ("arithmetic", "4731", {"4731": "high", "4631": "average", "731": "average", "4713": "low", "47310": "low"}),
        ("linguistic", "2143", {"2143": "high", "2134": "average", "2314": "average", "1234": "low"}),
    ],
)
def test_marking_follows_the_papers_table(test, solution, answers):
    question = battery.Question(test, 1, (), (), solution)
    assert {answer: battery.label(question, answer) for answer in answers} == answers


def test_events_survive_the_round_trip(tmp_path):
    rows = [(1.23456, 20.0, "arithmetic", 1, "0471", "low"), (31.0, 20.0, "memory", 2, "", "low")]
    (tmp_path / "events.tsv").write_text(
        battery.events_text(dict(zip(battery.EVENT_COLUMNS, row, strict=True)) for row in rows)
    )
    events = ek.read_events(tmp_path / "events.tsv")
    assert list(events) == list(battery.EVENT_COLUMNS)
    assert list(itertools.chain(events["onset"], events["answer"].fillna(""))) == [1.235, 31, "0471", ""]
