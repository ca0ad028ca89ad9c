"""The headsets on offer, and what a connected one gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

if TYPE_CHECKING:  # --help lists the headsets, and should not wait for NumPy.
    import numpy as np


class Chunk(NamedTuple):
    """What has come since the last look. All times here are those of `time.perf_counter`."""

    samples: "np.ndarray"  # (channel, time) in µV
    counts: "np.ndarray"  # the headset's own number for each sample's packet
    arrivals: "np.ndarray"


@dataclass(frozen=True)
class PacketCounter:
    """It goes up by ``stride`` for each packet of ``samples``, and starts again after ``packets`` of them."""

    packets: int
    samples: int = 1
    stride: int = 1


@dataclass(frozen=True)
class Board:
    title: str
    driver: str = ""  # its name in BrainFlow's BoardIds; a replay has none
    link: Literal["dongle", "bluetooth", "wifi", ""] = ""
    counter: PacketCounter | None = None  # None where the driver's count is not known to show losses
    range_uv: float = 187_500  # on either side of zero
    imitates: str = ""  # what it plays in place of a person

    @property
    def has_free_leads(self) -> bool:
        """Whether its electrodes can go anywhere, so that the driver's names for them are a guess."""
        return self.driver.startswith(("CYTON", "GANGLION"))


_MUSE = PacketCounter(2**16, samples=12)
# Its packets are numbered from 0, 1, 100 or 101, by firmware and compression.
_GANGLION = PacketCounter(100, samples=2)
BOARDS = {
    "replay": Board("Replay: simulated EEG", counter=PacketCounter(2**31), imitates="a replay of simulated EEG"),
    "replay-eegmmidb": Board(
        "Replay: eegmmidb's real EEG", counter=PacketCounter(2**31), imitates="a replay of eegmmidb's public EEG"
    ),
    "muse-2": Board("Muse 2", "MUSE_2_BOARD", "bluetooth", _MUSE, 1000),
    "muse-s": Board("Muse S", "MUSE_S_BOARD", "bluetooth", _MUSE, 1000),
    "muse-s-athena": Board("Muse S Athena", "MUSE_S_ATHENA_BOARD", "bluetooth"),
    "muse-2016": Board("Muse 2016", "MUSE_2016_BOARD", "bluetooth", _MUSE, 1000),
    "cyton": Board("OpenBCI Cyton", "CYTON_BOARD", "dongle", PacketCounter(256)),
    "cyton-daisy": Board("OpenBCI Cyton with Daisy", "CYTON_DAISY_BOARD", "dongle", PacketCounter(128, stride=2)),
    "ganglion": Board("OpenBCI Ganglion, by Bluetooth", "GANGLION_NATIVE_BOARD", "bluetooth", _GANGLION, 15_686),
    "ganglion-dongle": Board("OpenBCI Ganglion, by dongle", "GANGLION_BOARD", "dongle", _GANGLION, 15_686),
    "unicorn": Board("Unicorn", "UNICORN_BOARD", "bluetooth", PacketCounter(2**24), 750_000),
    "crown": Board("Neurosity Crown", "CROWN_BOARD", "wifi", range_uv=750_000),
    "notion-2": Board("Neurosity Notion 2", "NOTION_2_BOARD", "wifi", range_uv=750_000),
    "brainbit": Board("BrainBit", "BRAINBIT_BOARD", "bluetooth", range_uv=400_000),
    "synthetic": Board(
        "BrainFlow's test signal", "SYNTHETIC_BOARD", counter=PacketCounter(256), imitates="BrainFlow's test signal"
    ),
}


class Device(Protocol):
    """A connected headset. ``key`` is its name in `BOARDS`."""

    key: str
    rate: int
    names: list[str]

    def read(self) -> Chunk: ...

    def close(self) -> None: ...
