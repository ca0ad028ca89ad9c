"""`python -m eegkit.server.warm_parent MODULE LINE LIFELINE` imports a module once, and forks a kernel on request.

LINE is the descriptor of a socket, on which each request is a line of JSON and is answered by the kernel's process id.
LIFELINE is that of a pipe, which the server holds open as long as it lives. This process never serves a page, so it
has nothing of one reader that the next could inherit.
"""

import gc
import json
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
from importlib import import_module
from typing import Any

assert sys.platform != "win32"

_FORKED = (
    "--ext=ipywidgets",  # It was imported before there was a kernel for it to register with.
    "--IPKernelApp.parent_handle=1",  # A kernel outlives this process, and is not one that was started by hand.
)


def _fork_on_request(line: socket.socket) -> dict[str, Any] | None:
    """Returns a request in each child, and nothing in the parent once the server has gone."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system then clears away the kernels that have ended.
    with line, line.makefile("rb") as requests:
        for request in requests:
            if (pid := os.fork()) == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return json.loads(request)
            line.sendall(b"%d\n" % pid)
    return None


def _leave_the_parent(request: dict[str, Any]) -> None:
    """Take on the kernel's own surroundings, and draw anew all that was drawn at import."""
    import numpy as np

    # Not a session of its own: Linux would give each session an equal share of the cores, whatever its priority.
    os.setpgid(0, 0)
    os.environ.clear()
    os.environ.update(request["env"])
    os.chdir(request["cwd"])
    tempfile.tempdir = None
    np.random.seed()  # noqa: NPY002 (Python's own generator is seeded by the fork)
    multiprocessing.current_process().authkey = os.urandom(32)


def _end_with_the_server(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)


def main(module: str, line: str, lifeline: str) -> None:
    os.nice(5)  # The server goes first, so that a page's text never waits for other pages' steps.
    gc.disable()
    from ipykernel.kernelapp import IPKernelApp

    import_module(module)
    gc.freeze()  # A collector that walked through the shared objects would make each kernel copy them.
    gc.enable()
    if request := _fork_on_request(socket.socket(fileno=int(line))):
        _leave_the_parent(request)
        threading.Thread(target=_end_with_the_server, args=[int(lifeline)], daemon=True).start()
        IPKernelApp.launch_instance([*request["arguments"], *_FORKED])


if __name__ == "__main__":
    main(*sys.argv[1:])
