"""`python folder_expiry.py FOLDER SECONDS` removes a folder once nobody has touched it for that long."""

import shutil
import signal
import sys
import time
from pathlib import Path

_LOOKS = 8


def watch(folder: Path, grace_s: float) -> None:
    # Looks are counted, not seconds: after a laptop has slept, the pages need a moment to touch the folder again.
    last_touch, idle_looks = None, 0
    try:
        while idle_looks < _LOOKS:
            time.sleep(grace_s / _LOOKS)
            touch = folder.stat().st_mtime_ns
            last_touch, idle_looks = touch, idle_looks + 1 if touch == last_touch else 0
    except FileNotFoundError:
        pass
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    watch(Path(sys.argv[1]), float(sys.argv[2]))
