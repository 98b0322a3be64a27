"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def available_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, within any quota that its container has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(math.ceil(min([cores, *_quotas(root)])), 1)


def _quotas(root: Path) -> Iterator[float]:
    """The CPU quotas of this process's control group and of those above. A container may see its own as the top."""
    groups = ["0::/", "0:cpu:/"]
    with suppress(OSError, ValueError):
        groups += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in groups if line.count(":") >= 2):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        top, own = root / "sys/fs/cgroup" / ("cpu" if controllers else ""), Path(path.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no quota is "max", or -1
                quota, period = map(int, " ".join((top / folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield quota / period
