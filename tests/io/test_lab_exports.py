"""Header blocks, counters, clocks and marker columns in text exports."""

import numpy as np
import openpyxl
import pytest

import eegkit as ek
from eegkit.io.marks import is_housekeeping
from tests.helpers import allow_warnings
from tests.io import exports
from tests.io.exports import EEG, RATE, SAMPLES, TIMES, table

COUNTS = np.round(EEG[0] * 8).astype(int)


@pytest.fixture
def save(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "x.txt").write_bytes(text.encode(encoding))
        return tmp_path / "x.txt"

    return saved


def marks_of(path, **options):
    return [tuple(row) for row in ek.read_annotations(path, **options).to_numpy().tolist()]


def gapped(values, lost):
    return np.where(np.isin(np.arange(values.shape[-1]), list(lost)), np.nan, values)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.replace(".", ","),
        lambda text: text.replace(",", "").replace("\t", ","),
        lambda text: text.replace(".", ",").replace("\t", ";"),
        lambda text: text.replace("\r\n", "\r"),
    ],
    ids=["as written", "decimal commas", "as CSV", "semicolons", "old Mac"],
)
def test_labchart_with_comments(resave, save):
    path = save(resave(exports.labchart(comments={0: "open", 300: 'shut "now"'})), "cp1252")
    x = ek.read(path)
    assert x.channel.values.tolist() == ["EEG"] and ek.sampling_rate(x) == RATE
    np.testing.assert_allclose(x[0], EEG[0])
    assert [(onset, label[:4]) for onset, _, label in marks_of(path)] == [(0, "open"), (1.5, "shut")]


@pytest.mark.parametrize("second", [{}, {"unit": "mV"}, {"header": False}], ids=["alike", "other range", "no header"])
def test_labchart_blocks_are_joined_and_no_window_crosses_them(second, save):
    path = save(exports.labchart(0, 400) + exports.labchart(400, comments={500: "shut"}, **second))
    with pytest.warns(ek.EEGKitWarning, match="paused or cut at 2 s"):
        x = ek.read(path)
    np.testing.assert_allclose(x[0], gapped(EEG[0], [399]))
    assert x.joins == (399 / RATE,) and marks_of(path) == [(2, 0, "boundary"), (2.5, 0, "shut")]


def test_blocks_that_differ_are_chosen_among(save):
    other = exports.labchart(400, comments={500: "shut"}, titles=("O1", "Alpha", "Force"))
    path = save(exports.labchart(0, 400) + other)
    with pytest.raises(ek.EEGKitError, match=r"0: 2 s of Time, EEG.*1: 1 s of Time, O1.*segment="):
        ek.read(path)
    np.testing.assert_allclose(ek.read(path, segment=1).sel(channel="O1"), EEG[0, 400:])
    assert marks_of(path, segment=1) == [(0.5, 0, "shut")]


def test_labchart_without_its_header_has_a_clock(save):
    with pytest.warns(ek.EEGKitWarning, match="timestamps gives 200.000 Hz"):
        np.testing.assert_allclose(ek.read(save(exports.labchart(header=False))), EEG[:3])


def test_labchart_with_dates_or_without_times(save):
    head, rows = exports.labchart().split("-12.5\r\n")
    for lead in ("", "18/06/2020\t{}\t", "09:30:0{}\t"):
        lines = [line.split("\t", 1) for line in rows.splitlines()]
        x = ek.read(save(head + "-12.5\n" + "".join(f"{lead.format(time)}{rest}\n" for time, rest in lines)))
        np.testing.assert_allclose(x, EEG[:1])


@pytest.mark.parametrize("counts", ["{}", "{} samples"])
@pytest.mark.parametrize("clock", [True, False])
@pytest.mark.parametrize("separator", ["\t", ","])
def test_biopac_without_its_filtered_copies(separator, clock, counts, save):
    path = save(exports.biopac(separator, clock=clock, counts=counts))
    x = ek.read(path)
    assert ek.sampling_rate(x) == RATE and x.channel.item().startswith("EEG")
    np.testing.assert_allclose(x[0], EEG[0])
    np.testing.assert_allclose(ek.read(path, channels="alpha")[0], EEG[1])


