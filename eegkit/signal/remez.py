"""pm-remez in a process of its own.

On some ill-posed designs, one of its eigenvalue searches never ends. It has no limit for that, nothing in a request
shows it beforehand, and only a process can be stopped from outside.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from typing import IO

import numpy as np
import psutil

from ..core.notices import Remedy
from ..errors import EEGKitError

# Processor time, which a busy machine does not use up. One iteration at the highest order takes about 0.2 s.
_STALLED_S = 8.0
# Each iteration asks for the pass band's gain, and the spaces that this prints show that the solver is getting on.
_PROGRAM = """
import itertools, json, sys
import pm_remez

calls = itertools.count()

def gain(frequency):
    if next(calls) % 10 == 0:
        print(end=" ", flush=True)
    return 1.0

try:
    taps = pm_remez.remez(**json.loads(sys.argv[1]) | {"desired": [0, gain, 0]}).impulse_response
except (KeyboardInterrupt, MemoryError, OSError, TypeError):
    raise
except BaseException:  # It mostly gives up by a Rust panic, which is no Exception.
    taps = None
print(json.dumps(taps))
"""


def pm_remez_taps(spec: Mapping[str, object]) -> np.ndarray | None:
    """A band-pass filter's taps for the arguments of ``scipy.signal.remez``; None if the design does not converge."""
    command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps(spec)]
    with tempfile.TemporaryFile() as output:
        try:
            with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, errors="replace") as solver:
                try:
                    complaint = _wait_for(solver, output)
                finally:
                    solver.kill()
        except OSError as error:
            raise _failure(str(error)) from error
        if solver.returncode:
            raise _failure(complaint.strip().rpartition("\n")[2] or f"it ended with status {solver.returncode}")
        output.seek(0)
        taps = json.load(output)
    return None if taps is None else np.array(taps)


def _wait_for(solver: subprocess.Popen[str], output: IO[bytes]) -> str:
    """Wait for as long as the solver gets on, and give its error stream."""
    printed, worked_by_then = 0, 0.0
    while True:
        with suppress(subprocess.TimeoutExpired):
            return solver.communicate(timeout=0.2)[1]
        worked = _processor_seconds(solver.pid)
        if (size := os.fstat(output.fileno()).st_size) > printed:
            printed, worked_by_then = size, worked
        elif printed and worked - worked_by_then > _STALLED_S:
            raise EEGKitError(
                f"The equiripple solver got stuck within one iteration, and was stopped after {_STALLED_S:g} s of "
                "processor time without progress.",
                Remedy("Change {order} or {transition} a little, or widen the band."),
                kind="solver_stuck",
            )


def _processor_seconds(pid: int) -> float:
    try:
        process = psutil.Process(pid)
        # On Windows, an environment's python.exe only starts the real one.
        return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children()))
    except psutil.NoSuchProcess:
        return 0.0


def _failure(cause: str) -> EEGKitError:
    return EEGKitError(
        f"The process that designs equiripple filters failed ({cause}), which says nothing about this filter. "
        "Check that pm-remez is installed and that memory is free, and try again.",
        kind="solver_failed",
    )
