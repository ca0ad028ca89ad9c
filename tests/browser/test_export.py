"""Pages without a kernel: the whole course as a site, and a dashboard saved as it stands."""

import subprocess
import sys

import pytest

from tests.browser.driver import Tab, wait_until
from tests.notebook_runner import NOTEBOOKS


def drawn_offline(browser, path):
    """An exported page, once all its figures are painted. It may ask for nothing but itself."""
    tab, asked = Tab(browser, "about:blank", width=800), []
    tab.page.context.set_offline(True)
    tab.page.on("request", lambda request: asked.append(request.url))
    tab.page.goto(path.as_uri())
    figures = tab.page.locator(".ek-figure").count()
    wait_until(lambda: len(tab.plotted()) == figures)
    tab.page.wait_for_function("Bokeh.index.roots.every(view => view.has_finished())")
    assert figures and [url for url in asked if not url.startswith("data:")] == [path.as_uri()] and not tab.errors()
    assert tab.page.locator(".ek-tex").count() == tab.page.locator(".ek-tex > * > svg").count()
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    folded = tab.page.locator(".ek-prose details > p").count()
    assert (
        folded == tab.page.locator("blockquote").count() and not tab.page.locator("a p, a li, p > .anchor-link").count()
    )
    return tab


def test_the_course_as_a_site(browser, tmp_path):
    command = [sys.executable, "-m", "eegkit", "export", "-o", tmp_path, "--no-buttons"]
    assert "Warning" not in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    for name in ("index", *NOTEBOOKS):
        with drawn_offline(browser, tmp_path / f"{name}.html") as tab:
            for link in tab.page.locator(".ek-prose a:visible").evaluate_all(
                "all => all.map(a => a.getAttribute('href'))"
            ):
                page, _, anchor = link.partition("#")
                assert (
                    (tmp_path / page).is_file()
                    if page
                    else tab.page.evaluate("id => Boolean(document.getElementById(decodeURIComponent(id)))", anchor)
                ), (name, link)


@pytest.mark.parametrize("host", ["server", "binder"])
def test_a_dashboard_is_saved_with_its_settings_and_answers(browser, host, request, tmp_path):
    answer = "One in three <b>I think</b>\nor $so$"
    with Tab.lesson(browser, request.getfixturevalue(host), "03_power_ratios", query="effect=0.5") as tab:
        page = tab.first_plot().settle().page
        page.get_by_role("textbox", name="How often does some ratio").fill(answer)
        page.get_by_label("About 1 time in 6").check()
        page.reload()
        tab.first_plot().settle().page.locator(".ek-exercise :is(.ek-success, .ek-warning)").wait_for()
        tab.set("Equations", "original").wait_for("Tries: 2").settle()
        live, cards = tab.plotted(), page.locator(".ek-card strong").all_inner_texts()
        with page.expect_download() as download:
            tab.press("Save page")
        download.value.save_as(tmp_path / download.value.suggested_filename)
        assert page.get_by_role("button", name="Save page").is_enabled() and not tab.errors()
    with drawn_offline(browser, tmp_path / "03_power_ratios.html") as saved:
        text = saved.page.inner_text("body")
        assert saved.plotted() == live and saved.page.locator(".ek-card strong").all_inner_texts() == cards
        assert f"My answer: {answer}" in text and "● About 1 time in 6" in text and "2 tries" in text
        assert "Equations\noriginal" in text and saved.page.locator(".ek-drawing svg").count() == 3


def test_the_start_pages_leak_and_a_term_on_the_spot(browser, server):
    with Tab(browser, server.url) as tab:
        assert tab.first_plot().settle().plotted()[0].startswith("A fair test")
        tab.page.get_by_role("checkbox", name="Leak").check()
        wait_until(lambda: tab.plotted()[0].startswith("Mind reading?"))
        tab.page.get_by_role("link", name="dotted word").click()
        assert "00_start" in tab.wait_for("The electroencephalogram").page.url and not tab.errors()


def test_a_report_draws_its_plots_offline(browser, tmp_path):
    command = ["run", "power-ratios", "--set", "subjects=12", "--set", "duration_s=20", "--out", tmp_path]
    subprocess.run([sys.executable, "-m", "eegkit", *command], check=True, capture_output=True)
    with Tab(browser, "about:blank") as tab:
        tab.page.context.set_offline(True)
        tab.page.goto((tmp_path / "report.html").as_uri())
        plots = tab.page.locator(".plots > div").count()
        wait_until(lambda: len(tab.plotted()) == plots)
        assert plots and not tab.errors()
