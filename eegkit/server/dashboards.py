"""Voila on the kit's notebooks."""

import logging
import os
import sys
import webbrowser
from importlib.resources import files
from pathlib import Path
from typing import Any

from tornado.ioloop import IOLoop
from tornado.web import RedirectHandler, StaticFileHandler
from traitlets.config import Config
from voila.app import Voila

from ..errors import EEGKitError
from ..files import bundled
from . import START_PAGE, WEBSOCKET_SETTINGS
from .kernels import WarmKernels

# Any other JupyterLab extension that happens to be installed would only slow the page.
_EXTENSIONS = ["@bokeh/jupyter_bokeh", "@jupyter-widgets/jupyterlab-manager", "@voila-dashboards/widgets-manager8"]


class _Dashboards(Voila):
    def init_handlers(self) -> list[Any]:
        IOLoop.current().add_callback(self._started)
        return [
            ("/", RedirectHandler, {"url": f"/voila/render/{START_PAGE}", "permanent": False}),
            ("/bokeh/(bokeh.min.js)", StaticFileHandler, {"path": str(files("bokeh") / "server" / "static" / "js")}),
            *super().init_handlers(),
        ]

    def _started(self) -> None:
        print(f"The lessons are at {self.connection_url} (Ctrl+C stops them).", file=sys.stderr, flush=True)
        self.kernel_manager.refill()

    def exit(self, exit_status: int | str | None = 0) -> None:
        raise EEGKitError(f"Port {self.port} is in use or not allowed. Choose another with --port.")

    def launch_browser(self) -> None:
        IOLoop.current().run_in_executor(None, webbrowser.open, self.connection_url)


def _set_xsrf_cookie(req: Any, notebook: Any, cwd: str) -> None:
    """Voila does not set the cookie that a closing tab needs in order to end its kernel."""
    req.xsrf_token  # noqa: B018


def serve(*, host: str, port: int | None, open_browser: bool, warm: int, cull_after: int) -> None:
    share = str(Path(__file__).parent / "share")
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [share, os.environ.get("JUPYTER_PATH")]))
    logging.getLogger("tornado.general").setLevel(logging.ERROR)
    config = Config()
    config.Voila.update(
        ip=host, open_browser=open_browser, root_dir=str(bundled("notebooks")), tornado_settings=WEBSOCKET_SETTINGS
    )
    config.Voila.log_level = logging.ERROR
    config.VoilaConfiguration.prelaunch_hook = _set_xsrf_cookie
    if port:
        config.Voila.update(port=port, port_retries=0)
    config.VoilaConfiguration.update(
        template="eegkit",
        allow_template_override="NO",
        multi_kernel_manager_class=WarmKernels,
        extension_allowlist=_EXTENSIONS,
    )
    config.WarmKernels.warm = warm
    # A kernel whose tab is still open is never culled.
    config.MappingKernelManager.update(
        cull_idle_timeout=cull_after, cull_interval=max(1, cull_after // 4), cull_busy=True
    )
    app = _Dashboards.instance(config=config)
    app.initialize([])
    app.start()
