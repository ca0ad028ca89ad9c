"""Kernels for the dashboards: a limited number, a few kept warm, each with one BLAS thread and a scratch folder."""

import asyncio
import os
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from jupyter_server.utils import ApiPath
from traitlets import Integer

from .._util import environment
from .._util.files import write_text
from .capacity import FORKS
from .forking import ForkingProvisioner, WarmParent
from .page_start import EVERY_LESSON, importing
from .turns import at_rest, in_background

_WARM_UP = "eegkit.widgets.warm_up"
# Starting a kernel would slow the page that just took one, so it waits until that page has come to rest.
_REFILL_AFTER_S = (4, 12)
_WAIT_FOR_PLACE_S = 3  # A reader who follows a link may ask for the new page before the old one has said goodbye.
_QUERY_FILE = "query.txt"
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _environment() -> dict[str, str]:
    ours = {environment.SERVER_SOFTWARE: "voila", environment.PAGE_HAS_BOKEH: "1", "MALLOC_ARENA_MAX": "2"}
    ours["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or the debugger, which no page uses, warns at import
    return os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | ours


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
        self._holders: set[str] = set()  # of the places: the tickets of requests, and the ids of kernels
        self._places = asyncio.Semaphore(self.max_pages)
        self._scratch: dict[str, str] = {}
        self._refilling = asyncio.Lock()
        self._parent = WarmParent(_WARM_UP, _environment()) if FORKS else None

    async def take_place(self, holder: str) -> None:
        try:
            async with asyncio.timeout(_WAIT_FOR_PLACE_S):
                await self._places.acquire()
        except TimeoutError:
            raise NoPlaceError(self.max_pages) from None
        self._holders.add(holder)

    def pass_place(self, holder: str, kernel_id: str) -> None:
        self._holders.remove(holder)
        self._holders.add(kernel_id)

    def free_place(self, holder: str) -> None:
        if holder in self._holders:
            self._holders.remove(holder)
            self._places.release()

    def warm_up(self) -> None:
        if self._parent:
            self._parent.start()
        in_background(self._refill())

    def pre_start_kernel(self, kernel_name: str | None, kwargs: Any) -> tuple[Any, str, str]:
        manager, name, kernel_id = super().pre_start_kernel(kernel_name, kwargs)
        if self._parent:
            manager.provisioner = ForkingProvisioner(
                kernel_id=kernel_id, kernel_spec=manager.kernel_spec, parent=manager, warm_parent=self._parent
            )
        return manager, name, kernel_id

    async def _launch(self, module: str) -> str:
        # A page's own files land in the scratch folder, which goes even if the kernel is killed.
        scratch = tempfile.mkdtemp(prefix="eegkit-kernel-")
        env = _environment() | dict.fromkeys(("TMPDIR", "TEMP"), scratch)
        env[environment.QUERY_FILE] = str(Path(scratch) / _QUERY_FILE)
        extra = ["--HistoryManager.enabled=False", "--IPKernelApp.log_level=ERROR", importing(module)]
        try:
            kernel_id = await super().start_kernel(
                kernel_name="python3", path=ApiPath(""), env=env, extra_arguments=extra
            )
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        self._scratch[kernel_id] = scratch
        return kernel_id

    async def _refill(self, after: Any = None) -> None:
        """Top up the warm kernels, ``after`` that of this manager has done the first work of its page."""
        if after:
            soonest, latest = _REFILL_AFTER_S
            await asyncio.sleep(soonest)
            await at_rest(after, latest - soonest)
        async with self._refilling:
            while len(self._waiting) < self.warm:
                self._waiting.append(await self._launch(_WARM_UP))

    async def start_kernel(self, *, env: dict[str, str] | None = None, **_: Any) -> str:  # type: ignore[override]
        kernel_id = self._waiting.pop(0) if self._waiting else await self._launch(EVERY_LESSON)
        manager = self.get_kernel(kernel_id)
        manager.last_activity = datetime.now(UTC)  # type: ignore[attr-defined]
        in_background(self._refill(after=manager))
        # Voila would hand over the request in the environment, but a warm kernel has its environment already.
        write_text(Path(self._scratch[kernel_id]) / _QUERY_FILE, (env or {}).get(environment.QUERY_STRING, ""))
        return kernel_id

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        if kernel_id not in self._waiting:
            await super().cull_kernel_if_idle(kernel_id)

    async def shutdown_kernel(  # type: ignore[override]
        self, kernel_id: str, now: bool = False, restart: bool = False
    ) -> None:
        # A page's kernel has nothing to save, and a busy one would hold its place for seconds.
        await super().shutdown_kernel(kernel_id, now=True, restart=restart)

    async def shutdown_all(self, now: bool = False) -> None:  # type: ignore[override]
        await super().shutdown_all(now=now)  # type: ignore[misc]
        if self._parent:
            self._parent.stop()

    def remove_kernel(self, kernel_id: str) -> Any:
        self.free_place(kernel_id)
        if kernel_id in self._waiting:
            self._waiting.remove(kernel_id)
        if scratch := self._scratch.pop(kernel_id, None):
            shutil.rmtree(scratch, ignore_errors=True)
        return super().remove_kernel(kernel_id)
