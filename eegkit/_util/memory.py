"""How much memory this host gives, and how much of it is free."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from . import environment

SERVER_MB = 200  # what Voila or JupyterLab takes beside the kernels
# What programs hold, in either version of control groups. The rest of a group's use is cached files, which give way.
_HELD = re.compile(r"^(?:anon|total_rss) (\d+)$", re.MULTILINE)


def _cgroup_limits(root: Path) -> Iterator[tuple[Path, int]]:
    """The folder and limit of this process's control group and of those above it, in version 1 or 2 of that scheme."""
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
                yield mount / level, int((mount / level / limit_file).read_bytes())
            except (OSError, ValueError):  # A container sees only some levels, and "max" means no limit.
                continue


def memory_mb(root: Path = Path("/")) -> int:
    """The machine's memory, or the limit of a container, a service or a hub if that is lower."""
    limits = [psutil.virtual_memory().total, *(limit for _, limit in _cgroup_limits(root))]
    if (stated := os.environ.get(environment.MEM_LIMIT, "")).isdecimal() and int(stated):
        limits.append(int(stated))
    return min(limits) // 2**20


def within_reach_mb(root: Path = Path("/")) -> int:
    """How large this process could grow at this moment: what it holds, and what nobody does."""
    free = [psutil.virtual_memory().available]
    for group, limit in _cgroup_limits(root):
        with suppress(OSError):
            held = _HELD.findall((group / "memory.stat").read_text(encoding="utf-8"))
            free.append(limit - sum(map(int, held)))
    return (psutil.Process().memory_info().rss + min(free)) // 2**20