def test_opensignals_counts_are_converted_or_called_counts(save):
    path = save(exports.opensignals(COUNTS + 512, lost=range(100, 105)))
    with pytest.warns(ek.EEGKitWarning, match="converter counts"):
        x = ek.read(path)
    assert x.channel.values.tolist() == ["A2"] and ek.sampling_rate(x) == RATE
    np.testing.assert_allclose(x[0], gapped(((COUNTS + 512) / 1024 - 0.5) * 3.3 / 41782 * 1e6, range(100, 105)))
    assert marks_of(path) == [(1, 0, "0")]
    with pytest.warns(ek.EEGKitWarning, match="converter counts, not microvolts"):
        np.testing.assert_array_equal(ek.read(save(exports.opensignals(COUNTS, ("EDA", "RAW")))), [COUNTS])
    np.testing.assert_array_equal(ek.read(save(exports.opensignals(EEG[0]))), EEG[:1])
    with pytest.raises(ek.EEGKitError, match="no EEG channel"):
        ek.read(save(exports.opensignals(COUNTS, ("EDA", "ECG"))))


@allow_warnings
@pytest.mark.parametrize("volts", ["{:.6e}", "{:.4f}"])
def test_neurosky_gives_one_channel_in_microvolts(volts, save):
    x = ek.read(save(exports.neurosky(COUNTS, volts)))
    assert ek.sampling_rate(x) == 512
    np.testing.assert_allclose(x, [COUNTS * 0.2197266], rtol=1e-6)


@allow_warnings
def test_unicorn_and_a_late_marker_column(save):
    path = save(exports.unicorn(lost=[10, 11]))
    np.testing.assert_array_equal(ek.read(path), gapped(EEG, [10, 11]))
    assert marks_of(path) == [(1, 0, "5")]
    for first in (0, 20, 300):
        path = save(exports.muse_lsl(first))
        np.testing.assert_array_equal(ek.read(path), EEG[:4])
        assert marks_of(path) == [(2, 0, "2")]


@pytest.mark.parametrize(
    "header",
    [
        "# Sampling Rate (Hz):= 200.00\n# Labels:= O1\n# Units:= uV",
        "Sample interval: 5 ms\nUnit: µV\nO1",
        "Subject: 7\nRate = 0.2 kHz\nChannels: O1\nUnits: microvolts",
        '% {"fs": 200, "labels": ["O1"], "unit": "uV"}',
        "Sample rate: 200; Data unit: uV\nO1",
        "200 samples/sec\n" + "a remark\n" * 150 + "O1 [uV]",
    ],
    ids=range(6),
)
@pytest.mark.parametrize("mark", ".,")
def test_any_header_gives_rate_name_and_unit(header, mark, save):
    x = ek.read(save(header + "\n" + table(EEG[:1].T).replace(".", mark)))
    assert x.channel.values.tolist() == ["O1"] and ek.sampling_rate(x) == RATE
    np.testing.assert_allclose(x, EEG[:1])


