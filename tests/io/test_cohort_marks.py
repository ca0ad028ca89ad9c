"""Rows from marks, events, epochs and objects in memory."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from tests.helpers import allow_warnings, noise, write_edf


def marked(path, *marks):
    return write_edf(path, noise(), annotations=[edfio.EdfAnnotation(*mark) for mark in marks])


def rows(cohort, label="condition"):
    return cohort.table[["onset", "duration", label]].to_numpy().tolist()


def alpha(cohort, channel="O1"):
    return ek.feature_table(cohort, channels=[channel])["alpha_power"].tolist()


def epochs(sfreq=128):
    """Six epochs with offsets of their own, whose alpha has a power of 50 or 200 µV²."""
    time = np.arange(4 * sfreq) / sfreq
    samples = np.array([[(10 + 10 * (n % 2)) * np.sin(2 * np.pi * 10 * time) + 300 * n] * 2 for n in range(6)])
    events = np.column_stack([1000 * np.arange(6), np.zeros(6, int), 1 + np.arange(6) % 2])
    info = mne.create_info(["O1", "O2"], sfreq, "eeg")
    return mne.EpochsArray(samples * 1e-6, info, events, event_id={"open": 1, "closed": 2}, verbose="error")


def test_a_point_mark_lasts_until_the_next_or_for_trial_s(tmp_path):
    file = marked(tmp_path / "a.edf", (1, None, "T1"), (5, None, "T0"), (8, 2, "T2"), (14, None, "T1"))
    assert rows(ek.read_cohort(file, marks=True)) == [[1, 4, "T1"], [5, 3, "T0"], [8, 2, "T2"], [14, 6, "T1"]]
    named = {"T1": "left", "t2": "right"}
    assert rows(ek.read_cohort(file, marks=named)) == [[1, 4, "left"], [8, 2, "right"], [14, 6, "left"]]
    assert rows(ek.read_cohort(file, marks=["T1"], trial_s=7)) == [[1, 7, "T1"], [14, 6, "T1"]]
    np.testing.assert_array_equal(ek.read_cohort(file, marks=True).load(2), ek.read(file)[:, 2048:2560])


def test_what_has_no_marks_is_named(tmp_path):
    marked(tmp_path / "a.edf", (0, 5, "open"), (5, 5, "closed"), (30, 5, "open"))
    marked(tmp_path / "b.edf")
    (tmp_path / "cohort.csv").write_text("file,subject,condition\na.edf,1,day\nb.edf,2,night\n")
    with pytest.warns(ek.EEGKitWarning, match=r"1 mark\(s\) outside.*Left out b\.edf.*has the mark shut"):
        cohort = ek.read_cohort(tmp_path, marks={"open": "o", "shut": "s"})
    assert cohort.table[["task", "condition"]].to_numpy().tolist() == [["day", "o"]]
    with pytest.raises(ek.EEGKitError, match=r"none of the marks x\. It has open, closed"):
        ek.read_cohort(tmp_path, marks=["x"])
    with pytest.raises(ek.EEGKitError, match="holds no marks"):
        ek.read_cohort(tmp_path / "b.edf", marks=True)


@allow_warnings
@pytest.mark.parametrize(
    "name", ["annotated.edf", "state_column.csv", "marker_stream.xdf", "status_triggers.bdf", "bids"]
)
def test_every_kind_of_mark_gives_the_two_states(name, cases):
    cohort = ek.read_cohort(cases / "recordings" / name, marks=True)
    assert alpha(cohort)[:2] == pytest.approx([12.5, 200], rel=0.1) and len(cohort.classes("condition")) == 2


def test_unused_bids_events_are_mentioned(cases):
    with pytest.warns(ek.EEGKitWarning, match="events.tsv files, which are not used"):
        assert len(ek.read_cohort(cases / "devices" / "bids_events")) == 2
    assert ek.read_cohort(cases / "devices" / "bids_events", marks=True).table["trial_type"].notna().sum() == 4


def test_events_come_from_a_table_or_from_the_recording_itself(tmp_path):
    file = marked(tmp_path / "a.edf", (0, 10, "open"), (10, 10, "closed"))
    for events in (ek.read_annotations(file), file, pd.DataFrame({"Onset": [0, 10], "label": ["open", "closed"]})):
        assert rows(ek.cohort_from_events(file, events), "label") == [[0, 10, "open"], [10, 10, "closed"]]
    with pytest.raises(ek.EEGKitError, match="'soon' as onset"):
        ek.cohort_from_events(file, pd.DataFrame({"onset": ["soon"]}))


def test_events_without_a_duration_or_an_onset_are_named(tmp_path):
    file, events = marked(tmp_path / "a.edf"), tmp_path / "e.tsv"
    events.write_text("onset\tduration\tunit\n1\t3\ta\n5\t\tb\n9\t0\ta\n12\tn/a\tb\n15\t3\ta\n")
    with pytest.warns(ek.EEGKitWarning, match="3 of 5 events have no duration"):
        assert len(ek.cohort_from_events(file, events)) == 2
    cohort = ek.cohort_from_events(file, events, trial_s=2)
    assert cohort.table["duration"].tolist() == [3, 2, 2, 2, 3] and cohort.labels == ["unit_of_event"]
    events.write_text("onset\tduration\n1\t2\nn/a\tn/a\n5\t2\n")
    with pytest.warns(ek.EEGKitWarning, match=r"line\(s\) 3"):
        assert len(ek.read_events(events)) == 2


@allow_warnings
def test_events_find_their_place_in_a_later_segment(cases):
    file, events = (cases / "devices" / f"discontinuous_marks{end}" for end in (".edf", "_events.tsv"))
    for given, offset in ((events, 0), (events, -15), (ek.read_annotations(file, segment=1), 0), (file, 0)):
        cohort = ek.cohort_from_events(file, given, segment=1, offset=offset)
        assert ek.welch(cohort.load(0))[0].idxmax() == 20
    assert ek.welch(ek.read_cohort(file, segment=1, marks=True).load(0))[0].idxmax() == 20


def test_epochs_become_rows_from_a_file_and_from_memory(tmp_path):
    epochs().save(tmp_path / "study-epo.fif", verbose="error")
    for cohort in (ek.read_cohort(tmp_path / "study-epo.fif"), ek.as_cohort(epochs())):
        assert cohort.table["condition"].tolist() == ["open", "closed"] * 3
        np.testing.assert_allclose(cohort.load(3), epochs().get_data()[3] * 1e6, rtol=1e-5)
        assert alpha(cohort) == pytest.approx([50, 200] * 3, rel=0.02)
        # The offsets jump between epochs, so a filter that ran across them would ring.
        prepared = cohort.prepared(notch=50).pipe(ek.resample, sfreq=100).pipe(lambda x: x[:, 50:])
        assert prepared.load(5).shape == (2, 350) and abs(prepared.load(5) - 1500).max() < 25


def test_labels_for_epochs_by_object_or_by_epoch():
    both = ek.as_cohort([epochs(), epochs()], {"subject": [1, 2], "condition": ["a", "b"]})
    assert both.table[["subject", "condition", "event"]].iloc[7].tolist() == ["2", "b", "closed"]
    single = ek.as_cohort(epochs(), {"subject": "ann", "Dose": range(6)})
    assert single.table[["subject", "dose", "condition"]].iloc[1].tolist() == ["ann", 1, "closed"]


def test_a_cohort_of_raws_honours_bad_spans_and_is_a_copy():
    raw = mne.io.RawArray(noise().values * 1e-6, mne.create_info(["Fp1", "Fp2"], 256, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0, 2, 10], [10, 1, 10], ["a", "BAD_move", "b"]))
    cohort = ek.as_cohort(raw, marks=True)
    raw.apply_function(lambda samples: 0 * samples)
    assert rows(cohort) == [[0, 10, "a"], [10, 10, "b"]]
    assert cohort.load(0)[0].isnull().sum() == 256 and cohort.load(1).std() > 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no recordings"),
        (([np.zeros((2, 9))],), "ek.as_recording"),
        (("a.edf",), "ek.read_cohort"),
        (([noise(), noise()], {"subject": [1]}), "1 values for 2 recordings"),
        (([noise(), noise()], {"subject": [1, None]}), "no subject"),
    ],
)
def test_wrong_objects_are_refused(arguments, message):
    with pytest.raises(ek.EEGKitError, match=message):
        ek.as_cohort(*arguments)


def test_without_subjects_there_is_a_warning():
    with pytest.warns(ek.EEGKitWarning, match="each recording counts as one"):
        assert ek.as_cohort([noise(), noise(1)]).table["subject"].nunique() == 2
