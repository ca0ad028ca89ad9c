"""Kernels for the dashboards: a limited number, a few kept warm, each with one BLAS thread and a scratch folder."""

import asyncio
import os
import shutil
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from jupyter_server.utils import ApiPath
from tornado.web import HTTPError
from traitlets import Integer

from .._util import environment
from .._util.files import write_text

# Imported modules are never garbage, and walking through them would slow the start and every later repaint.
_PREPARE = "import gc; gc.disable(); import {}; gc.freeze(); gc.enable()"
# Starting a kernel would slow the page that just took one, so it waits until that page has come to rest.
_REFILL_AFTER_S = (4, 12)
_RESTING_PERCENT = 10
_WAIT_FOR_PLACE_S = 3  # A reader who follows a link may ask for the new page before the old one has said goodbye.
_QUERY_FILE = "query.txt"
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class NoPlaceError(Exception):
    """As many pages are open as the server allows."""

    def __init__(self, max_pages: int) -> None:
        super().__init__(f"All {max_pages} places are taken.")
        self.max_pages = max_pages


class WarmKernels(AsyncMappingKernelManager):
    """Voila's own preheating keeps a kernel for every notebook, which would take gigabytes."""

    warm = Integer(2, help="How many kernels wait with the package imported.").tag(config=True)
    max_pages = Integer(1, help="How many pages can be open at once.").tag(config=True)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._waiting: list[str] = []
        self._on_a_page: set[str] = set()
        self._places = asyncio.Semaphore(self.max_pages)
        self._scratch: dict[str, str] = {}
        self._refilling = asyncio.Lock()
        self._tasks: set[asyncio.Future[None]] = set()

    async def _launch(self, module: str) -> str:
        # A page's own files land in the scratch folder, which goes even if the kernel is killed.
        scratch = tempfile.mkdtemp(prefix="eegkit-kernel-")
        env = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | dict.fromkeys(("TMPDIR", "TEMP"), scratch)
        env |= {environment.SERVER_SOFTWARE: "voila", environment.PAGE_HAS_BOKEH: "1", "MALLOC_ARENA_MAX": "2"}
        env[environment.QUERY_FILE] = str(Path(scratch) / _QUERY_FILE)
        extra = [
            "--HistoryManager.enabled=False",
            "--IPKernelApp.log_level=ERROR",
            f"--IPKernelApp.code_to_run={_PREPARE.format(module)}",
        ]
        kernel_id = await super().start_kernel(kernel_name="python3", path=ApiPath(""), env=env, extra_arguments=extra)
        self._scratch[kernel_id] = scratch
        return kernel_id

    def refill(self, after: str = "") -> None:
        """Top up the warm kernels, ``after`` the one with this id has done the first work of its page."""

        async def top_up() -> None:
            if after:
                await self._at_rest(after)
            async with self._refilling:
                while len(self._waiting) < self.warm:
                    self._waiting.append(await self._launch("eegkit.widgets.warm_up"))

        self._tasks.add(task := asyncio.ensure_future(top_up()))
        task.add_done_callback(self._tasks.discard)

    async def _at_rest(self, kernel_id: str) -> None:
        soonest, latest = _REFILL_AFTER_S
        await asyncio.sleep(soonest)
        with suppress(psutil.Error, HTTPError, AttributeError):  # The page has been left.
            process = psutil.Process(self.get_kernel(kernel_id).provisioner.pid)  # type: ignore[union-attr]
            process.cpu_percent()
            for _ in range(latest - soonest):
                await asyncio.sleep(1)
                if process.cpu_percent() < _RESTING_PERCENT:
                    return

    async def start_kernel(self, *, env: dict[str, str] | None = None, **_: Any) -> str:  # type: ignore[override]
        try:
            await asyncio.wait_for(self._places.acquire(), _WAIT_FOR_PLACE_S)
        except TimeoutError:
            raise NoPlaceError(self.max_pages) from None
        try:
            kernel_id = await self._warm_or_new()
        except BaseException:
            self._places.release()
            raise
        self._on_a_page.add(kernel_id)
        self.refill(after=kernel_id)
        # Voila would hand over the request in the environment, but a warm kernel has its environment already.
        write_text(Path(self._scratch[kernel_id]) / _QUERY_FILE, (env or {}).get(environment.QUERY_STRING, ""))
        return kernel_id

    async def _warm_or_new(self) -> str:
        if not self._waiting:
            return await self._launch("eegkit.widgets, eegkit.plots")
        kernel_id = self._waiting.pop(0)
        self.get_kernel(kernel_id).last_activity = datetime.now(UTC)  # type: ignore[attr-defined]
        return kernel_id

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        if kernel_id not in self._waiting:
            await super().cull_kernel_if_idle(kernel_id)

    async def shutdown_kernel(  # type: ignore[override]
        self, kernel_id: str, now: bool = False, restart: bool = False
    ) -> None:
        # A page's kernel has nothing to save, and a busy one would hold its place for seconds.
        await super().shutdown_kernel(kernel_id, now=True, restart=restart)

    def remove_kernel(self, kernel_id: str) -> Any:
        if kernel_id in self._on_a_page:
            self._on_a_page.remove(kernel_id)
            self._places.release()
        if kernel_id in self._waiting:
            self._waiting.remove(kernel_id)
        if scratch := self._scratch.pop(kernel_id, None):
            shutil.rmtree(scratch, ignore_errors=True)
        return super().remove_kernel(kernel_id)
