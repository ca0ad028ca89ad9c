"""Connecting to a headset through BrainFlow, with a cause and a remedy for each way in which that fails."""

import errno
import os
import re
import stat
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..core.channels import site_key
from ..core.notices import Remedy
from ..errors import EEGKitError, listing
from .headsets import BOARDS, Board, Chunk

_UNUSED = "-"
_ADDRESS = re.compile(r"([0-9a-f]{2}:){5}[0-9a-f]{2}|[0-9a-f-]{36}", re.I)  # macOS has the second kind
_CHANNEL = re.compile(r"[A-Za-z][A-Za-z0-9 _.'-]{0,15}")
_USUAL_PORTS = ("ttyUSB*", "ttyACM*", "cu.usb*")
_IN_USE = "Close the program or the page that has it, such as the OpenBCI GUI."
_NOT_FOUND = {
    "dongle": "Switch it off and on (a Cyton to PC, its dongle to GPIO 6), charge it, and close what else uses it.",
    "bluetooth": (
        "Switch it off and on, see that this computer's Bluetooth is on, and close any app that is connected to it, "
        "on phones too. On macOS, allow Bluetooth for the terminal under Privacy & Security."
    ),
    "wifi": "Switch on OSC in its settings, join the same network, and let Python through the firewall.",
    "": "Close any page that uses it.",
}


def _brainflow() -> Any:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except ImportError:
        raise EEGKitError(
            "A headset needs BrainFlow, which is not installed. In the kit's folder, with its environment active, "
            'run: python -m pip install ".[record]". The replay headset works without it.',
            kind="no_extra",
        ) from None
    except OSError as error:
        raise EEGKitError(
            f"BrainFlow's library does not load on this computer ({error}). Its makers say how to build it for other "
            "processors. The replay headset works without it.",
            kind="no_extra",
        ) from None
    return board_shim


def _name_a_port() -> tuple[str, Remedy]:
    found = sorted(str(path) for pattern in _USUAL_PORTS for path in Path("/dev").glob(pattern))
    seen = f"This computer has {listing(found)}." if found else "No dongle is plugged in."
    where = "The Device Manager lists it under Ports, as COM3 or the like." if sys.platform == "win32" else seen
    return where, Remedy("Name the dongle's port with {port}.")


def _claim(port: str, held: ExitStack) -> None:
    """BrainFlow gives one error for all causes, and would share a port's bytes with whoever else reads it."""
    if sys.platform != "win32":
        import fcntl

        try:
            if not stat.S_ISCHR(Path(port).stat().st_mode):
                raise EEGKitError(f"{port} is no serial port.", *_name_a_port(), kind="no_device")
            descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except PermissionError:
            raise EEGKitError(
                f"You have no permission to use {port}. On Linux, run: sudo usermod -aG dialout $USER (on Arch, uucp "
                "in place of dialout), and log in again.",
                kind="no_permission",
            ) from None
        except OSError as error:
            if error.errno in (errno.EBUSY, errno.EWOULDBLOCK):
                raise EEGKitError(f"{port} is in use. {_IN_USE}", kind="port_in_use") from None
            raise EEGKitError(f"There is no device at {port}.", *_name_a_port(), kind="no_device") from None


def _refusal(board: Board, port: str, cause: str) -> EEGKitError:
    """``cause`` is BrainFlow's name for it."""
    if cause == "UNSUPPORTED_BOARD_ERROR":
        return EEGKitError(
            f"BrainFlow cannot drive {board.title} on this system. Use another computer, or record with the maker's "
            "program and read its file.",
            kind="no_driver",
        )
    if cause in ("PORT_ALREADY_OPEN_ERROR", "ANOTHER_BOARD_IS_CREATED_ERROR"):
        return EEGKitError(f"{board.title} is in use. {_IN_USE}", kind="port_in_use")
    if cause == "UNABLE_TO_OPEN_PORT_ERROR" and board.link == "dongle":
        return EEGKitError(f"{port} is in use, or is not there. {_IN_USE}", *_name_a_port(), kind="port_in_use")
    where = f" at {port}" if port else ""
    return EEGKitError(f"{board.title} does not answer{where} ({cause}). {_NOT_FOUND[board.link]}", kind="no_device")


def _wired(board: Board, description: dict[str, Any], names: Sequence[str]) -> dict[str, int]:
    """The driver's row for each channel in use."""
    rows = description["eeg_channels"]
    usual = description.get("eeg_names", "").split(",") if description.get("eeg_names") else []
    names = list(names) or usual or [f"Ch{number + 1}" for number in range(len(rows))]
    used = [name for name in names if name != _UNUSED]
    is_clear = used and all(map(_CHANNEL.fullmatch, used)) and len(set(map(site_key, used))) == len(used)
    if len(names) != len(rows) or not is_clear:
        raise EEGKitError(
            f"{board.title} has {len(rows)} inputs, and {listing(names)} does not give each a name of its own.",
            Remedy("List their sites in {names}, in the order of the pins, with - for one that is not used."),
        )
    return {name: row for name, row in zip(names, rows, strict=True) if name != _UNUSED}


class BrainFlowDevice:
    """``port`` is a dongle's port; or a headset's own name or address, which picks it out of a roomful."""

    def __init__(self, key: str, port: str = "", names: Sequence[str] = ()) -> None:
        self.key, board, library = key, BOARDS[key], _brainflow()
        if board.driver not in library.BoardIds.__members__:
            raise EEGKitError(f"This BrainFlow does not know {board.title}. Run: python -m pip install -U brainflow")
        number = library.BoardIds[board.driver]
        self._description = description = library.BoardShim.get_board_descr(number)
        wired = _wired(board, description, names)
        self.rate, self.names, self._rows = int(description["sampling_rate"]), list(wired), list(wired.values())
        options = library.BrainFlowInputParams()
        with ExitStack() as held:
            if board.link == "dongle":
                if not port:
                    raise EEGKitError(f"{board.title} needs a port.", *_name_a_port(), kind="no_device")
                _claim(port, held)
                options.serial_port = port
            elif board.link:
                setattr(options, "mac_address" if _ADDRESS.fullmatch(port) else "serial_number", port)
            # Its own finaliser would end whichever connection has this port by then, such as the next try.
            self._shim = type("Shim", (library.BoardShim,), {"__del__": lambda _: None})(number, options)
            try:
                self._shim.prepare_session()
                held.callback(self._release, library.BrainFlowError)
                self._looked = time.perf_counter()
                self._shim.start_stream()
            except library.BrainFlowError as error:
                raise _refusal(board, port, library.BrainFlowExitCodes(error.exit_code).name) from None
            self._held = held.pop_all()

    def _release(self, failure: type[Exception]) -> None:
        with suppress(failure):  # A headset that has gone cannot be told to stop.
            self._shim.release_session()

    def read(self) -> Chunk:
        before, self._looked = self._looked, time.perf_counter()
        rows = self._shim.get_board_data()
        now, wall = time.perf_counter(), time.time()
        # The driver stamps arrivals by the wall clock, which may be set meanwhile. Neurosity sends stamps of its own.
        arrivals = np.clip(rows[self._description["timestamp_channel"]] + (now - wall), before, now)
        if BOARDS[self.key].link == "wifi":
            arrivals[:] = now
        return Chunk(rows[self._rows], rows[self._description["package_num_channel"]], arrivals)

    def close(self) -> None:
        self._held.close()
