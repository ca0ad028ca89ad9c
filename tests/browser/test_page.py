"""The bar, the link, the pin, gestures and an upload that follows, under both servers."""

import io
import re

import pandas as pd
import pytest

from tests.browser.driver import Binder, Server, Tab, wait_until
from tests.helpers import noise

FIGURE = "Bokeh.index.roots.find(view => view.model.title?.text.includes(title))"
# Where on the screen a named point is, or else a place on the x axis.
PLACE = f"""([title, what]) => {{
    const view = {FIGURE};
    view.el.scrollIntoView({{block: "center"}});
    const {{x, y}} = view.el.getBoundingClientRect(), {{x_scale, y_scale}} = view.frame;
    if (typeof what === "number") return [x + x_scale.compute(what), y + 120];
    const {{data_source: {{data}}, glyph}} = view.model.renderers.find(each => each.data_source.data.name);
    const at = [...data.name].indexOf(what);
    return [x + x_scale.compute(data[glyph.x.field][at]), y + y_scale.compute(data[glyph.y.field][at])];
}}"""
GHOSTS = f"title => {FIGURE}.model.renderers.find(each => each.name === 'ghost')?.data_source.data.xs.length ?? 0"
UNLABELLED = """() => [...document.querySelectorAll(".ek-step :is(input, select, [role=slider], [contenteditable])")]
    .filter(input => !input.ariaLabel && ![...input.labels ?? []].some(label => label.textContent.trim()))
    .map(input => input.outerHTML)"""


