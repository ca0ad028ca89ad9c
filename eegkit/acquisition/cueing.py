"""Taking a person through a protocol, alike for a page and a terminal."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from .contact import losses_in_words
from .protocols import Protocol
from .recorder import Recorder
from .replay import Replay, restful
from .study_folder import StudyFolder
from .takes import Take

LEAD_IN_S = 3.0  # for the person to settle, and the clock too


class Cue(NamedTuple):
    """The one that ends the protocol has no condition and no beeps."""

    at: float
    condition: str
    beeps: int


@contextmanager
def recording_of(person: str, recorder: Recorder, folder: Path, kind: str, stop: threading.Event) -> Iterator[Take]:
    """A take under the person's code. A replay is someone else for each code."""
    study = StudyFolder(folder, of_replays=bool(recorder.board.imitates))
    code = study.code_for(person)
    if isinstance(recorder.device, Replay):
        recorder.device.seat(list(dict.fromkeys([*study.codes(), code])).index(code))
    with recorder.recording(folder, code, kind, stop) as take:
        yield take


def rest_replay(recorder: Recorder | None, is_resting: bool) -> None:
    if recorder and isinstance(recorder.device, Replay):
        recorder.device.is_closed = is_resting


def cues_for(protocol: Protocol, recorder: Recorder, take: Take) -> list[Cue]:
    """The person's order, starting shortly."""
    study = StudyFolder(take.path.parent, of_replays=bool(recorder.board.imitates))
    order = protocol.order(take.code, study.orders())
    start = time.perf_counter() + LEAD_IN_S
    blocks = [
        Cue(start + number * protocol.block_s, name, protocol.conditions.index(name) + 1)
        for number, name in enumerate(order)
    ]
    return [*blocks, Cue(start + protocol.seconds, "", 0)]


def follow(cues: list[Cue], recorder: Recorder, stop: threading.Event, give: Callable[[int, Cue], float]) -> bool:
    """Wait for each cue, ``give`` it with its number, and mark the moment that this returns. False if stopped."""
    resting = restful([cue.condition for cue in cues])
    for number, cue in enumerate(cues):
        if stop.wait(max(0, cue.at - time.perf_counter())):
            return False
        rest_replay(recorder, cue.condition in resting)
        moment = give(number, cue)
        if cue.condition:
            recorder.mark(cue.condition, moment, cues[number + 1].at)
    return True


def summary_of(take: Take, rate: int) -> str:
    losses = losses_in_words(take.lost, round(take.seconds * rate))
    return f"Saved {take.seconds:.0f} s of {take.code} as {take.path.name}. {losses}"
