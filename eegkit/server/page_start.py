"""Getting a page its kernel: wait for a turn, start one, run the notebook's cells, and try again if that fails."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from jupyter_core.utils import ensure_async
from nbclient.exceptions import CellExecutionError, DeadKernelError
from voila.execute import VoilaExecutor, strip_code_cell_warnings

from .turns import LONGEST_TURN_S, Turns, at_rest, in_background

EVERY_LESSON = "eegkit.widgets, eegkit.plots"
TRIES = 3
ANSWER_WITHIN_S = 60
_END_RESTARTED_AFTER_S = 5  # An open page hears of the restart first, and can say what happened.


class StartError(Exception):
    """``cause`` is "refused", "silent", "died" or "ended", and `opening.js` has the words for each."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


@dataclass(frozen=True)
class Opened:
    """``outputs`` has a list for each cell that was run. If one failed, it is the last."""

    kernel_id: str
    outputs: list[list[Any]]
    has_failed: bool


def importing(modules: str) -> str:
    """A kernel's option. Modules are never garbage, and walking through them would slow the start and every repaint."""
    return f"--IPKernelApp.code_to_run=import gc; gc.disable(); import {modules}; gc.freeze(); gc.enable()"


async def end_kernel(kernels: Any, kernel_id: str) -> None:
    with suppress(Exception):  # The page's own goodbye, or the culler, may have come first.
        await ensure_async(kernels.shutdown_kernel(kernel_id, now=True))


@dataclass(frozen=True)
class Opening:
    """``start`` starts one of the ``kernels``, and ``tell`` gets each state with its facts, for the reader."""

    kernels: Any
    start: Callable[[], Awaitable[str]]
    notebook: Any
    executor_options: dict[str, Any]
    tell: Callable[..., None]

    async def run(self, turns: Turns) -> Opened:
        """Raises a `StartError`. Then, and if it is cancelled, it leaves no kernel behind."""
        turn = turns.join(lambda ahead: self.tell("queued", ahead=ahead))
        try:
            await turn.has_come.wait()
            opened = await self._with_retries()
            # A lesson goes on computing its steps after its last cell.
            resting = in_background(at_rest(self.kernels.get_kernel(opened.kernel_id), LONGEST_TURN_S))
        except BaseException:
            turn.end()
            raise
        resting.add_done_callback(lambda _: turn.end())
        return opened

    async def _with_retries(self) -> Opened:
        self.tell("starting")
        for _ in range(TRIES - 1):
            try:
                return await self._try()
            except StartError as error:
                if error.cause == "ended":  # on purpose
                    raise
                self.tell("again", cause=error.cause)
        return await self._try()

    async def _try(self) -> Opened:
        starting = in_background(self.start())
        try:
            try:
                kernel_id = await asyncio.shield(starting)  # Half a start would leave a process that nobody knows of.
            except Exception as error:
                self.kernels.log.error("A page's kernel could not be started: %r", error)
                raise StartError("refused") from error
            return await self._watched(kernel_id)
        except BaseException:
            in_background(self._discard(starting))
            raise

    async def _discard(self, starting: Awaitable[str]) -> None:
        with suppress(Exception):
            await end_kernel(self.kernels, await starting)

    async def _watched(self, kernel_id: str) -> Opened:
        manager = self.kernels.get_kernel(kernel_id)
        # Jupyter puts an empty kernel in the place of one that died, and a cell would wait for that for ever.
        manager.stop_restarter()
        running = in_background(self._run_cells(kernel_id, manager))
        try:
            outcome = await asyncio.shield(running)  # nbclient would take a cancellation for the kernel's death.
        finally:
            running.cancel()
        if kernel_id not in self.kernels:
            raise StartError("ended")
        if isinstance(outcome, str):
            self.kernels.log.error("A page's kernel failed while it opened: %s.", outcome)
            raise StartError(outcome)
        manager.start_restarter()
        manager.add_restart_callback(lambda: in_background(self._end_restarted(kernel_id)))
        return outcome

    async def _end_restarted(self, kernel_id: str) -> None:
        """It knows nothing of the lesson, so it would only hold a place."""
        await asyncio.sleep(_END_RESTARTED_AFTER_S)
        await end_kernel(self.kernels, kernel_id)

    async def _run_cells(self, kernel_id: str, manager: Any) -> Opened | str:
        """Gives the cause if the kernel fails."""
        notebook = deepcopy(self.notebook)
        outputs: list[list[Any]] = []
        executor = VoilaExecutor(notebook, km=manager, store_widget_state=False, **self.executor_options)
        executor.kc = client = manager.client()
        client.allow_stdin = False
        try:
            client.start_channels(stdin=False, hb=False)
            await ensure_async(client.wait_for_ready(timeout=ANSWER_WITHIN_S))
            for position, cell in enumerate(notebook.cells):
                try:
                    await executor.execute_cell(cell, None, position, store_history=False)
                except CellExecutionError as error:
                    self.kernels.log.error("A page's cell failed: %s", error)
                    if executor.should_strip_error():
                        executor.strip_code_cell_errors(strip_code_cell_warnings(cell))
                    return Opened(kernel_id, [*outputs, cell.outputs], has_failed=True)
                outputs.append(cell.get("outputs", []))
            return Opened(kernel_id, outputs, has_failed=False)
        except DeadKernelError:
            return "died"
        except (RuntimeError, TimeoutError):
            return "silent" if await ensure_async(manager.is_alive()) else "died"
        finally:
            client.stop_channels()
