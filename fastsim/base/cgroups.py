"""The limits that Linux control groups set on this process, as containers and job queues do.

A group is bound by every group above it, in either version of cgroups. The libraries that count
cores and memory read only one group, so they miss the limits of systemd and Slurm.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def memory() -> float:
    """Return the memory limit in bytes, or infinity if there is none."""
    least = math.inf
    for group in _groups("memory"):
        # Above `memory.high` a process lives, but hardly moves.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            if (limit := _text(group / name).strip()).isdecimal():
                least = min(least, int(limit))
    return least


def cores() -> float:
    """Return the CPU quota in cores, which may be a fraction, or infinity if there is none."""
    least = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match " ".join(_text(group / name) for name in names).split():
                case [quota, period] if quota.isdecimal() and period.isdecimal():
                    least = min(least, int(quota) / int(period))
    return least


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, as far as they are mounted."""
    own = {}
    for names, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(_PROCESS / "cgroup")):
        if not names or controller in names.split(","):
            own["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    mounts = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, folder, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo")):
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A container mounts its own group, and may still name it as its host does.
            root, path = _unescaped(root), own[kind]
            inside = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
            yield from (Path(_unescaped(folder), group) for group in (inside, *inside.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""