COUNTERS = {
    "a byte": (lambda n: n % 256, 1),
    "every other": (lambda n: (2 * n + 1) % 256, 1),
    "four bits": (lambda n: n % 16, 1),
    "from 1 to 100": (lambda n: n % 100 + 1, 1),
    "never wrapping": (lambda n: n + 5000, 1),
    "pairs": (lambda n: 100 + n // 2 % 100, 2),
    "packets of twelve": (lambda n: (65_500 + n // 12) % 2**16, 12),
}


@allow_warnings
@pytest.mark.parametrize("kind", COUNTERS)
@pytest.mark.parametrize("seed", range(4))
def test_lost_packets_come_back_in_their_place(kind, seed, save):
    count, packet = COUNTERS[kind]
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 10, 2400).round(2)
    starts = rng.choice(np.arange(24, 2300, 48), 6, replace=False)
    lost = {n for start in starts for n in range(start, start + packet * rng.integers(1, 3))}
    # The stamps come in bursts, so they do not show the loss.
    rows = [[count(n), values[n], f"{1.7e9 + n // 60 * 0.24:.3f}"] for n in range(2400) if n not in lost]
    x = ek.read(save(table([["Sample rate: 250"], ["Counter", "O1", "Timestamp"], *rows])))
    np.testing.assert_array_equal(x[0], gapped(values, lost))


@allow_warnings
def test_a_loss_longer_than_the_counters_cycle_is_found_by_the_clock(save):
    lost = range(100, 137)
    rows = [[n % 16, EEG[0, n], TIMES[n]] for n in range(SAMPLES) if n not in lost]
    np.testing.assert_array_equal(ek.read(save(table([["nSeq", "O1", "time"], *rows])))[0], gapped(EEG[0], lost))


def test_one_spoilt_count_loses_nothing(save):
    rows = [[77 if n == 20 else n % 256, EEG[0, n]] for n in range(SAMPLES)]
    np.testing.assert_array_equal(ek.read(save(table([["index", "O1"], *rows])), RATE, "uV"), EEG[:1])


def test_a_clock_of_whole_seconds_gives_the_rate_and_one_of_minutes_does_not(save):
    def with_clock(stamp, count):
        return save(table([["Time", "O1 (uV)"], *([stamp(n + 50), EEG[0, n % SAMPLES]] for n in range(count))], ","))

    with pytest.warns(ek.EEGKitWarning, match="using 128 Hz"):
        ek.read(with_clock(lambda n: f"10:00:{n // 128:02}", 500))
    for date in ("01/03/2024 ", ""):
        with pytest.raises(ek.EEGKitError, match="sfreq="):
            ek.read(with_clock(lambda n, date=date: f"{date}10:{n // 2400:02}", 7000))


@pytest.mark.parametrize(
    ("title", "cell", "expected"),
    [
        ("eye_state", lambda n: int(n >= 400), [(0, 2, "0"), (2, 1, "1")]),
        ("condition", lambda n: "rest" if n < 200 else "task", [(0, 1, "rest"), (1, 2, "task")]),
        ("what", lambda n: "rest" if n < 200 else "task", [(0, 1, "rest"), (1, 2, "task")]),
        ("label", lambda n: "rest", [(0, 3, "rest")]),
        ("Marker", lambda n: {100: 1.0, 300: 2.0, 301: 2.0}.get(n, 0.0), [(0.5, 0, "1"), (1.5, 0, "2")]),
        ("Marker", lambda n: {0: "open", 300: "shut"}.get(n, ""), [(0, 0, "open"), (1.5, 0, "shut")]),
        ("Trigger", lambda n: (0, 1, 0, 2)[n // 150], [(0.75, 0.75, "1"), (2.25, 0.75, "2")]),
        ("Marker", lambda n: 0, []),
        ("battery", lambda n: 90 - n // 200, []),
    ],
)
def test_marks_from_a_column(title, cell, expected, save):
    path = save(table([["O1 (uV)", title], *([EEG[0, n], cell(n)] for n in range(SAMPLES))], ","))
    assert marks_of(path, sfreq=RATE) == expected
    np.testing.assert_array_equal(ek.read(path, RATE), EEG[:1])


def test_several_mark_columns_and_a_remark_beside_the_table(save):
    rows = [[EEG[0, n], n // 300, int(n == 100), *["sneezed"] * (n == 400)] for n in range(SAMPLES)]
    path = save(table([["O1", "state", "marker"], *rows], ","))
    assert marks_of(path, sfreq=RATE) == [
        (0, 1.5, "state/0"),
        (0.5, 0, "marker/1"),
        (1.5, 1.5, "state/1"),
        (2, 0, "sneezed"),
    ]
    with pytest.raises(ek.EEGKitError, match="sfreq="):
        ek.read_annotations(path)


def test_mind_monitors_buttons_are_marks_and_its_blinks_are_not_conditions(save):
    rows = [[f"2024-03-01 09:00:{n / 256:06.3f}", *EEG[:4, n]] for n in range(SAMPLES)]
    rows.insert(256, [rows[256][0], "", "", "", "", "/Marker/1"])
    rows.insert(128, [rows[128][0], "", "", "", "", "/muse/elements/blink"])
    path = save(table([["TimeStamp", "RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10", "Elements"], *rows], ","))
    assert [(onset, is_housekeeping(label)) for onset, _, label in marks_of(path)] == [(0.5, True), (1, False)]


def test_what_is_no_eeg_is_left_out_and_no_eeg_is_lost_unsaid(save):
    def with_titles(*titles):
        return save(table([titles, *EEG[: len(titles)].T], ","))

    x = ek.read(with_titles("EEG", "EEG filtered", "GSR1", "Plet", "DI 2"), RATE, "uV")
    assert x.channel.values.tolist() == ["EEG"]
    with pytest.warns(ek.EEGKitWarning, match="01 as O1, 02 as O2"):
        assert ek.read(with_titles("P7", "01", "02", "P8"), RATE, "uV").channel.values.tolist() == [
            "P7",
            "O1",
            "O2",
            "P8",
        ]
    path = with_titles("P7", "1", "Pz", "P8")
    with pytest.warns(ek.EEGKitWarning, match="left out column 2.*names="):
        ek.read(path, RATE, "uV")
    np.testing.assert_array_equal(ek.read(path, RATE, "uV", names=["P7", "O1", "Pz", "P8"]), EEG[:4])


def test_the_sheet_with_the_samples_is_found(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "x.xlsx"
    book.active.append(["age", 21])
    for title, values in (("open", EEG[0]), ("shut", EEG[1])):
        sheet = book.create_sheet(title)
        for value in ["O1", *values[:200].tolist()]:
            sheet.append([value])
    book.save(path)
    with pytest.warns(ek.EEGKitWarning, match="0: open, 1: shut.*segment="):
        np.testing.assert_array_equal(ek.read(path, RATE, "uV"), EEG[:1, :200])
    np.testing.assert_array_equal(ek.read(path, RATE, "uV", segment=1), EEG[1:2, :200])


MANGLED = {
    "labchart": exports.labchart(0, 90, comments={20: "open"}) + exports.labchart(90, 200),
    "biopac": exports.biopac(),
    "opensignals": exports.opensignals(COUNTS + 512),
    "neurosky": exports.neurosky(COUNTS[:200]),
    "unicorn": exports.unicorn(lost=range(100, SAMPLES)),
    "muse-lsl": exports.muse_lsl(),
}


@allow_warnings
@pytest.mark.parametrize("kind", MANGLED)
def test_mangled_exports_load_right_or_say_so(kind, tmp_path):
    path, whole, rng = tmp_path / "x.txt", MANGLED[kind].encode(), np.random.default_rng(1)
    path.write_bytes(whole)
    original, loaded = ek.read(path), 0
    for trial in range(40):
        at = int(rng.integers(len(whole) if trial % 3 else 400))
        junk = bytes(rng.choice(list(b'\0\xff\t\n\r,;"e-.9 x%#'), 1).tolist())
        edits = (b"", junk + whole[at + 1 :], junk + whole[at:], whole[at + 1 :])
        path.write_bytes(whole[:at] + edits[trial % 4])
        try:
            x = ek.read(path)
            ek.read_annotations(path)
        except ek.EEGKitError as error:
            # A refusal is one that a parser meant, not a crash put into words.
            assert "x.txt" in str(error) and error.__cause__ is None
            continue
        loaded += 1
        length = min(x.sizes["time"], original.sizes["time"]) - 1
        wrong = ~np.isclose(x.values[0, :length], original.values[0, :length], equal_nan=True)
        is_right = wrong.sum() <= 1 and ek.sampling_rate(x) == ek.sampling_rate(original)
        assert is_right or x.notes != original.notes, whole[max(0, at - 30) : at] + edits[trial % 4][:30]
    assert loaded > 10


def test_totals_are_no_sample_and_a_spoilt_first_row_is_no_titles(save):
    rows = [["time", "O1 (uV)", "state"], *([t, value, "rest"] for t, value in zip(TIMES, EEG[0], strict=True))]
    with pytest.warns(ek.EEGKitWarning, match="left out line 602"):
        np.testing.assert_array_equal(ek.read(save(table([*rows, ["Total", 55.1, ""]])), RATE), EEG[:1])
    rows[1] = [0.001, "#DIV/0!", "rest"]
    with pytest.raises(ek.EEGKitError, match=r"Line 2 .* under O1"):
        ek.read(save(table(rows)), RATE)
