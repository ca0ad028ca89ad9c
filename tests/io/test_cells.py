"""Numbers, missing values and titles in tables, as R, pandas, spreadsheets and people write them."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

import eegkit as ek
from eegkit.io.text.cells import to_numbers
from eegkit.io.text.tables import NoTitlesError, read_table
from tests.helpers import noise, write_edf


@pytest.fixture
def read(tmp_path):
    """From a file's text to its columns, with "_" for a missing cell, and the kinds of its notices."""

    def columns(text, *required):
        (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        table = read_table(tmp_path / "t.csv", required, notes=(notes := []))
        return {title: " ".join(table[title].fillna("_")) for title in table}, [note.kind for note in notes]

    return columns


def table_of(cells, delimiter=",", other="7", title="x"):
    """A column of the cells, which have | between them, beside one that repeats ``other``."""
    rows = [(title, "y"), *((cell, other) for cell in cells.split("|"))]
    return "".join(delimiter.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cells", "plain"),
    [
        ("10,251|NA|8,9", "10.251 _ 8.9"),
        ("1,025E-11|-1,320e+01", "1.025E-11 -1.320e+01"),
        ("1,200.25|950|1,450", "1200.25 950 1450"),
        ("1.200,25|950|1.450", "1200.25 950 1450"),
        ("1 200,25|1\u202f300|1\u2009400|1'500|1’600", "1200.25 1300 1400 1500 1600"),
        ("1,200,000|1,200|12,34,567", "1200000 1200 1234567"),
        ("0,250|1,200", "0.250 1.200"),
        ("1,5|2.5", "1.5 2.5"),
        ("−1.5|–2|１２", "-1.5 -2 12"),
        ("85%|12,5 %", "0.85 0.125"),
        ("85%|90", "85 90"),
        ("25%|50%|25%|50%", "25% 50% 25% 50%"),
        ("007|01|1|12345678901234567891", "007 01 1 12345678901234567891"),
        ("1|1.0|1,0|2.00|2.0|0.5|0.50", "1 1 1 2.0 2.0 0.5 0.5"),
        ("TRUE|True|TRUE|1|0|FALSE", "TRUE TRUE TRUE TRUE FALSE FALSE"),
        ("1.5|<NA>|NaN|NULL|None|-|.|Inf|-Inf|-1.#IND", "1.5" + " _" * 9),
        ("1.5|#N/A|#NV|#DIV/0!|#WERT!|#¡VALOR!|#¿NOMBRE?|#ДЕЛ/0!|#¡N/A!|Err:502|####", "1.5" + " _" * 10),
        ("none|10|20|none|10|20", "none 10 20 none 10 20"),
        ("None|mild|Nan|#1|n/a|#REF!", "None mild Nan #1 _ _"),
        ("+|-|+", "+ - +"),
        ("rest|Rest|rest.|rest", "rest rest rest rest"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_what_needs_no_guess(read, cells, plain, delimiter):
    columns, kinds = read(table_of(cells, delimiter), "x")
    assert (columns["x"], kinds) == (plain, [])


@pytest.mark.parametrize(
    ("cells", "delimiter", "other", "plain", "is_sure"),
    [
        ("950|1,200", ",", "7", "950 1200", False),
        ("950|1,200", ",", "0.5", "950 1200", True),
        ("950|1,200", ";", "0,5", "950 1.200", True),
        ("950|1.200", ";", "0,5", "950 1200", True),
        ("950|1.200", ";", "7", "950 1200", False),
        ("950|1.200", ",", "7", "950 1.200", False),
        ("1.125|2.250", ",", "7", "1.125 2.250", True),
        ("1,125|2,250", ";", "7", "1.125 2.250", True),
        ("1,125|2,250", "\t", "7", "1.125 2.250", False),
        ("1.125|2.250", "\t", "1,2", "1.125 2.250", False),
        ("1.5|1,200", ",", "2,000.5", "1.5 1200", True),
        ("9.125|8.375|9,5", ";", "7", "9.125 8.375 9.5", False),
    ],
)
def test_the_whole_table_tells_thousands_from_decimals(read, cells, delimiter, other, plain, is_sure):
    columns, kinds = read(table_of(cells, delimiter, other), "x")
    assert (columns["x"], kinds) == (plain, [] if is_sure else ["ambiguous_number"])


@pytest.mark.parametrize(
    ("text", "plain", "kinds"),
    [
        ("x,y\na,1\nNA,2\nb,3", "a _ b", ["taken_as_missing"]),
        ("x,y\na,1\nNA,2\nb,NA", "a _ b", []),
        ('"x","y"\n"AD",1\nNA,2\n"HC",3', "AD _ HC", []),
        ("x,y\na,1\n-,2\nb,3", "a - b", ["kept_as_label"]),
        ("x,y\na,1.5\n-,2\nb,-", "a _ b", ["taken_as_missing"]),
        ("x,y\na,1.5\nNone,2\nb,None", "a None b", []),
        ("x,y\n1,1\n-,2\n2,3", "1 _ 2", ["taken_as_missing"]),
        ("subject,y\nJB,1\nNA,2\nKL,NA", "JB NA KL", ["kept_as_label"]),
        ("subject,y\ns1,1\nNA,2\ns3,3", "s1 _ s3", ["taken_as_missing"]),
        ("subject,y\n1.1,1\n1.10,2\n2,3\n2.0,3", "1.1 1.10 2 2", []),
        ("x,y\n(1.5),1\n2,2\n3.5-,3", "-1.5 2 -3.5", ["sign_assumed"]),
        ("x,y\n1,1\n2-,2\n2,3", "1 2- 2", []),
        ("x;y\n<5;1\n6,5;2\n7;3", "<5 6.5 7", ["not_a_number"]),
        ('x,y\n\'007,1\n="008",2', "007 008", []),
        ("x,y,z\n,uV,Hz\na,1,2\nb,3,4", "a b", ["units_row"]),
        ("x,y\na,1\nb,2\nTotal,3", "a b", ["footer"]),
        ("x,y\né,1\né,2\n".encode() + b"\xe9,3", "é é é", ["legacy_encoding"]),
    ],
)
def test_what_is_assumed_of_a_cell_is_said(read, text, plain, kinds):
    columns, said = read(text)
    assert (next(iter(columns.values())), said) == (plain, kinds)


@pytest.mark.parametrize(
    "text",
    [
        "a,b,label\n1.5,2.5,x\n3.5,4.5,y\n",
        "sep=;\na;b;label\n1,5;2,5;x\n3,5;4,5;y\n",
        "My study, 2024\n\na,b,label\n1.5,2.5,x\n3.5,4.5,y\n",
        "Exported,2024,\nBy,Ann,\n,,\na,b,label\n1.5,2.5,x\n3.5,4.5,y\n",
        "# power, in uV, by Ann\na,b,label\n1.5,2.5,x\n3.5,4.5,y\n",
        "Powers,,Class\na,b,label\n1.5,2.5,x\n3.5,4.5,y\n",
        'a,b,label,\n"1,5","2,5",x,\n"3,5","4,5",y,\n',
        "a  b    label\n1.5 2.5 x\n3.5 4.5 y\n",
        "```csv\na|b|label\n1.5|2.5|x\n3.5|4.5|y\n```\n",
    ],
)
def test_titles_are_found_without_knowing_any(read, text):
    assert read(text) == ({"a": "1.5 3.5", "b": "2.5 4.5", "label": "x y"}, [])


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("# mean_0_a,b\n1.5,2\n3,4\n", "#_mean_0_a b"),
        ("0,1,2,label\n1.5,2,3,0\n3,4,5,1\n", "0 1 2 label"),
        ("subject,0.5,1.0,1.5\ns1,7.5,2.1,3.3\ns2,3.2,4.4,5.1\n", "subject 0.5 1.0 1.5"),
        ("label,4,8,13,30\nx,7.5,2.1,3.3,1\ny,3.2,4.4,5.1,2\n", "label 4 8 13 30"),
        (",a,b\nann,1,2\nbo,3,4\n", "unnamed:_0 a b"),
        ('"a" "b"\n"1" 1.5 2\n"2" 3.5 NA\n', "unnamed:_0 a b"),
        ("a;b\n1,5;2,5\n3,5;4,5\n", "a b"),
        ("a,b\n1;2;3,5\n4;5;6,7\n", "a b"),
    ],
)
def test_odd_titles(read, text, titles):
    columns, kinds = read(text)
    assert (" ".join(columns), kinds) == (titles, [])


@pytest.mark.parametrize(
    "text", ["1.5,0.2,x\n3.5,4.5,y\n", "1.5,2.7,x\n3.5,4.5,y\n", "1,5;2,7;0\n3,5;4,5;1\n", "s1,rest,4\ns1,task,5\n"]
)
def test_values_are_not_taken_for_titles(read, text):
    with pytest.raises(NoTitlesError, match=r"t\.csv has no row of column titles"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,iq\n1,99,5\n2,98,5\n", "Line 2 of t.csv has more cells"),
        ('subject,note\n1,"a\n2,"b\n3,c\n', "quote in line 2 of t.csv is never closed"),
        ("subject,onset\n1,#VALUE!\n", "Line 2 of t.csv has '#VALUE!' as onset"),
    ],
)
def test_cells_never_shift_or_vanish(read, text, message):
    with pytest.raises(ek.EEGKitError, match=message):
        read(text, "subject")


@pytest.mark.parametrize("top", ["Subject,Ann\n,subject,group\na,", ",subject,group\na,", '"subject","group"\n"1",'])
def test_neither_a_heading_nor_a_value_passes_for_the_titles(top, tmp_path):
    (tmp_path / "t.csv").write_text(top + '"s1","patient"\n')
    table = read_table(tmp_path / "t.csv", any_of=("subject", "patient"))
    assert table[["subject", "group"]].to_numpy().tolist() == [["s1", "patient"]]


def test_random_tables_come_back_from_any_country(tmp_path):
    rng = np.random.default_rng(0)
    styles = [(",", ".", ""), (",", ".", ","), (";", ",", ""), (";", ",", "."), ("\t", ",", " "), (";", ".", "'")]
    for draw in range(60):
        delimiter, mark, gap = styles[draw % len(styles)]
        decimals = [2, *rng.integers(0, 5, 3)]  # The first column shows the table's decimal mark.
        values = np.column_stack([rng.normal(0, 10.0 ** rng.integers(0, 7), 12).round(n) for n in decimals])
        values[rng.integers(1, 12), rng.integers(4)] = np.nan
        spelling = str.maketrans({",": gap, ".": mark})
        rows = [
            [f"{value:,.{n}f}".translate(spelling) for value, n in zip(row, decimals, strict=True)] for row in values
        ]
        blank = rng.choice(["NA", "", "#DIV/0!", "NULL"])
        with (tmp_path / "t.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(
                ["abcd", *([c.replace("nan", blank) for c in r] for r in rows)]
            )
        table = read_table(tmp_path / "t.csv", notes=[])
        np.testing.assert_allclose(np.column_stack([to_numbers(table[title])[0] for title in "abcd"]), values)


def test_a_column_by_itself_tells_gaps_from_words():
    values, unreadable = to_numbers(pd.Series([1.25, "2,5", None, pd.NA, " NA", "-Inf", "1_000", "high", True]))
    np.testing.assert_array_equal(values, [1.25, 2.5, *[np.nan] * 7])
    assert unreadable.tolist() == [False] * 6 + [True] * 3


def test_a_workbook_is_cleaned_as_text_is(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet()
    for row in (["label", "a", "b"], ["é", "−1,5", 1.234], ["e\u0301\u200b", "#DIV/0!", 0.5], ["x", "2\xa0000", 2]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx").fillna("_").to_numpy().tolist() == [
        ["é", "-1.5", "1.234"],
        ["é", "_", "0.5"],
        ["x", "2000", "2"],
    ]


@pytest.fixture
def study(tmp_path):
    for name in "abc":
        write_edf(tmp_path / f"{name}.edf", noise(seconds=2))
    return tmp_path


def test_a_cohort_table_from_r(study):
    rows = '"","file","subject","group"\n"1","a.edf","a","x"\n"2","b.edf","b","y"\n"3","c.edf","c",NA\n'
    (study / "cohort.csv").write_text(rows)
    cohort = ek.read_cohort(study)
    assert cohort.classes("group") == ["x", "y"] and list(cohort.table) == ["file", "subject", "group"]


def test_a_cohort_keeps_what_was_assumed_of_its_cells(study):
    (study / "cohort.csv").write_text('file,subject,rt,\na.edf,a,950,\nb.edf,b,"1,200",moved\n')
    with pytest.warns(ek.EEGKitWarning, match="1,200 under rt in line 3 as 1200.*left out column 4"):
        cohort = ek.read_cohort(study)
    assert cohort.table["rt"].tolist() == ["950", "1200"]
    assert [note.kind for note in cohort.notes] == ["ambiguous_number", "untitled_columns"]


def test_a_sidecar_has_the_same_gaps_and_warns_of_its_code_page(tmp_path):
    text = "onset\ttrial_type\tvalue\n1\tfermé\tNA\n2\tNA\t7\n"
    (tmp_path / "sub-1_events.tsv").write_bytes(text.encode("cp1252"))
    with pytest.warns(ek.EEGKitWarning, match=r"events\.tsv is not UTF-8"):
        marks = ek.read_annotations(write_edf(tmp_path / "sub-1_eeg.edf", noise(seconds=4)))
    assert marks["label"].tolist() == ["fermé", "7"]


def test_a_lead_from_an_ear_to_the_scalp_is_eeg_if_its_sidecar_says_so(tmp_path):
    names = ["A1-T3", "T3-C3", "T4-A2", "C3-Cz", "A1-A2"]
    (tmp_path / "sub-1_channels.tsv").write_text("name\ttype\n" + "".join(f"{name}\tEEG\n" for name in names))
    x = noise(seconds=2).isel(channel=[0, 1, 0, 1, 0]).assign_coords(channel=names)
    assert ek.read(write_edf(tmp_path / "sub-1_eeg.edf", x)).channel.values.tolist() == names[:4]
