"""The reading of tables of features, most of them laid out like a well-known public one."""

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.core.roles import Role
from eegkit.io.features import read_features
from eegkit.io.text.titles import with_subject

BANDS = ["theta", "alpha", "beta"]


def windows(people=6, trials=6, each=5, seed=0):
    """Windows of trials, with an offset for each trial and no effect."""
    rng = np.random.default_rng(seed)
    person, trial, window = np.indices((people, trials, each)).reshape(3, -1)
    labels = rng.permuted(np.tile(np.arange(trials) % 2, (people, 1)), axis=1)
    values = rng.normal(size=(people, trials, 3))[person, trial] + 0.2 * rng.normal(size=(len(person), 3))
    where = {"subject": [f"s{n + 1}" for n in person], "trial": trial, "onset": 0.5 * window}
    return pd.DataFrame(values, columns=BANDS).assign(**where, label=np.array(["rest", "task"])[labels[person, trial]])


def people(count=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.normal(size=(count, 3)), columns=BANDS).assign(label=rng.permutation(count) % 2)


def left_out(table):
    return {part.name: part.detail for part in table.reading.parts if part.role is Role.IGNORED}


def kinds(table):
    return [notice.kind for notice in table.notices]


@pytest.mark.parametrize(
    "title",
    [
        "SubjectID",
        "subject no.",
        "Subj",
        "participantCode",
        "ID_Paciente",
        "Proband",
        "VP-Nr",
        "Sujeto",
        "被试",
        "user_id",
    ],
)
def test_any_usual_title_names_the_person(title, tmp_path):
    table = windows().rename(columns={"subject": title})
    table.to_csv(tmp_path / "f.csv", index=False)
    reading = read_features(tmp_path / "f.csv").reading
    assert reading.size == "180 rows of 6 people." and reading.names(Role.PERSON) == [title] and not reading.guessed
    assert "subject" in with_subject(table.rename(columns=str.lower), "cohort.csv", [])


def test_the_person_is_told_from_a_yes_or_no_and_from_a_row_number():
    table = windows().rename(columns={"subject": "id"}).assign(patient=lambda t: np.where(t["id"] < "s3", "yes", "no"))
    reading = read_features(table).reading
    assert reading.names(Role.PERSON) == ["id"] and reading.guessed == [Role.PERSON]
    assert read_features(windows().assign(id=range(180))).reading.names(Role.PERSON) == ["subject"]


def test_people_are_found_in_cells_under_any_title():
    table = windows()
    assert read_features(table.rename(columns={"subject": "wer"})).reading.names(Role.PERSON) == ["wer"]
    named = table.assign(file=table.pop("subject") + "_" + table["label"] + ".edf")
    assert read_features(named).reading.size == "180 rows of 6 people."


def test_clips_and_second_labels_are_no_features_but_whole_powers_are(tmp_path):
    rng = np.random.default_rng(0)
    person, video, _ = np.indices((10, 10, 12)).reshape(3, -1)
    measured = {"Attention": rng.integers(0, 101, 1200), "Mediation": rng.integers(0, 101, 1200)}
    measured |= {name: rng.lognormal(10, 1, 1200).round() for name in ("Delta", "Theta", "Alpha1", "Gamma2")}
    felt = (video > 4) ^ (rng.random((10, 10)) < 0.1)[person, video]
    labels = {"predefinedlabel": video > 4, "user-definedlabeln": felt}
    table = pd.DataFrame({"SubjectID": person, "VideoID": video, **measured, **labels}).astype(float)
    table.to_csv(tmp_path / "f.csv", index=False, float_format="%.2e")
    found = read_features(tmp_path / "f.csv")
    assert found.titles == list(measured) and found.reading.guessed == [Role.LABEL]
    assert set(found.samples["label"]) == {"0", "1"} and left_out(found) == {"predefinedlabel": "another label"}
    result = ek.check(tmp_path / "f.csv", target="predefinedlabel", permutations=39)
    assert result.checked_low < 0.5 < result.checked_high and "VideoID alone scores 100%" in result.checked_verdict


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_values_give_away_what_is_no_measurement_under_any_title(is_shuffled):
    table, rng = windows(), np.random.default_rng(1)
    person, trial = np.arange(180) // 30, np.arange(180) // 5
    others = {
        "aa": np.arange(180) + 1,
        "bb": np.arange(180) % 30 * 0.25,
        "cc": table["trial"] + 1,
        "dd": 1.7e9 + rng.random(180).cumsum(),
        "ee": rng.integers(18, 60, 6)[person],
        "ff": 250,
        "gg": rng.integers(0, 2, 180),
        "hh": np.nan,
        "ii": rng.random(36)[trial],
        "jj": np.where(table["label"] == "task", rng.integers(20, 30, 180), rng.integers(10, 20, 180)),
    }
    whole = {"kk": rng.poisson(2, 180), "ll": rng.integers(0, 101, 180), "mm": rng.normal(0, 4, 180).round()}
    table = table.assign(**others, **whole)
    found = read_features(table.sample(frac=1, random_state=0) if is_shuffled else table)
    assert found.titles == [*BANDS, *whole] and found.reading.names(Role.COVARIATE) == ["ee"]
    assert set(left_out(found)) == set(others) - {"ee"} and {"cc", "ee", "jj"} <= set(found.suspects)
    assert read_features(table, features=["alpha", "EE"]).titles == ["alpha", "ee"]
    assert left_out(read_features(table, ignore="beta"))["beta"] == "as asked"


