import numpy as np
import openpyxl
import pandas as pd
import pytest

import eegkit as ek
from eegkit.io import limits
from tests.helpers import allow_warnings, noise

X = noise(channels=["Fp1", "Fp2", "Cz"], sfreq=250, seconds=2).round(3)
ROWS = [
    ["time", "Fp1 (µV)", "Fp2 (µV)", "Cz (µV)"],
    *([f"{t:.3f}", *(f"{v:.3f}" for v in row)] for t, row in zip(X.time.values, X.values.T, strict=True)),
]


def text(rows=ROWS, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def saved(tmp_path, content, name="rest.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def with_cell(row, column, value):
    rows = [list(each) for each in ROWS]
    rows[row][column] = value
    return text(rows)


SAVED_AS = {
    "plain": text(),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text(separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "windows-1252": text().encode("cp1252"),
    "old mac": text(end="\r"),
    "doubled returns": text(end="\r\r\n"),
    "decimal commas": text(separator=";").replace(".", ","),
    "quoted decimal commas": text([[f'"{cell.replace(".", ",")}"' for cell in row] for row in ROWS]),
    "title rows": "Recording 12, 2024\n,,,\nSubject,7,,\n" + text(),
    "excel hint": "sep=;\n" + text(separator=";"),
    "empty rows": "\n" + text(ROWS[:50]) + ",,,\n\n" + text(ROWS[50:]) + "\n,,,\n",
    "spaces": text(separator=" , "),
    "upper case": text().replace("time", "TIME").replace("Fp", "FP").replace("Cz", "CZ"),
    "trailing commas": text(end=",\n"),
    "no last line end": text().rstrip(),
    "unit row": "time,Fp1,Fp2,Cz\ns,uV,uV,uV\n" + text(ROWS[1:]),
    "placeholder row": text(ROWS[:1]) + "-,-,-,-\n" + text(ROWS[1:]),
    "row numbers from R": text([[str(n), *row] if n else row for n, row in enumerate(ROWS)]),
    "index column": text([[str(n - 1) if n else "", *row] for n, row in enumerate(ROWS)]),
    "other columns": text(
        [[*row, *(["ECG", "marker", "battery"] if n == 0 else [row[1], "", "80"])] for n, row in enumerate(ROWS)]
    ),
    "a row a channel": text(list(zip(*ROWS, strict=True))),
    "true minus": text().replace("-", "−"),
}


@allow_warnings
@pytest.mark.parametrize("kind", SAVED_AS)
def test_text_as_people_save_it(kind, tmp_path):
    x = ek.read(saved(tmp_path, SAVED_AS[kind], "REST.CSV"))
    assert x.channel.values.tolist() == ["Fp1", "Fp2", "Cz"] and ek.sampling_rate(x) == 250
    np.testing.assert_allclose(x, X, atol=1e-12)
    assert "unit" not in x.notes


def test_xlsx_and_arff(tmp_path):
    book = openpyxl.Workbook()
    for row in [["My recording"], [], ROWS[0], *([float(cell) for cell in row] for row in ROWS[1:])]:
        book.active.append(row)
    book.save(tmp_path / "rest.xlsx")
    np.testing.assert_allclose(ek.read(tmp_path / "rest.xlsx", 250), X)
    arff = "% note\n@relation x\n@attribute Fp1 numeric\n@ATTRIBUTE 'Fp2' real\n"
    arff += "@attribute class {0,1}\n@data\n1,2,0\n?,4,1\n5,6,1\n"
    np.testing.assert_array_equal(ek.read(saved(tmp_path, arff, "x.arff"), 100, "uV"), [[1, np.nan, 5], [2, 4, 6]])


def test_an_empty_cell_is_a_gap_and_nothing_shifts(tmp_path):
    x = ek.read(saved(tmp_path, with_cell(11, 2, "")), 250)
    expected = X.values.copy()
    expected[1, 10] = np.nan
    np.testing.assert_allclose(x, expected)
    pd.Series([1.5, np.nan, 2.5], name="Cz").to_csv(tmp_path / "one.csv", index=False)
    np.testing.assert_array_equal(ek.read(tmp_path / "one.csv", 100, "uV"), [[1.5, np.nan, 2.5]])


def test_lost_rows_become_a_gap(tmp_path):
    with pytest.warns(ek.EEGKitWarning, match="1 gap"):
        x = ek.read(saved(tmp_path, text(ROWS[:101] + ROWS[121:])))
    assert ek.sampling_rate(x) == 250 and x[:, 100:120].isnull().all()
    np.testing.assert_allclose(x[:, 120:], X[:, 120:])


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t:.3f}",
        lambda t: f"{1000 * t:.0f}",
        lambda t: f"{1.7e12 + 1000 * t:.0f}",
        lambda t: f"2024-03-01 23:59:{t + 50:06.3f}" if t < 10 else f"2024-03-02 00:00:{t - 10:06.3f}",
    ],
)
def test_the_rate_is_fitted_over_the_whole_span_and_reported(stamp, tmp_path):
    rows = [["timestamp", "Cz (uV)"], *([stamp(n / 256), f"{value:.2f}"] for n, value in enumerate(noise()[0].values))]
    with pytest.warns(ek.EEGKitWarning, match="timestamps gives 256.00"):
        x = ek.read(saved(tmp_path, text(rows)))
    assert ek.sampling_rate(x) == 256 and x.sizes["time"] == 5120


