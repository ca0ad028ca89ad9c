import contextlib

from tests.browser.driver import Server, Tab, wait_until
from tests.helpers import noise, write_edf


def test_ten_students_share_one_server(browser, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    recording = write_edf(tmp_path / "private.edf", noise())
    env = {"TMPDIR": str(scratch), "EEGKIT_UPLOAD_GRACE_S": "10"}
    with (
        Server("serve", "--cull-after", 40, "--max-pages", 10, env=env) as server,
        contextlib.ExitStack() as stack,
    ):
        tabs = [stack.enter_context(Tab.lesson(browser, server, "02_filter_design")).first_plot() for _ in range(10)]
        tabs[0].upload(recording).wait_for("private.edf: 2 channels")
        for turn in (100, 200):
            for number, tab in enumerate(tabs):
                tab.set("Order", turn + 2 * number)
            for number, tab in enumerate(tabs):
                tab.wait_for(f"The {turn + 2 * number + 1} taps")
        for tab in tabs:
            assert not tab.settle().errors()
        assert not any("private" in tab.page.inner_text("#rendered_cells") for tab in tabs[1:])
        assert "Choose one recording" in tabs[1].set("Data", "Upload").settle().step_of("Data").inner_text()

        assert len(server.kernels()) <= 12
        assert all(kernel.environ()["OPENBLAS_NUM_THREADS"] == "1" for kernel in server.kernels())
        assert server.warm_parent() and "forked" not in server.output()
        (upload,) = scratch.rglob("private.edf")
        # The uploader's browser dies without saying goodbye, and the others leave in the ordinary way.
        tabs[0].vanish()
        stack.close()
        wait_until(lambda: len(server.kernels()) == 2 and not upload.exists(), 120)
