"""The plain sentences on the cards must never say more than the figures do."""

import re

import pytest

import eegkit as ek
from eegkit.analysis.takeaways import takeaways
from eegkit.datasets import simulate
from tests.helpers import FIXTURES

STORED = [ek.read_result(path) for path in sorted(FIXTURES.glob("format_1*/*.nc"))]
WITH_VERDICTS = [each for each in STORED if ek.markup.has_verdicts(each)]


@pytest.mark.parametrize("result", WITH_VERDICTS, ids=lambda result: result.attrs["method"])
def test_a_stored_result_gets_one_short_sentence_a_side_that_follows_its_p_value(result):
    for sentence in takeaways(result):
        assert re.fullmatch(r"[A-Z][^.=%]{15,190}\.", sentence)
    testable = result.assign(checked_can_tell=True)
    found, not_found = (takeaways(testable.assign(checked_p_value=p))[1] for p in (0.05, 0.051))
    assert re.search(r"(?<!no )(more|better) than luck", found) and re.search("no (more|better) than luck", not_found)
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
    assert takeaways(result)[1].endswith("better than luck, but something duller predicts the label too.")


def test_what_has_no_verdicts_is_refused():
    with pytest.raises(ek.EEGKitError, match="no two verdicts"):
        ek.verdicts(next(each for each in STORED if "swept" in each.attrs))
