"""Voila on the kit's notebooks."""

import logging
import mimetypes
import os
import sys
import tempfile
import webbrowser
from pathlib import Path
from typing import Any

from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.web import RedirectHandler, StaticFileHandler
from traitlets.config import Config
from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler

from .._util import environment
from .._util.files import bundled
from ..errors import EEGKitError
from ..render import bokehjs
from . import START_PAGE, websocket_settings
from .access import link
from .gates import LimitedLessonPage, LogoutPage, TokenPage
from .kernels import WarmKernels
from .lesson_page import Lobby

# Any other JupyterLab extension that happens to be installed would only slow the page.
_EXTENSIONS = ["@bokeh/jupyter_bokeh", "@jupyter-widgets/jupyterlab-manager", "@voila-dashboards/widgets-manager8"]


class _Dashboards(Voila):
    def init_handlers(self) -> list[Any]:
        IOLoop.current().add_callback(self._started)
        lobby = Lobby()
        routes = [
            (path, LimitedLessonPage, options[0] | {"lobby": lobby})
            if handler is TornadoVoilaHandler
            else (path, handler, *options)
            for path, handler, *options in super().init_handlers()
        ]
        return [
            ("/", RedirectHandler, {"url": f"/voila/render/{START_PAGE}", "permanent": False}),
            ("/bokeh/(bokeh.min.js)", StaticFileHandler, {"path": bokehjs.folder()}),
            ("/login", TokenPage),
            ("/logout", LogoutPage),
            *routes,
        ]

    def _started(self) -> None:
        address = link(self.ip, self.port, self.token, for_others=True)
        print(f"The lessons are at {address} (Ctrl+C stops them).", file=sys.stderr, flush=True)
        self.kernel_manager.warm_up()
        if sys.platform == "win32":  # There, an event loop notices Ctrl+C only when something else wakes it.
            PeriodicCallback(lambda: None, 500).start()

    def exit(self, exit_status: int | str | None = 0) -> None:
        raise EEGKitError(f"Port {self.port} is in use or not allowed. Choose another with --port.")

    def launch_browser(self) -> None:
        IOLoop.current().run_in_executor(None, webbrowser.open, link(self.ip, self.port, self.token, for_others=False))


def _is_news(record: logging.LogRecord) -> bool:
    """nbclient also says this when a reader leaves a page that is still opening. `page_start` reports real deaths."""
    return not record.getMessage().startswith("Kernel died while waiting")


def serve(
    *, host: str, port: int | None, open_browser: bool, warm: int, cull_after: int, max_pages: int, token: str
) -> None:
    """Serve until interrupted. An empty ``token`` lets everyone in."""
    share = str(Path(__file__).parent / "share")
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [share, os.environ.get("JUPYTER_PATH")]))
    # Windows' registry often calls these plain text, and a browser then refuses them.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    logging.getLogger("tornado.general").setLevel(logging.ERROR)
    config = Config()
    config.Voila.update(
        ip=host, open_browser=open_browser, root_dir=str(bundled("notebooks")), tornado_settings=websocket_settings()
    )
    config.Voila.log_level = logging.ERROR
    config.Voila.token = token
    # Otherwise whoever has the token could write a password into the owner's Jupyter settings.
    config.PasswordIdentityProvider.allow_password_change = False
    if port:
        config.Voila.update(port=port, port_retries=0)
    config.VoilaConfiguration.update(
        template="eegkit",
        allow_template_override="NO",
        multi_kernel_manager_class=WarmKernels,
        extension_allowlist=_EXTENSIONS,
    )
    config.WarmKernels.update(warm=warm, max_pages=max_pages)
    # A kernel whose tab is still open is never culled.
    config.MappingKernelManager.update(
        cull_idle_timeout=cull_after, cull_interval=max(1, cull_after // 4), cull_busy=True
    )
    app = _Dashboards.instance(config=config)
    app.initialize([])
    app.log.addFilter(_is_news)
    try:
        # Uploads outlive a page's kernel, but not the server.
        with tempfile.TemporaryDirectory(prefix="eegkit-uploads-", ignore_cleanup_errors=True) as uploads:
            os.environ[environment.UPLOADS] = uploads
            app.start()
    except OSError as error:
        raise EEGKitError(
            f"Cannot listen on {host}: {error.strerror or error}. Give --host an address of this machine."
        ) from None
