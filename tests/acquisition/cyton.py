"""An OpenBCI Cyton and its dongle on a pseudo-terminal, for BrainFlow's real driver to talk to."""

import os
import select
import threading
import time

import numpy as np

RATE = 250
MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1)  # 4.5 V at a gain of 24, by the ADS1299's data sheet


class Cyton:
    """Sends ``microvolts`` (8, time) in bursts, but for the ``lost`` samples, by a clock that runs at ``pace``.

    After the last sample it falls silent, as with a flat battery. Sample n is measured at `moment_of(n)`.
    """

    def __init__(self, microvolts, *, lost=(), pace=1.0, burst_s=0.5, is_on=True):
        import pty
        import tty

        self.counts = np.round(np.asarray(microvolts) / MICROVOLTS_A_COUNT).astype(int)
        self._lost, self._pace, self._burst_s, self._is_on = set(lost), pace, burst_s, is_on
        self._dongle, self._end = pty.openpty()
        tty.setraw(self._end)
        os.set_blocking(self._dongle, False)
        self.port, self.start = os.ttyname(self._end), None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        os.close(self._dongle)
        os.close(self._end)

    def moment_of(self, sample):
        return self.start + sample / (RATE * self._pace)

    def _packet(self, sample):
        channels = b"".join(int(count).to_bytes(3, "big", signed=True) for count in self.counts[:, sample])
        return bytes([0xA0, sample % 256]) + channels + bytes(6) + b"\xc0"

    def _answer(self, command):
        if command == b"v":
            return b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$"
        if command == b"d":
            return b"updating channel settings to default$$$" if self._is_on else b"Failure: Communications timeout$$$"
        return b""

    def _run(self):
        unsent, sent, is_streaming = b"", 0, False
        size = round(self._burst_s * RATE)
        while not self._closing.is_set():
            burst = range(sent, min(sent + size, self.counts.shape[1])) if is_streaming else ()
            packets = b"".join(self._packet(each) for each in burst if each not in self._lost)
            wait_s = min(0.1, max(0, self.moment_of(burst[-1]) - time.perf_counter())) if burst else 0.1
            readable, writable, _ = select.select([self._dongle], [self._dongle] if unsent else [], [], wait_s)
            if writable:
                unsent = unsent[os.write(self._dongle, unsent) :]
            if burst and time.perf_counter() >= self.moment_of(burst[-1]):
                unsent, sent = unsent + packets, burst.stop
            if readable:
                command = os.read(self._dongle, 1)
                unsent += self._answer(command)
                if command == b"b":
                    self.start, sent = time.perf_counter(), 0
                is_streaming = command == b"b" or (is_streaming and command != b"s")
