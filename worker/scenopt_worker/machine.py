"""How much of the machine is ours. In a container or a batch job, that is not all of it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")


def cores() -> int:
    """How many simulations can compute at once."""
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for group in _control_groups("cpu"):
        match _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        ):
            case [quota, period] if quota > 0:
                count = min(count, max(1, round(quota / period)))
    return count


def memory_in_use() -> float:
    """The share that is taken of the machine's memory, or of a limit that is nearer to full."""
    shares = [psutil.virtual_memory().percent / 100]
    for group in _control_groups("memory"):
        for limit, usage, droppable in (
            ("memory.max", "memory.current", "inactive_file"),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ):
            match _numbers(group, limit, usage):
                case [most, used] if most > 0:
                    words = _text(group / "memory.stat").split()
                    cached = int(dict(zip(words[::2], words[1::2], strict=False)).get(droppable, 0))
                    shares.append((used - cached) / most)
    return max(shares)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and those above it, of either version.

    A container may have its own group mounted as the root, and then only that folder exists.
    """
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = _ROOT / "sys/fs/cgroup" / (controllers and controller)
            group = PurePosixPath(path.lstrip("/"))
            yield from (mount / level for level in (group, *group.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in these files, or none if one says `max`."""
    with contextlib.suppress(ValueError):
        return [int(word) for name in names for word in _text(group / name).split()]
    return []


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
