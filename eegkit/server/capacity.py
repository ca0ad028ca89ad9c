"""How many open pages a machine's memory can hold."""

from collections.abc import Iterator
from pathlib import Path

import psutil

# The heaviest lesson, a waiting kernel and the server itself, as in docs/performance.md.
PAGE_MB = 500
WARM_KERNEL_MB = 250
SERVER_MB = 200
_USABLE_SHARE = 0.85  # The rest is the system's.


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limits on this process's control group and on those above it, in version 1 or 2 of that scheme."""
    membership = root / "proc/self/cgroup"
    for line in membership.read_text(encoding="utf-8").splitlines() if membership.is_file() else []:
        _, controllers, name = line.split(":", 2)
        if not controllers:
            mount, limit_file = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, limit_file = root / "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            try:
                yield int((mount / level / limit_file).read_bytes())
            except (OSError, ValueError):  # A container sees only some levels, and "max" means no limit.
                continue


def memory_mb(root: Path = Path("/")) -> int:
    """The machine's memory, or a container's or service's limit if that is lower."""
    return min([psutil.virtual_memory().total, *_cgroup_limits(root)]) // 2**20


def pages_that_fit(memory_mb: int, warm: int) -> int:
    """How many pages can be open beside ``warm`` waiting kernels; at least one.

    >>> pages_that_fit(16 * 1024, warm=2)
    26
    """
    spare_mb = _USABLE_SHARE * memory_mb - SERVER_MB - warm * WARM_KERNEL_MB
    return max(1, int(spare_mb // PAGE_MB))
