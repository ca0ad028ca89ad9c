"""How many open pages a machine's memory can hold."""

import sys

from .._util.memory import SERVER_MB, memory_mb as memory_mb

FORKS = sys.platform == "linux"  # Elsewhere a fork is impossible, or unsafe once system libraries are loaded.
_USABLE_SHARE = 0.85  # The rest is the system's.
# As in docs/performance.md. What a forked kernel shares with its parent is counted once.
_LIBRARIES_MB, _WAITING_KERNEL_MB = 200, 50
_PAGE_MB, _FORKED_PAGE_MB = 500, 350  # for the heaviest lesson


def page_mb() -> int:
    return _FORKED_PAGE_MB if FORKS else _PAGE_MB


def pages_that_fit(memory_mb: int, warm: int) -> int:
    """How many pages can be open beside ``warm`` waiting kernels; at least one."""
    idle_mb = SERVER_MB + warm * _WAITING_KERNEL_MB + _LIBRARIES_MB * (1 if FORKS else warm)
    return max(1, int((_USABLE_SHARE * memory_mb - idle_mb) // page_mb()))
