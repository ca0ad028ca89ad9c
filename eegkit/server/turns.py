"""The queue of pages that are opening. A few work at a time, so that the first reader is not slowed by the last."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

LONGEST_TURN_S = 20  # A slow page then goes on beside the others.
_LOOK_EVERY_S = 0.3  # Longer than a lesson's pause between its last cell and its further steps.
_RESTING_SHARE = 0.1
_tasks: set[asyncio.Future[Any]] = set()


def in_background(work: Any) -> asyncio.Future[Any]:
    """The event loop alone would not keep a task from being collected."""
    _tasks.add(task := asyncio.ensure_future(work))
    task.add_done_callback(_tasks.discard)
    return task


async def at_rest(manager: Any, within_s: float) -> None:
    """Wait until the kernel of this manager computes no more, or has ended."""
    if not (pid := getattr(manager.provisioner, "pid", None)):
        return
    with suppress(psutil.Error, TimeoutError):
        process = psutil.Process(pid)
        process.cpu_percent()
        async with asyncio.timeout(within_s):
            await asyncio.sleep(_LOOK_EVERY_S)
            while process.cpu_percent() >= 100 * _RESTING_SHARE:
                await asyncio.sleep(_LOOK_EVERY_S)


class Turn:
    def __init__(self, turns: "Turns", on_move: Callable[[int], None]) -> None:
        self._turns, self.on_move = turns, on_move
        self.has_come = asyncio.Event()

    def end(self) -> None:
        """Also leaves the queue, and does nothing the second time."""
        self._turns.remove(self)


class Turns:
    """First come, first served, and ``at_once`` at a time."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._line: list[Turn] = []

    def join(self, on_move: Callable[[int], None]) -> Turn:
        """While the turn has not come, ``on_move`` is told how many pages are ahead."""
        self._line.append(turn := Turn(self, on_move))
        self._move_up(len(self._line) - 1)
        return turn

    def remove(self, turn: Turn) -> None:
        if turn in self._line:
            self._line.pop(place := self._line.index(turn))
            self._move_up(place)

    def _move_up(self, first: int) -> None:
        for ahead, turn in enumerate(self._line[first:], first):
            if ahead >= self._at_once:
                turn.on_move(ahead)
            elif not turn.has_come.is_set():
                turn.has_come.set()
                asyncio.get_running_loop().call_later(LONGEST_TURN_S, turn.end)