def test_a_row_a_person_keeps_its_features_and_not_its_facts(tmp_path):
    rng = np.random.default_rng(0)
    facts = {"sex": rng.choice(["M", "F"], 60), "age": rng.uniform(18, 70, 60), "IQ": rng.integers(80, 130, 60)}
    kind = rng.integers(0, 12, 60)
    labels = {"main.disorder": np.array(list("abc"))[kind % 3], "specific.disorder": [f"kind {n}" for n in kind]}
    powers = {f"AB.A.delta.a.{site}": rng.lognormal(size=60) for site in ("FP1", "FP2", "O1")}
    pd.DataFrame({"no.": range(1, 61), **facts, **labels, "": np.nan, **powers}).to_csv(tmp_path / "f.csv", index=False)
    found = read_features(tmp_path / "f.csv")
    assert found.titles == list(powers) and found.reading.names(Role.COVARIATE) == list(facts)
    assert found.reading.size == "60 rows of 60 people." and found.settings["target"] == "main.disorder"


@pytest.mark.filterwarnings("ignore::eegkit.EEGKitWarning")
def test_without_people_the_values_say_whether_rows_are_independent():
    series = windows(1, 20, 12).drop(columns=["subject", "trial", "onset"])
    for seed in range(10):
        assert read_features(people(seed=seed)).settings["person"] == "row"
    assert read_features(people().sort_values(["label", "alpha"])).settings["person"] == "row"
    assert "each row is taken as one person" in read_features(people()).notices[0]
    assert ek.check(series, permutations=19).strictest == "blocks"
    shuffled = ek.check(series.sample(frac=1, random_state=0), permutations=19)
    assert not shuffled.checked_can_tell and "do not report this score" in shuffled.checked_verdict
    assert read_features(series, person="row").reading.size == "240 rows of 240 people."
    assert read_features(people(), person="one").reading.size == "60 rows of 1 person."
    assert read_features(windows(), person="none").reading.size == "180 rows of 1 person."


def test_row_names_that_count_windows_show_the_recordings(tmp_path):
    table = windows(1, 20, 5)
    names = [f"X{round(2 * row.onset) + 1}.V1.{row.trial}" for row in table.itertuples()]
    table[[*BANDS, "label"]].set_axis(names).sample(frac=1, random_state=0).to_csv(tmp_path / "f.csv")
    assert read_features(tmp_path / "f.csv").samples.groupby("file").size().tolist() == [5] * 20


def test_row_numbers_from_before_a_shuffle_undo_it(tmp_path):
    table = windows().drop(columns=["trial", "onset"])
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "f.csv")
    np.testing.assert_allclose(read_features(tmp_path / "f.csv").values, table[BANDS])


@pytest.mark.parametrize("title", ["band", "feature", "was"])
def test_a_long_table_gives_what_the_wide_one_gives(title):
    wide = windows().assign(age=lambda table: table["subject"].str[1].astype(int) + 20)
    long = wide.melt([each for each in wide if each not in BANDS], var_name=title).sample(frac=1, random_state=0)
    found = read_features(long)
    assert found.titles == ["value alpha", "value beta", "value theta"] and "age" in found.suspects
    np.testing.assert_array_equal(found.values, wide[sorted(BANDS)])


def test_a_column_for_each_condition():
    table = people(12)[BANDS].add_suffix("_rest").join(people(12, seed=1)[BANDS].add_suffix("_task"))
    found = read_features(table.assign(sex=["m", "f"] * 6))
    assert found.reading.size == "24 rows of 12 people." and found.titles == BANDS and "wide_table" in kinds(found)
    np.testing.assert_array_equal(found.values[found.samples["label"] == "task"], table.filter(like="task"))


