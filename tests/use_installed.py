"""`python -m tests.use_installed PYTHON` opens a lesson that another environment's install of the kit serves."""

import subprocess
import sys

from tests.browser.driver import Server, Tab, chromium

if __name__ == "__main__":
    python, clean = sys.argv[1], {"PYTHONPATH": ""}
    probe = "import eegkit as ek; assert 'site-packages' in ek.__file__; assert len(ek.datasets.example()) == 20"
    subprocess.run([python, "-I", "-c", probe], check=True)
    with (
        Server("serve", "--warm", 0, python=python, env=clean) as server,
        chromium() as browser,
        Tab.lesson(browser, server, "02_filter_design") as tab,
    ):
        assert len(tab.first_plot().settle().wait_for("of the 3 pairs").plotted()) == 7
        assert not tab.errors(), tab.errors()
