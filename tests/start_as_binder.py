"""`python -m tests.start_as_binder PREFIX` asks that environment's JupyterLab, set up as on Binder, for pages."""

import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from tests.browser.driver import PROJECT, Server, private_jupyter

# Each comes from another package: jupyterlab, notebook, jupyter-resource-usage and voila.
PAGES = {
    "lab": "jupyter-config-data",
    "tree": "jupyter-config-data",
    "api/metrics/v1": '"rss"',
    "voila/tree": "voila",
}


class Lab(Server):
    def __init__(self, prefix, home):
        subprocess.run(["bash", PROJECT / "binder" / "configure", prefix], check=True)
        command = ["bash", PROJECT / "binder" / "start", prefix / "bin" / "python", "-m", "jupyterlab"]
        options = ["--ip=127.0.0.1", "--allow-root", "--IdentityProvider.token=test"]
        self._start(command + options, private_jupyter(home) | {"PYTHONPATH": ""}, home)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, Lab(Path(sys.argv[1]), Path(home)) as lab:
        for page, expected in PAGES.items():
            with build_opener(ProxyHandler({})).open(f"{lab.url}/{page}?token=test", timeout=120) as reply:
                assert expected in reply.read().decode(), f"{page} lacks {expected}\n{lab.output()}"
        # An extension that cannot load is only logged.
        assert "Traceback" not in lab.output() and "extension failed" not in lab.output(), lab.output()
