"""The private folder that holds one browser's upload, design and pins while it goes from lesson to lesson."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._util import environment
from ..._util.files import write_text
from ...errors import EEGKitError

_KEY = re.compile(r"[0-9a-f]{32}")


def _grace_s() -> float:
    """How long a locker outlives the last page of its browser."""
    return float(os.environ.get(environment.UPLOAD_GRACE_S, 120))


def _start_janitor(folder: Path) -> subprocess.Popen[bytes]:
    """It must survive the kernel. Windows has no sessions for that, and cannot delete a folder that a process is in."""
    script = Path(__file__).with_name("folder_expiry.py")
    command = [sys.executable, "-I", "-S", str(script), str(folder), str(_grace_s())]
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    silent = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, cwd=folder.anchor, **apart)


class Locker:
    """Until `open` gets the browser's secret key, and in JupyterLab's notebooks, it belongs to one kernel alone.

    Each lesson has a kernel of its own, and no kernel sees the browser leave for good. So every open page keeps
    touching the folder, and a small process of its own removes it once that has stopped.
    """

    def __init__(self) -> None:
        self.janitor: subprocess.Popen[bytes] | None = None
        self._shared: Path | None = None
        self._own: tempfile.TemporaryDirectory[str] | None = None

    def open(self, key: str) -> None:
        if self._shared is None and self._own is None and _KEY.fullmatch(key):
            # Others on this machine can list the folder's name, so it must not give the key away.
            name = f"eegkit-upload-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
            self._shared = Path(os.environ.get(environment.UPLOADS) or tempfile.gettempdir()) / name
            threading.Thread(target=self._keep_alive, args=[self._shared], daemon=True).start()

    @property
    def existing(self) -> Path | None:
        """The folder, if anything has been put there."""
        if self._shared is None:
            return Path(self._own.name) if self._own else None
        try:
            status = self._shared.lstat()
        except OSError:
            return None
        is_ours = not hasattr(os, "getuid") or status.st_uid == os.getuid()
        return self._shared if is_ours and not self._shared.is_symlink() else None

    def make(self) -> Path:
        if folder := self.existing:
            return folder
        if self._shared is None:
            self._own = tempfile.TemporaryDirectory(prefix="eegkit-", ignore_cleanup_errors=True)
            return Path(self._own.name)
        try:
            self._shared.mkdir(mode=0o700)
        except OSError as error:
            raise EEGKitError(
                f"The upload cannot be stored ({error.strerror}). Tell whoever runs the server."
            ) from None
        self.janitor = _start_janitor(self._shared.absolute())
        return self._shared

    def keep(self, name: str, value: Any) -> None:
        """Leave plain values for this browser's later pages."""
        if self._shared:
            write_text(self.make() / f"{name}.json", json.dumps(value))

    def kept(self, name: str) -> Any:
        folder = self.existing
        if folder is None or not (folder / f"{name}.json").is_file():
            return None
        return json.loads((folder / f"{name}.json").read_bytes())

    def _keep_alive(self, folder: Path) -> None:
        while True:
            with suppress(OSError):
                os.utime(folder)
            time.sleep(_grace_s() / 8)
