"""The life of a page's kernel under both servers, and who gets a page from `eegkit serve`."""

import time

import pytest

from tests.browser.driver import Binder, Server, Tab, wait_until

STOPPED = "This page has stopped."


@pytest.fixture(params=["server", "binder"])
def host(request):
    running = request.getfixturevalue(request.param)
    wait_until(lambda: not running.kernels(), 30)
    return running


def responds(tab):
    before = wait_until(tab.first_plot().settle().plotted)
    tab.page.get_by_role("checkbox", name="Leak").click()
    return wait_until(lambda: tab.plotted() not in ([], before))


def follow_link(tab):
    tab.page.get_by_role("link", name="8 Test battery").first.click()
    tab.page.wait_for_url("**/08_test_battery.ipynb", wait_until="commit")


def end_kernel(tab):
    """End it on the server alone, as the culler does."""
    tab.page.evaluate(
        """() => {
            const {baseUrl, kernelId} = JSON.parse(document.getElementById("jupyter-config-data").textContent);
            const headers = {"X-XSRFToken": document.cookie.match(/_xsrf=([^;]*)/)[1]};
            return fetch(`${baseUrl}api/kernels/${kernelId}`, {method: "DELETE", headers});
        }"""
    )


def test_leaving_a_page_ends_its_kernel_even_while_it_loads(browser, host):
    with Tab.lesson(browser, host, "00_start") as tab:
        assert not tab.first_plot().settle().errors() and not tab.outside
        (first,) = host.kernels()
        follow_link(tab)
        wait_until(lambda: first not in host.kernels(), 30)
        tab.page.wait_for_function("document.getElementById('jupyter-config-data')")
        (loading,) = host.kernels()
        tab.page.reload()
        wait_until(lambda: loading not in host.kernels(), 30)
        assert not tab.settle().errors()
        tab.page.evaluate("dispatchEvent(new Event('pagehide'))")  # All that a phone may say.
        wait_until(lambda: not host.kernels(), 30)


def test_leaving_a_page_ends_its_kernel_in_a_jupyterlab_that_nobody_set_up(browser, tmp_path):
    with Binder(tmp_path, configured=False) as lab, Tab.lesson(browser, lab, "00_start") as tab:
        tab.first_plot().settle()
        (first,) = lab.kernels()
        follow_link(tab)
        wait_until(lambda: first not in lab.kernels(), 30)


def test_binder_spares_an_open_page_and_culls_a_vanished_one(browser, tmp_path):
    cull_after = 20
    with Binder(tmp_path, cull_after=cull_after) as binder, Tab.lesson(browser, binder, "00_start") as tab:
        tab.first_plot().settle()
        time.sleep(cull_after + 5)
        assert binder.kernels() and responds(tab) and not tab.page.locator(".ek-lost").count()
        tab.vanish()
        wait_until(lambda: not binder.kernels())


def test_a_page_whose_kernel_has_gone_says_so_and_goes_on(browser, host):
    with Tab.lesson(browser, host, "00_start") as tab:
        tab.page.set_viewport_size({"width": 800, "height": 400})
        heading = tab.first_plot().settle().page.locator("h2").first
        heading.evaluate("heading => heading.scrollIntoView()")
        end_kernel(tab)
        with tab.wait_for(STOPPED).wait_for("has ended").page.expect_navigation():
            tab.press("Go on")
        tab.first_plot().settle()
        assert abs(heading.bounding_box()["y"]) < 100
        assert responds(tab) and not tab.page.locator(".ek-lost").count()

        (kernel,) = host.kernels()
        kernel_url = f"{host.url}/api/kernels/{tab.page.evaluate('jupyterapp.widgetManager.kernel.id')}"
        kernel.kill()  # As when memory runs out. The server starts an empty kernel in its place, and then ends that.
        tab.wait_for(STOPPED).wait_for("lack of memory")
        wait_until(lambda: tab.page.request.get(kernel_url).status == 404, 30)


def test_a_forgotten_page_on_binder_gives_up_its_kernel(browser, binder):
    with Tab.lesson(browser, binder, "00_start") as tab:
        tab.first_plot().settle()
        tab.page.evaluate("() => { const now = Date.now; Date.now = () => now() + 2 * 3600 * 1000; }")
        tab.wait_for(STOPPED).wait_for("left alone")
        wait_until(lambda: not binder.kernels(), 30)


def test_a_page_outlives_its_server(browser):
    with Server("serve", "--warm", 0) as first, Tab(browser, first.url) as tab:
        tab.first_plot().settle()
        first.stop()
        tab.wait_for("The server does not answer.").press("Go on")
        with Server("serve", "--warm", 0, port=first.port):
            with tab.wait_for(STOPPED).page.expect_navigation():
                tab.press("Go on")
            assert responds(tab)


def test_a_full_server_refuses_politely_until_a_place_is_free(browser):
    with Server("serve", "--warm", 0, "--max-pages", 1) as server, Tab(browser, "about:blank") as late:
        with Tab(browser, server.url) as early:
            early.first_plot()
            assert late.page.goto(server.url).status == 503
            late.wait_for("room for 1 open page.")
            assert len(server.kernels()) == 1 and "Up to 1 page(s)" in server.output()
            follow_link(early)  # Whoever has a place keeps it from lesson to lesson.
            early.settle()
        assert responds(late.press("Try again"))


def test_a_token_lets_in_by_link_or_by_typing_and_nobody_else(browser):
    with Server("serve", "--warm", 0, "--token", "alpha & theta") as server:
        link = f"{server.url}/?token=alpha+%26+theta"
        wait_until(lambda: link in server.output())
        with Tab.lesson(browser, server, "00_start") as tab:
            tab.page.get_by_label("Token").fill("beta")
            tab.press("Open the lessons").wait_for("not this server's token")
            assert not server.kernels()
            tab.page.get_by_label("Token").fill("alpha & theta")
            assert responds(tab.press("Open the lessons"))
        with Tab(browser, link) as tab, Tab(browser, "about:blank") as stranger:
            kernel_id = tab.first_plot().page.evaluate("jupyterapp.widgetManager.kernel.id")
            assert stranger.page.request.get(f"{server.url}/api/kernels/{kernel_id}").status == 403
            follow_link(tab)
            assert not tab.settle().errors()
            assert tab.page.goto(f"{server.url}/logout").status == 200
            tab.wait_for("You are logged out").page.get_by_role("link", name="Open the lessons again").click()
            tab.wait_for("These lessons need a token")
