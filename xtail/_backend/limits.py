"""The cores and the memory that this process may use, which in a container are not the host's."""

import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/")


def cores() -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(visible or 1, _quota(_ROOT))))


def memory() -> float:
    """In bytes; infinite where the system does not say, and the allocator must refuse."""
    try:
        physical: float = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = math.inf
    names = "memory.max", "memory.limit_in_bytes"
    limits = [x for group in _groups(_ROOT, "memory") for x in _numbers(group, *names)]
    return min([physical, *limits])


@functools.cache
def _quota(root: Path) -> float:
    """The least share of processor time, in cores, of this control group and those above it."""
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    pairs = [_numbers(group, *names) for group in _groups(root, "cpu")]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders, of either version of cgroups, whose limits bind this process."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, own = root / "sys/fs/cgroup" / controllers, Path(place.lstrip("/"))
            yield from (mount / folder for folder in (own, *own.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The positive numbers in these files. No limit is written as "max" or -1."""
    words = [word for name in names for word in _text(group / name).split()]
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
