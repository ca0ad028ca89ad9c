"""The answer to a request for a lesson: its text at once, then how its kernel is getting on, and then its outputs."""

import asyncio
import json
import os
import posixpath
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

import joblib
from jupyter_core.utils import ensure_async
from tornado.ioloop import PeriodicCallback
from tornado.web import authenticated
from voila import __version__ as voila_version
from voila.notebook_renderer import NotebookRenderer
from voila.tornado.handler import TornadoVoilaHandler
from voila.utils import get_page_config

from .._util import environment
from . import lesson_text
from .lesson_text import LessonText
from .page_start import EVERY_LESSON, Opened, Opening, StartError, end_kernel, importing
from .turns import Turns, in_background

_PULSE_EVERY_MS = 3000  # A proxy would drop a request that stays silent, and the page would take it for dead.
_THEMES = ("light", "dark", "JupyterLab Light", "JupyterLab Dark")
_HEADERS = {
    "Content-Type": "text/html; charset=UTF-8",
    "Cache-Control": "no-cache, no-store, must-revalidate",
    "X-Accel-Buffering": "no",  # or nginx would hold the text back until the end
}


@dataclass
class Lobby:
    """What the lesson pages of one server share. A page's ticket lets it say goodbye before it has a kernel."""

    # One more than there are cores, since each page also waits for a while.
    turns: Turns = field(default_factory=lambda: Turns(joblib.cpu_count() + 1))
    texts: dict[tuple[str, str | None], tuple[Any, asyncio.Future[LessonText | None]]] = field(default_factory=dict)
    opening: dict[str, asyncio.Future[None]] = field(default_factory=dict)
    opened: dict[str, str] = field(default_factory=dict)


def _json(value: Any) -> str:
    """Safe inside a script element."""
    return json.dumps(value).replace("<", "\\u003c")


def _bundle(output: Any, drawn: list[str]) -> dict[str, Any] | int:
    """An output as Voila's front end renders it, or the number of the drawing that is there already."""
    if "data" not in output:
        kind, text = output.get("name", "stderr"), output.get("text") or "\n".join(output.get("traceback", ()))
        return {"data": {f"application/vnd.jupyter.{kind}": text}, "metadata": {}, "trusted": True}
    if (html := output["data"].get("text/html")) in drawn:
        return drawn.index(html)
    return {**output, "trusted": True}


