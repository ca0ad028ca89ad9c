"""One parser serves several kinds of table, each of which keeps its own reading of the cells."""

import pytest

import eegkit as ek
from tests.helpers import noise, write_edf


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("onset\n1,5\n", [(1.5, "event")]),
        ("onset\tvalue\n1\tGo\n2\tgo\n", [(1, "Go"), (2, "go")]),
        ('onset\tvalue\n1\t"a\n2\t"b\n', [(1, "a"), (2, "b")]),
        ("onset\tvalue\tvalue\n1\ta\tb\tc\n", [(1, "a")]),
        ("onset\tvalue\n", []),
        ("\ufeff\r\n", []),
    ],
)
def test_a_sidecar_has_a_row_a_line_and_its_labels_as_written(text, marks, tmp_path):
    (tmp_path / "sub-1_events.tsv").write_text(text, encoding="utf-8")
    found = ek.read_annotations(write_edf(tmp_path / "sub-1_eeg.edf", noise(seconds=4)))
    assert list(zip(found["onset"], found["label"], strict=True)) == marks


def test_an_events_file_may_quote_a_line_break(tmp_path):
    (tmp_path / "events.csv").write_text('onset,answer\n1,"a\nb"\n2,c\n')
    assert ek.read_events(tmp_path / "events.csv")["answer"].tolist() == ["a\nb", "c"]
