"""From “Connect” to an answer."""

from importlib.util import find_spec

import mne
import numpy as np
import pytest

import eegkit as ek
from tests.acquisition.cyton import Cyton
from tests.browser.driver import Server, Tab, wait_until
from tests.helpers import allow_warnings, require

LESSON = "11a_record_your_own"
LISTEN = """() => {
    const start = OscillatorNode.prototype.start;
    window.tones = [];
    OscillatorNode.prototype.start = function (at) {
        tones.push(Math.round(this.frequency.value));
        return start.call(this, at);
    };
}"""
PAINTED = "canvas => canvas.toDataURL()"


@pytest.fixture(scope="module")
def own(browser, tmp_path_factory):
    """A server for this machine alone, and the folder of its studies."""
    folder = tmp_path_factory.mktemp("recordings")
    with Server("serve", "--warm", 0, env={"EEGKIT_RECORDINGS": str(folder)}) as running:
        yield running, folder


def test_a_visitor_goes_from_connect_to_a_found_alpha_effect(browser, binder, tmp_path):
    with Tab.lesson(browser, binder, LESSON, query="block_s=4&repeats=5") as tab:
        page = tab.first_plot().settle().page
        assert all(each.startswith("Replay") for each in tab.control("Headset").locator("option").all_inner_texts())
        page.evaluate(LISTEN)
        tab.press("Connect").wait_for("Every channel has good contact. No samples lost.").wait_for("and no person")
        traces = page.locator(".ek-live canvas").first
        traces.scroll_into_view_if_needed()
        before = traces.evaluate(PAINTED)
        wait_until(lambda: traces.evaluate(PAINTED) != before)
        tab.press("Loosen Cz").wait_for("Cz: hum from the mains")
        tab.set("Person's code", "p1").press("Start recording").wait_for("Block 10 of 10").wait_for("Finished")
        (tmp_path / "take.bdf").write_bytes(tab.download("Recording (BDF)"))
        label, *blocks = mne.io.read_raw_bdf(tmp_path / "take.bdf", verbose="error").annotations
        beeps = {"eyes open": [440], "eyes closed": [554, 554]}
        assert page.evaluate("tones") == [*(hz for block in blocks for hz in beeps[block["description"]]), 294]
        assert "no person" in label["description"] and np.allclose([block["duration"] for block in blocks], [4] * 10)

        tab.press("Compare the conditions").wait_for("Data: eyes (replay)")
        assert page.locator(".ek-kind").text_content() == "found" and not tab.settle().errors()
        headline = page.locator(".ek-checked strong").inner_text()
        assert headline.startswith("alpha at O1, O2 ×")
        page.locator(".ek-onward").click()
        page.wait_for_url("**/11_your_own_study.ipynb*", wait_until="commit")
        tab.wait_for("Noted before looking").wait_for("Data: eyes (replay)").settle()
        assert page.locator(".ek-checked strong").inner_text() == headline and not tab.errors()


@allow_warnings
def test_the_practice_battery_is_recorded_and_scored(browser, own):
    server, folder = own
    with Tab.lesson(browser, server, "08_test_battery", query="relax=0&perform=5&pause=0") as tab:
        tab.first_plot().settle().press("Connect").wait_for("No samples lost").press("Start the tests")
        for question in ek.battery.questions(3)[::3]:
            tab.answer(question)
        tab.wait_for("Score it in lesson 7").page.locator(".ek-onward").click()
        tab.page.wait_for_url("**/07_wavelet_helm.ipynb*", wait_until="commit")
        card = tab.wait_for("checked total").settle().page.locator("table", has_text="checked total")
        cohort = ek.read_cohort(folder / "tests")
        assert cohort.table["label"].tolist() == ["high", "low", "low"] * 3
        assert np.allclose(cohort.table["duration"], 5, atol=0.5)
        assert float(card.locator("td").all_inner_texts()[4]) == ek.methods.eiq.run(cohort).published_total.item()
        assert not tab.errors()


@allow_warnings
def test_a_cyton_shows_its_faults_and_a_closed_tab_keeps_its_recording(browser, own):
    require(find_spec("brainflow"), "needs the extra `record`")
    server, folder = own
    eeg = np.random.default_rng(0).normal(0, 10, (8, 250 * 300))
    eeg[1] = 187_500
    with Cyton(eeg, lost=range(300, 307)) as cyton:
        with Tab.lesson(browser, server, LESSON, query="block_s=4") as tab:
            tab.first_plot().settle().set("Headset", "OpenBCI Cyton").press("Connect")
            tab.wait_for("Name the dongle's port with “Port or name”").set("Port or name", cyton.port).press("Connect")
            tab.wait_for("Fp2: off the scale").wait_for(" 7 of ").wait_for("Their sites are assumed")
            tab.set("Study", "lab").press("Start recording").wait_for("Block 3 of")
        wait_until(lambda: not server.kernels())
    table = ek.read_cohort(folder / "lab").table
    assert set(table["condition"][:2]) == {"eyes open", "eyes closed"} and table["duration"].sum() > 6
