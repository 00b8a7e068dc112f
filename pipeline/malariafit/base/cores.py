"""How many processes this one may keep busy."""

import math
import os
import sys
from pathlib import Path

MOST_WINDOWS_WORKERS = 61  # Windows cannot wait on more, and Python refuses a larger pool there
CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def available_cores() -> int:
    """The number of cores that this process may use: fewer where a container rations its processor time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [math.ceil(quota) for folder in _control_groups() if (quota := _quota(folder))]
    return min([cores, *quotas])


def worker_count(cores: int | None) -> int:
    """The size of a pool for `cores`, which are all that are available by default."""
    cores = cores or available_cores()
    return min(cores, MOST_WINDOWS_WORKERS) if sys.platform == "win32" else cores


def _control_groups() -> list[Path]:
    """The folders of Linux's control groups that hold this process, directly or not. Any of them may set a quota."""
    try:
        memberships = [line.split(":", 2) for line in MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return []
    folders = []
    for _, controllers, path in memberships:
        if controllers == "" or "cpu" in controllers.split(","):  # version 2 names no controller
            group = Path(path.lstrip("/"))
            folders += [CONTROL_GROUPS / controllers / each for each in (group, *group.parents)]
    return folders


def _quota(folder: Path) -> float | None:
    """A control group's share of the processor, in cores.

    None if it sets no limit, which version 2 writes as `max` and version 1 as -1.
    """
    try:
        if (folder / "cpu.max").exists():
            allowed, period = (folder / "cpu.max").read_text().split()
        else:
            allowed, period = ((folder / f"cpu.cfs_{name}_us").read_text() for name in ("quota", "period"))
        return int(allowed) / int(period) if int(allowed) > 0 else None
    except (OSError, ValueError):
        return None
