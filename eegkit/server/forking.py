"""Kernels that are forked from one warm parent, and so share its imports and the memory that those take. Linux only."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from typing import Any

import psutil
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.provisioning import LocalProvisioner
from traitlets import Instance

_ANSWER_WITHIN_S = 90  # The first answer waits for the imports.


class WarmParent:
    """The server's end of `warm_parent`. If that process has gone, the next request starts another."""

    def __init__(self, module: str, env: dict[str, str]) -> None:
        self._module, self._env = module, env
        self._lifeline, self._held_open = os.pipe()
        self._one_at_a_time = asyncio.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        if self._process and self._process.poll() is None:
            return
        self.stop()
        self._line, theirs = socket.socketpair()
        self._line.setblocking(False)
        with theirs:
            shared = (theirs.fileno(), self._lifeline)
            command = [sys.executable, "-P", "-m", f"{__package__}.warm_parent", self._module, *map(str, shared)]
            self._process = subprocess.Popen(
                command, env=self._env, pass_fds=shared, stdin=subprocess.DEVNULL, process_group=0
            )

    def stop(self) -> None:
        """The kernels that it has forked live on."""
        if self._process:
            self._line.close()
            self._process.kill()
            self._process.wait()
            self._process = None

    async def fork(self, arguments: list[str], env: dict[str, str], cwd: str) -> int:
        """Start a kernel, and give its process id. Raises an `OSError` if the parent cannot."""
        loop, request = asyncio.get_running_loop(), json.dumps({"arguments": arguments, "env": env, "cwd": cwd})
        async with self._one_at_a_time:
            self.start()
            try:
                async with asyncio.timeout(_ANSWER_WITHIN_S):
                    await loop.sock_sendall(self._line, f"{request}\n".encode())
                    if answer := await loop.sock_recv(self._line, 32):
                        return int(answer)
                raise ChildProcessError("The warm parent has ended.")
            except BaseException:
                self.stop()  # A late answer would be taken for that to the next request.
                raise


class _Grandchild:
    """What a provisioner uses of a `subprocess.Popen`, for a process that is not the server's own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # It is called only once the process has ended.

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)


class ForkingProvisioner(LocalProvisioner):
    """Starts a kernel in the usual way only if the warm parent cannot."""

    warm_parent = Instance(WarmParent)

    async def pre_launch(self, **options: Any) -> dict[str, Any]:
        self._arguments = options.get("extra_arguments", [])
        return await super().pre_launch(**options)

    async def launch_kernel(self, cmd: list[str], **options: Any) -> KernelConnectionInfo:
        arguments = ["-f", self.parent.connection_file, *self._arguments]  # type: ignore[union-attr]
        try:
            pid = await self.warm_parent.fork(arguments, options["env"], options["cwd"])
            self.process = _Grandchild(pid)  # type: ignore[assignment]
        except (OSError, psutil.NoSuchProcess) as error:
            self.log.error("A kernel could not be forked (%r), so it is started in the slow way.", error)
            return await super().launch_kernel(cmd, **options)
        self.pid = self.pgid = pid  # type: ignore[assignment]
        return self.connection_info
