import pytest

from tests.browser.driver import Binder, Server, chromium, chromium_path
from tests.helpers import require


@pytest.fixture(scope="module")
def browser():
    require(chromium_path(), "needs Chromium on PATH, or its path in EEGKIT_CHROMIUM")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(browser):
    with Server("serve", "--warm", 0) as running:
        yield running


@pytest.fixture(scope="module")
def binder(browser, tmp_path_factory):
    """JupyterLab's Voila under a base URL, set up as on Binder. `Tab.lesson` opens its pages."""
    with Binder(tmp_path_factory.mktemp("binder")) as running:
        yield running