def test_words_in_the_names_of_features_are_no_conditions():
    table = people().rename(columns={"theta": "spectral_flux", "alpha": "spectral_rolloff", "label": "mood"})
    assert read_features(table).titles == ["spectral_flux", "spectral_rolloff", "beta"]


def test_names_under_an_unknown_title_are_held_out_but_not_called_people():
    table = windows().replace({"subject": {f"s{n + 1}": name for n, name in enumerate("ABCDEF")}})
    reading = read_features(table.rename(columns={"subject": "kto"})).reading
    assert reading.size == "180 rows of 1 person." and reading.names(Role.RECORDING) == ["kto"]


def test_gaps_are_named_by_column_and_line(tmp_path):
    table = windows().astype({"alpha": object}).assign(gamma=[1.5, 2.5, *[np.nan] * 178])
    table.loc[[3, 40], "alpha"] = ["NA", "oops"]
    table.to_csv(tmp_path / "f.csv", index=False)
    found = read_features(tmp_path / "f.csv")
    assert found.titles == BANDS and len(found.samples) == 178 and kinds(found) == ["left_out", "left_out"]
    assert "gamma" in found.notices[0] and "in alpha: lines 5, 42, of s1, s2" in found.notices[1]


@pytest.mark.parametrize("float_format", ["%.3f", "%.3E"])
def test_one_na_among_decimal_commas_costs_its_row_and_not_the_feature(float_format, tmp_path):
    table = windows()
    table.loc[5, "alpha"] = np.nan
    table.to_csv(tmp_path / "f.csv", sep=";", decimal=",", na_rep="NA", float_format=float_format, index=False)
    found = read_features(tmp_path / "f.csv")
    np.testing.assert_allclose(found.values, table[BANDS].dropna(), atol=1e-3)
    assert "in alpha: line 7" in found.notices[0]


def test_a_row_id_beside_the_person_is_no_feature():
    table = windows().sort_values("label", ignore_index=True).assign(id=range(180))
    assert read_features(table).titles == BANDS and "column id alone" in ek.check(table).checked_verdict


def test_a_target_that_was_cut_from_a_feature_is_pointed_out():
    table = people(200).assign(label=lambda table: table["alpha"] > 0)
    assert "target_from_feature" in kinds(read_features(table))
    assert "target_from_feature" not in kinds(read_features(table.assign(alpha=table["alpha"] + 3 * table["label"])))


def test_an_arff_file(tmp_path):
    rows = [f"{row.theta},{row.alpha},{'ab'[row.label]}" for row in people().itertuples()]
    header = ["@relation r", "@attribute theta numeric", "@attribute alpha numeric", "@attribute class {a,b}", "@data"]
    (tmp_path / "f.arff").write_text("\n".join(header + rows))
    found = read_features(tmp_path / "f.arff")
    assert set(found.samples["label"]) == {"a", "b"} and np.allclose(found.values, people()[["theta", "alpha"]])


@pytest.mark.parametrize(
    "saving", [{"sep": ";", "decimal": ","}, {"sep": "\t", "float_format": "%.12E"}, {"sep": " ", "quoting": 2}]
)
def test_other_ways_of_saving_give_the_same(saving, tmp_path):
    windows().to_csv(tmp_path / "f.txt", **saving)
    found, plain = read_features(tmp_path / "f.txt"), read_features(windows())
    np.testing.assert_allclose(found.values, plain.values)
    assert found.samples.equals(plain.samples) and found.settings == plain.settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": ["nothing"]}, "no column nothing"),
        ({"group_by": "nothing"}, "no column nothing"),
        ({"person": "label", "target": "label"}, "both the person and the target"),
        ({"ignore": BANDS}, "needs columns of numbers"),
        ({"channels": "O1"}, "no column channel"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ek.EEGKitError, match=message):
        read_features(windows(), **options)


@pytest.mark.parametrize(("title", "names"), [("Vpn", "K1 K2 K3 K4"), ("wer", "Anna Jonas Greta Xq")])
def test_people_are_found_under_a_german_title_or_by_their_first_names(title, names):
    table = pd.DataFrame({title: np.repeat(names.split(), 2), "Augen": ["auf", "zu"] * 4, "alpha": np.sin(range(8))})
    assert read_features(table).reading.names(Role.PERSON) == [title]