@pytest.fixture(scope="module", params=["serve", "binder"])
def host(request, browser, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    env = {"TMPDIR": str(scratch), "EEGKIT_UPLOAD_GRACE_S": "45"}
    is_serve = request.param == "serve"
    with Server("serve", "--warm", 1, env=env) if is_serve else Binder(tmp_path_factory.mktemp("lab"), env=env) as host:
        host.scratch = scratch
        yield host


def test_an_upload_follows_with_its_design_and_a_pin_and_a_link_hold(browser, host, tmp_path):
    x = noise(seconds=64, sfreq=128).to_pandas().T
    x.to_csv(recording := tmp_path / "private.csv", header=False, index=False)
    query = "source=upload&file_rate=128&file_names=O1,Fp1&prepare_blinks=nonsense&colour=<b>red"
    with Tab.lesson(browser, host, "11_your_own_study", width=800, query=query) as tab:
        page = tab.wait_for("“Blinks” = nonsense").wait_for("The link names colour").press("Close").page
        stretches = ", ".join(f"{8 * n}-{8 * n + 8} {'=a' if n % 2 else 'b'}" for n in range(8))
        tab.upload(recording).page.get_by_label("Stretches of private.csv").fill(stretches)
        page.keyboard.press("Enter")
        verdicts = page.locator(".ek-bar[data-status=current] .ek-bar-verdicts strong")
        tab.wait_for("8 recordings of 1 subject").settle().press("I have none").wait_for("The largest change").settle()
        assert verdicts.all_inner_texts() == page.locator(".ek-card strong").all_inner_texts() != []
        assert page.evaluate(UNLABELLED) == []
        page.get_by_role("group", name="Channels to show").locator("input").focus()
        page.keyboard.press("Backspace")
        page.wait_for_url("**shown=*")
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.textContent") == "Reset"

        tab.press("Pin").page.get_by_role("slider", name="Window (s)").press("ArrowLeft")
        page.wait_for_function(GHOSTS, arg="Spectra at O1")
        tab.set("New reference", "average").wait_for("Tries: 3").settle()
        assert page.locator(".ek-bar").bounding_box()["y"] == 0
        page.get_by_text("Tries: 3").click()
        tries = pd.read_csv(io.BytesIO(tab.wait_for("3 tries").download("the tries")))
        assert tries["Pinned"].tolist() == [True, False, False] and tries["Window (s)"].tolist() == [2, 1.5, 1.5]
        assert tries.columns[2:4].tolist() == ["New reference", "Window (s)"]

        before, link = tab.settle().plotted(), page.url
        assert "window_s=1.5" in link and not re.search("token|colour|nonsense", link)
        page.reload(wait_until="commit")
        assert tab.wait_for("8 recordings of 1 subject").settle().plotted() == before and not tab.errors()
        tab.wait_for("Tries: 3").press("Unpin")
        wait_until(lambda: not page.evaluate(GHOSTS, "Spectra at O1"))

        # Whoever is sent the link gets the settings, and not the upload.
        with Tab.lesson(browser, host, "11_your_own_study", query=link.partition("?")[2]) as other:
            assert "private.csv" not in other.wait_for("Choose one recording").settle().page.content()
            assert other.page.get_by_label("New reference").locator("visible=true").input_value() == "average"

        tab.go_to("1 Recordings").wait_for("8 recordings of 1 subject").settle()
        assert page.get_by_label("Stretches of private.csv").input_value() == stretches
        assert page.get_by_label("New reference").input_value() == "average" and not tab.errors() and not tab.outside
        (stored,) = host.scratch.rglob("private.csv")
    if isinstance(host, Binder):  # test_classroom.py waits for the same under `eegkit serve`.
        wait_until(lambda: not stored.exists(), 120)


def test_a_click_and_a_drag_set_their_controls(browser, server):
    with Tab.lesson(browser, server, "01_recordings", query="low=6") as tab:
        page = tab.first_plot().settle().page
        page.mouse.click(*page.evaluate(PLACE, ["Alpha power", "F3"]))
        tab.wait_for("“Channel” is now F3").settle()
        page.wait_for_function(f"title => {FIGURE}", arg="from 6 to 13 Hz, at F3")
        page.evaluate(PLACE, ["from 6 to 13 Hz, at F3", 13])  # This scrolls, after which figures may still move.
        x, y = tab.settle().page.evaluate(PLACE, ["from 6 to 13 Hz, at F3", 13])
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(*page.evaluate(PLACE, ["from 6 to", 20.1]), steps=25)
        page.wait_for_function(f"title => {FIGURE}", arg="from 6 to 20 Hz")  # while the button is still down
        page.mouse.up()
        page.wait_for_url("**channel=F3&low=6&high=20")

        handle = page.get_by_role("slider", name="From (Hz)")
        handle.hover()
        page.mouse.down()
        page.mouse.move(0, handle.bounding_box()["y"], steps=5)
        # Whether a slider reports during the drag depends on the machine's speed, so only its end is certain.
        page.mouse.up()
        page.wait_for_function(f"title => {FIGURE}", arg="from 1 to 20 Hz")
        assert not tab.settle().errors()


# Builds a copy of the page's first figure, and changes it after so many turns of the build, as a busy browser would.
INTERRUPT = """async () => {
    const {Document} = Bokeh.require("document"), embedding = Bokeh.require("embed/standalone");
    const original = JSON.stringify(Bokeh.documents[0].to_json(false)), echoes = [], lengths = new Set();
    for (let turns = 0; turns < 200; turns += 7) {
        const doc = Document.from_json(JSON.parse(original)), place = document.createElement("div");
        document.body.append(place);
        const built = embedding.add_document_standalone(doc, place);
        doc.on_change(event => event.attr === "data" && echoes.push(event));
        for (let turn = 0; turn < turns; turn++) await null;
        const sources = doc.roots()[0].renderers.map(each => each.data_source);
        doc.apply_json_patch({events: sources.map(source => ({
            kind: "ModelChanged", model: {id: source.id}, attr: "data",
            new: {type: "map", entries: Object.entries(source.data).map(([name, all]) => [name, [all[0]]])},
        }))});
        doc.clear();
        await built;
        while (doc.roots().length) await new Promise(resolve => setTimeout(resolve));
        for (const source of sources) lengths.add(source.get_length());
        place.remove();
    }
    return [echoes.length, [...lengths]];
}"""


def test_changes_wait_for_a_figure_that_is_being_built_and_do_not_echo(browser, server):
    with Tab.lesson(browser, server, "13_glossary") as tab:
        assert tab.first_plot().settle().page.evaluate(INTERRUPT) == [0, [1]] and not tab.errors()