class LessonPage(TornadoVoilaHandler):
    """Anything but a lesson is left to Voila."""

    more_page_config: ClassVar[dict[str, Any]] = {}

    def initialize(self, **options: Any) -> None:
        super().initialize(**options)
        self._lobby: Lobby = options["lobby"]
        self._answering: asyncio.Future[None] | None = None
        self._is_dropped = False

    @authenticated
    async def get(self, path: str = "") -> None:
        self.xsrf_token  # noqa: B018 (sets the cookie that a closing tab needs in order to end its kernel)
        if not (text := await self._text(path)):
            return await super().get(path)
        if self._is_dropped:
            return
        ticket = secrets.token_hex(16)
        self._lobby.opening[ticket] = self._answering = in_background(self.answer(text, path, ticket))
        try:
            with suppress(asyncio.CancelledError):
                await self._answering
        finally:
            del self._lobby.opening[ticket]

    @authenticated
    async def post(self, path: str = "") -> None:
        """The goodbye of a page. Behind a proxy, it may be the only sign that the reader has left."""
        ticket = self.get_body_argument("ticket")
        if kernel_id := self._lobby.opened.pop(ticket, None):
            await end_kernel(self.kernel_manager, kernel_id)
        elif answering := self._lobby.opening.get(ticket):
            answering.cancel()
        self.set_status(204)

    def on_connection_close(self) -> None:
        self._is_dropped = True
        if self._answering:
            self._answering.cancel()

    async def _text(self, path: str) -> LessonText | None:
        """Voila compiles its templates at every request, which for a class adds up to seconds."""
        if not path.endswith(".ipynb") or not self.is_wanted():
            return None
        theme = self.get_argument("theme", None)
        key = (posixpath.normpath(path.strip("/")), theme if theme in _THEMES else None)
        version = (await ensure_async(self.contents_manager.get(path, content=False)))["last_modified"]
        known, text = self._lobby.texts.get(key, (None, None))
        if text is None or known != version or (text.done() and text.exception()):
            self._lobby.texts[key] = (version, text := in_background(self._render(*key)))
        return await text

    def is_wanted(self) -> bool:
        """A host's hooks must see every request, and a reader may ask for another template."""
        return (
            not (self.prelaunch_hook or self.page_config_hook) and self.get_argument("template", "eegkit") == "eegkit"
        )

    def is_lesson(self, notebook: Any) -> bool:
        return any(cell.cell_type == "code" and "eegkit.widgets" in cell.source for cell in notebook.cells)

    async def _render(self, path: str, theme: str | None) -> LessonText | None:
        page_config = get_page_config(self.base_url, self.settings, self.log, self.voila_configuration)
        # Under JupyterLab, Voila would fetch a MathJax from the internet in place of its own.
        page_config |= {"fullMathjaxUrl": None, "mathjaxConfig": None, "progressiveRendering": False}
        renderer = NotebookRenderer(
            voila_configuration=self.voila_configuration,
            traitlet_config=self.traitlet_config,
            notebook_path=path,
            template_paths=self.template_paths,
            contents_manager=self.contents_manager,
            kernel_spec_manager=self.kernel_spec_manager,
            base_url=self.base_url,
            page_config=page_config | self.more_page_config,
        )
        await renderer.initialize(theme=theme)
        is_ours = renderer.template_name == "eegkit" and self.is_lesson(renderer.notebook)
        return await lesson_text.render(renderer) if is_ours else None

    async def answer(self, text: LessonText, path: str, ticket: str) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)
        self._send(f"{text.head}<script>eegkitOpening.begin({_json(ticket)})</script>")
        options = {"config": self.traitlet_config, "show_tracebacks": self.voila_configuration.show_tracebacks}
        opening = Opening(
            self.kernel_manager, lambda: self._start_kernel(text, path), text.notebook, options, self._tell
        )
        pulse = PeriodicCallback(lambda: self._send("<script>eegkitOpening.pulse()</script>\n"), _PULSE_EVERY_MS)
        pulse.start()
        try:
            opened = await opening.run(self._lobby.turns)
        except StartError as error:
            return self._tell("failed", cause=error.cause)
        finally:
            pulse.stop()
        self.hand_over(opened.kernel_id, ticket)
        self._send(self._outputs(text, opened) + text.tail)

    def hand_over(self, kernel_id: str, ticket: str) -> None:
        """From here on, the kernel is the page's to end."""
        living = {other: each for other, each in self._lobby.opened.items() if each in self.kernel_manager}
        self._lobby.opened = living | {ticket: kernel_id}

    async def _start_kernel(self, text: LessonText, path: str) -> str:
        env = os.environ | {
            environment.SERVER_SOFTWARE: f"voila/{voila_version}",
            environment.QUERY_STRING: self.request.query,
            "SCRIPT_NAME": self.request.path,
            "VOILA_BASE_URL": self.base_url,
            "VOILA_REQUEST_URL": self.request.full_url(),
        }
        name, folder = text.notebook.metadata.kernelspec.name, path.rpartition("/")[0]
        options = {"kernel_name": name, "path": folder, "env": env, "extra_arguments": [importing(EVERY_LESSON)]}
        return await ensure_async(self.kernel_manager.start_kernel(**options))

    def _outputs(self, text: LessonText, opened: Opened) -> str:
        config = text.page_config | {"baseUrl": self.base_url, "kernelId": opened.kernel_id}
        cells = [[_bundle(each, drawn) for each in own] for own, drawn in zip(opened.outputs, text.drawn, strict=False)]
        return (
            f'<script id="jupyter-config-data" type="application/json">{_json(config)}</script>'
            f"<script>eegkitOpening.fill({_json(cells)}, {_json(opened.has_failed)})</script>"
        )

    def _tell(self, state: str, **facts: Any) -> None:
        self._send(f"<script>eegkitOpening.tell({_json(state)}, {_json(facts)})</script>\n")

    def _send(self, html: str) -> None:
        if not self._is_dropped:
            self.write(html)
            self.flush()