def test_units_are_converted_once_and_doubts_are_said(tmp_path):
    volts = saved(tmp_path, text([["Fp1", "Fp2", "Cz"], *([f"{v * 1e-6:e}" for v in row] for row in X.values.T)]))
    np.testing.assert_allclose(ek.read(volts, 250, "V"), X)
    with pytest.raises(ek.EEGKitError, match="too little for microvolts"):
        ek.read(volts, 250)
    with pytest.warns(ek.EEGKitWarning, match="implausible"):
        ek.read(saved(tmp_path, text().replace("µV", "V")), 250)
    with pytest.warns(ek.EEGKitWarning, match="microvolts are assumed"):
        ek.read(saved(tmp_path, text().replace(" (µV)", "")), 250)


def test_untitled_columns_lose_their_counter_and_marker(tmp_path):
    path = saved(tmp_path, text([[str(n % 256), *row[1:], str(n // 200)] for n, row in enumerate(ROWS[1:])], " "))
    x = ek.read(path, 250, "uV", names=["fp1", "fp2", "cz"])
    assert x.channel.values.tolist() == ["Fp1", "Fp2", "Cz"]
    np.testing.assert_allclose(x, X)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell(20, 1, "oops"), "Line 21 of rest.csv has 'oops' under Fp1"),
        (with_cell(20, 1, "1,5"), "Line 21 of rest.csv has more cells"),
        (text([*ROWS[:20], ROWS[20][:3], *ROWS[21:]]), "Line 21 of rest.csv has 3 cells"),
        (text([row[1:] for row in ROWS]), "does not state its sampling rate"),
        (text().replace(",Fp2", "Fp2"), "3 titles for 4 columns"),
        ("", "is empty"),
        ("just,some\nwords,here\n", "no rows of numbers"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=range(8),
)
def test_refusals_name_the_line_and_the_cause(content, message, tmp_path):
    with pytest.raises(ek.EEGKitError, match=message):
        ek.read(saved(tmp_path, content))


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(ek.EEGKitError, match="limit is 250,000,000"):
        ek.read(saved(tmp_path, with_cell(500, 0, "99999999")), 250)
    monkeypatch.setattr(limits, "MAX_PARSED_BYTES", 100)
    with pytest.raises(ek.EEGKitError, match="limit for its format"):
        ek.read(saved(tmp_path, text()))
