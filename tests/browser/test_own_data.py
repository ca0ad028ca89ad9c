import io
import zipfile

import numpy as np
import pandas as pd

import eegkit as ek
from tests.browser.driver import Tab, wait_until
from tests.helpers import FIXTURES, noise, write_edf


def test_a_muse_export_shows_its_spectrum(browser, server, formats):
    with Tab.lesson(browser, server, "01_recordings") as tab:
        tab.first_plot().upload(formats / "muse_lsl.csv").wait_for("4 channels at 256 Hz").settle()
        assert tab.plotted(tab.step_of("Window (s)"))[0].startswith("Spectrum of TP9")
        assert not tab.errors() and tab.page.locator("table", has_text="Mains line").count() == 1


def test_a_missing_rate_is_asked_for_and_a_huge_upload_is_refused(browser, server, tmp_path):
    with (tmp_path / "huge.edf").open("wb") as file:
        file.truncate(120 * 2**20)
    with Tab.lesson(browser, server, "01_recordings") as tab:
        tab.first_plot().upload(tmp_path / "huge.edf").wait_for("the limit is 100 MB")
        tab.upload(FIXTURES / "formats" / "made_matrix.mat").wait_for("does not state its sampling rate")
        tab.set("Channel names", "Fp1, Fp2, C3, C4, O1, O2").set("Rate (Hz)", 200).wait_for(
            "6 channels at 200 Hz"
        ).settle()
        assert not tab.errors() and tab.plotted(tab.step_of("Window (s)"))[0].startswith("Spectrum of O1")


def test_a_30_mb_cohort_zip_gives_a_result_and_its_labels_stay_text(browser, server, tmp_path):
    label = "=1<img src=x onerror=alert(1)>"
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        for n in range(12):
            x = noise(n, [f"F{site}" for site in range(1, 9)], sfreq=500, seconds=330)
            archive.write(write_edf(tmp_path / "x.edf", x), f"study/{n}.edf")
        archive.writestr(
            "study/cohort.csv",
            "file,subject,group\n" + "".join(f"{n}.edf,{n:02},{label if n % 2 else 'b'}\n" for n in range(12)),
        )
    assert (tmp_path / "study.zip").stat().st_size > 30 * 2**20
    with Tab.lesson(browser, server, "03_power_ratios") as tab:
        tab.first_plot().upload(tmp_path / "study.zip").wait_for_numbers("12 subjects). ").settle()
        assert not tab.errors() and label in tab.page.locator(".ek-published").text_content()
        assert not tab.page.locator("img[src=x]").count()
        assert set(pd.read_csv(io.BytesIO(tab.download("CSV")))["group"]) == {"b", "'" + label}


def test_a_short_battery_goes_through_to_a_score(browser, server, tmp_path):
    questions = ek.battery.questions(3)
    with Tab.lesson(browser, server, "08_test_battery") as tab:
        tab.first_plot().set("Relax (s)", 0).set("Perform (s)", 5).set("Memory pause (s)", 0).settle()
        tab.press("Start the tests")
        for question in questions[::3]:
            tab.answer(question)
            if question.test == "memory":
                assert wait_until(lambda: tab.download("1 questions")).count(b"\n") == 2
        tab.wait_for("Finished")
        (tmp_path / "events.tsv").write_bytes(tab.download("9 questions"))
    events = ek.read_events(tmp_path / "events.tsv")
    assert events["label"].tolist() == ["high", "low", "low"] * 3
    assert events["answer"][::3].tolist() == [question.solution for question in questions[::3]]
    assert (np.diff(events["onset"]) > 4).all()

    recording = ek.datasets.simulate("eiq", duration_s=70).load(0)
    write_edf(tmp_path / "session.edf", recording)
    with Tab.lesson(browser, server, "07_wavelet_helm") as tab:
        tab.first_plot().upload(tmp_path / "session.edf", tmp_path / "events.tsv").wait_for("9 recordings of 1 subject")
        tab.set("Start mark at (s)", 4.5).wait_for("checked total").settle()
        expected = ek.methods.eiq.run(
            ek.cohort_from_events(tmp_path / "session.edf", tmp_path / "events.tsv", offset=4.5)
        )
        card = tab.page.locator("table", has_text="checked total").locator("td").all_inner_texts()
        assert (card[0], float(card[4])) == ("session", expected.published_total.item()) and not tab.errors()
