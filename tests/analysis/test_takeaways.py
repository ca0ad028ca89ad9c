"""The plain sentences on the cards must never say more than the figures do."""

import re
from dataclasses import replace

import numpy as np
import pytest

import eegkit as ek
from eegkit.analysis.registry import sides
from eegkit.core.roles import resting_on_guess
from eegkit.datasets import simulate
from tests.helpers import FIXTURES

STORED = [ek.read_result(path) for path in sorted(FIXTURES.glob("format_1*/*.nc"))]
WITH_VERDICTS = [each for each in STORED if ek.markup.has_verdicts(each)]


def takeaways(result):
    return [side.sentence.removesuffix(resting_on_guess(result.attrs)).strip() for side in sides(result)]


@pytest.mark.parametrize("result", WITH_VERDICTS, ids=lambda result: result.attrs["method"])
def test_a_stored_result_gets_one_short_sentence_a_side_that_follows_its_p_value(result):
    for sentence in takeaways(result):
        assert re.fullmatch(r"[A-Z][^=]{15,260}\.", sentence)
    result = result.drop_attrs(deep=False).assign_attrs(
        {name: value for name, value in result.attrs.items() if name not in ("checked_kind", "checked_sentence")}
    )
    testable = result.assign(checked_can_tell=True)
    found, not_found = (takeaways(testable.assign(checked_p_value=p))[1] for p in (0.05, 0.051))
    assert re.search(r"(?<!no )(more|better) than luck", found) and re.search("no (more|better) than luck", not_found)
    assert found.startswith("Found: ") and re.match("Not shown: .* could have been missed", not_found)
    untestable = result.assign(checked_p_value=0.01, checked_can_tell=False)
    assert "too few" in takeaways(untestable.assign(checked_smallest_p=0.25))[1]
    assert "drift" in takeaways(untestable.assign(checked_smallest_p=0.01))[1]
    assert "not been run" in takeaways(result.drop_vars("checked_p_value"))[1]


def test_a_card_leads_with_the_sentence_and_folds_the_statistics():
    result = ek.methods.spectral_centroid.run(simulate("learning_styles", subjects=26, duration_s=20), shuffle=True)
    html = ek.verdicts(result)._repr_html_()
    in_view = re.sub("<style>.*</style>|<details>.*?</details>", "", html, flags=re.S)
    assert "With shuffled labels, the classifier" in in_view and "interval" in html and "interval" not in in_view


def test_a_doubt_is_not_left_to_the_fold(eegmat):
    result = ek.check(eegmat, target="condition", channels=["O1", "F7"], permutations=39)
    assert "better than luck, though something duller predicts the label too" in takeaways(result)[1]


def test_what_has_no_verdicts_is_refused():
    with pytest.raises(ek.EEGKitError, match="no two verdicts"):
        ek.verdicts(next(each for each in STORED if "swept" in each.attrs))


def reworded(result):
    return result.assign_attrs(published_verdict="Other words.", checked_verdict="Other words.")


def as_released(result, folder):
    """The result as the first two releases stored it, with its facts in its sentences alone."""
    attrs = {name: value for name, value in result.attrs.items() if name not in ("notices", "shuffled", "label_order")}
    ek.save_result(result.drop_attrs(deep=False).assign_attrs(attrs), folder / "result.nc")
    return ek.read_result(folder / "result.nc")


@pytest.fixture(scope="module")
def eyes_at_sites():
    cohort = simulate("eyes", subjects=8, duration_s=8)
    return cohort.with_table(cohort.table.assign(site=list("aabb" * 4)))


def test_only_a_shuffled_target_means_that_there_is_nothing_to_find(eyes_at_sites, tmp_path):
    unrelated = ek.contrast(eyes_at_sites.shuffled("site"), channels="O1")
    assert unrelated["checked_p_value"] < 0.05 and "nothing to find" not in unrelated.attrs["checked_verdict"]
    assert takeaways(unrelated)[0].startswith("The largest change")
    shuffled = ek.contrast(eyes_at_sites.shuffled("Condition").shuffled("site"), channels="O1")
    assert re.match(r"Not shown: .* The labels \(condition\) were shuffled", shuffled.attrs["checked_verdict"])
    for result in (reworded(shuffled), as_released(shuffled, tmp_path)):
        assert takeaways(result)[0].startswith("With shuffled labels, the largest")


def test_a_cohorts_name_does_not_make_its_labels_shuffled(eyes_at_sites):
    named = replace(eyes_at_sites, name="mine, condition shuffled")
    assert "nothing to find" not in ek.contrast(named, channels="O1").attrs["checked_verdict"]


def test_a_fixed_order_is_a_doubt_whatever_the_verdicts_words(eyes_at_sites, tmp_path):
    result = ek.contrast(replace(eyes_at_sites, simulated=False), channels="O1")
    for each in (reworded(result), as_released(result, tmp_path)):
        assert takeaways(each)[1].endswith("unless the order of recording is behind it.")


@pytest.mark.parametrize(
    ("groups", "is_against"), [(["low", "medium", "high"], False), (["high", "medium", "low"], True)]
)
def test_a_trend_against_the_prediction_is_a_doubt_whatever_the_verdicts_words(groups, is_against):
    result = ek.methods.power_ratios.run(simulate("iq", subjects=20, duration_s=10, effect=3), groups=groups)
    assert result["checked_p_value"] < 0.05
    assert ("against the paper's prediction" in takeaways(reworded(result))[1]) == is_against


def test_a_classifiers_result_that_was_made_by_hand_still_shows():
    labels, subjects = np.tile(["a", "b"], 10), np.arange(20)
    scores = ek.validation.checked_scores(
        labels, labels, subjects, np.full(99, 0.5), classes=["a", "b"], unit="subject"
    )
    result = scores.assign(published_accuracy=0.4).assign_attrs(published_verdict="Mine.", source="mine", method="mine")
    assert [side.headline for side in sides(result)] == ["40% accuracy", "100%, p = 0.010"]
    assert len(ek.plots.overview(result)) == 2
