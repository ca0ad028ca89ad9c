"""From a headset's name to a recorder that has its first samples."""

from collections.abc import Sequence

from ..core.notices import Remedy
from ..errors import EEGKitError, require_choice
from .drivers import BrainFlowDevice
from .headsets import BOARDS
from .recorder import Recorder
from .replay import Replay


def connect(board: str, port: str = "", names: Sequence[str] = ()) -> Recorder:
    require_choice("The headset", board, BOARDS)
    if not BOARDS[board].driver and (port or names):
        raise EEGKitError("A replay has no port, and its own channels.", Remedy("Leave out {port} and {names}."))
    recorder = Recorder(BrainFlowDevice(board, port, names) if BOARDS[board].driver else Replay(board))
    try:
        recorder.wait_for(0)
    except BaseException:
        recorder.close()
        raise
    return recorder
