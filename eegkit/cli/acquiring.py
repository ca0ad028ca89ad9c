"""The ``record`` command."""

import argparse
import sys
import threading
import time

from ..acquisition.connecting import connect
from ..acquisition.contact import JUDGED_S, contact, in_words, losses_in_words
from ..acquisition.cueing import Cue, cues_for, follow, recording_of, summary_of
from ..acquisition.protocols import Protocol
from ..acquisition.recorder import Recorder
from ..errors import EEGKitError, listing
from ..io.cohorts.loader import split_names

_BETWEEN_BEEPS_S = 0.25
_LONG_BELL = 8


def _say(*sentences: str) -> None:
    print(*sentences, file=sys.stderr, flush=True)


def _ring(times: int) -> None:
    """The terminal's bell, on a thread of its own so that the next cue does not wait."""

    def ring() -> None:
        for _ in range(times):
            print("\a", end="", file=sys.stderr, flush=True)
            time.sleep(_BETWEEN_BEEPS_S)

    threading.Thread(target=ring).start()


def _tell_contact(recorder: Recorder) -> None:
    device, (samples, *_) = recorder.device, recorder.recent(time.perf_counter())
    if samples.shape[1] >= device.rate:
        _say(*in_words(device.names, contact(samples, device.rate, recorder.board.range_uv)))


def _get_ready(recorder: Recorder) -> None:
    recorder.wait_for(JUDGED_S)
    while True:
        _tell_contact(recorder)
        _ring(1)
        _say("That was a beep; if you heard none, switch the terminal's bell on.")
        _say("Enter starts the recording. Type c and Enter to check contact and sound again.")
        if not (answer := sys.stdin.readline()):
            raise EEGKitError("Nothing was recorded, since the input ended.")
        if not answer.strip():
            return


def record(options: argparse.Namespace) -> int:
    protocol = Protocol([name.strip() for name in options.blocks.split(",")], options.block_s, options.repeats)
    protocol.warn()
    with connect(options.board, options.port, split_names(options.names)) as recorder:
        device, board, stop = recorder.device, recorder.board, threading.Event()
        _say(f"Connected. The channels are {listing(device.names)}, at {device.rate} Hz.")
        if board.imitates:
            _say(f"This is {board.imitates}, and no person.")
        elif board.has_free_leads and not options.names:
            _say("Those sites are assumed. If the pins lead elsewhere, name them with --names.")
        _say(f"The blocks take {protocol.seconds / 60:.1f} minutes. {protocol.sounds} Many beeps: the end.")
        if sys.stdin and sys.stdin.isatty():
            _get_ready(recorder)

        def give(number: int, cue: Cue) -> float:
            moment = time.perf_counter()
            _ring(cue.beeps or _LONG_BELL)
            if cue.condition:
                print(f"Block {number + 1} of {len(cues) - 1}: {cue.condition}", flush=True)
                _tell_contact(recorder) if number == 0 else _say(losses_in_words(*recorder.lost))
            return moment

        with recording_of(options.subject, recorder, options.out, "blocks", stop) as take:
            _say(f"Recording to {take.path}. Ctrl+C stops, and keeps what there is.")
            cues = cues_for(protocol, recorder, take)
            try:
                is_whole = follow(cues, recorder, stop, give)
            except KeyboardInterrupt:
                is_whole = False
        if take.seconds:
            print(summary_of(take, device.rate), f"The headset's clock ran at {recorder.measured_rate:.2f} Hz.")
            print(f'To compare the conditions: eegkit run contrast --data "{options.out}"')
    return 0 if is_whole else 130
