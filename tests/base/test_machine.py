"""The limits of machines that are mocked: containers, job queues and Windows."""

import os
from types import SimpleNamespace

import psutil
import pytest
from support import SIMULATE, output_of, python

import fastsim
from fastsim.base import cgroups, machine
from fastsim.workers.threads import Threads

GB = 10**9
V2 = "30 25 0:26 / {}/v2 rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {root} {{0}}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "34 32 0:31 {root} {{0}}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {root} {{0}}/the\\040memory rw - cgroup cgroup rw,memory\n"
)
IN_V1 = "5:cpuset:/\n4:memory:/a/b\n3:cpu,cpuacct:/a/b\n0::/\n"

MACHINES = {
    "no cgroups": ("", "", {}, 32, 64),
    "no limits": ("0::/\n", V2, {"v2/memory.max": "max", "v2/cpu.max": "max 100000"}, 32, 64),
    "container": ("0::/\n", V2, {"v2/memory.max": 2 * GB, "v2/cpu.max": "150000 100000"}, 2, 2),
    "less than a core": ("0::/\n", V2, {"v2/cpu.max": "1000 100000"}, 1, 64),
    "more than there is": ("0::/\n", V2, {"v2/memory.max": 99 * GB, "v2/cpu.max": "99 1"}, 32, 64),
    "nested": (
        "0::/a/b/c\n",
        V2,
        {
            "v2/a/memory.max": 3 * GB,
            "v2/a/b/memory.max": 5 * GB,
            "v2/a/b/c/memory.max": "max",
            "v2/a/cpu.max": "800000 100000",
            "v2/a/b/cpu.max": "200000 50000",
            "v2/neighbour/memory.max": GB,
        },
        4,
        3,
    ),
    "throttled": ("0::/a\n", V2, {"v2/a/memory.max": 5 * GB, "v2/a/memory.high": 4 * GB}, 32, 4),
    "version 1, nested": (
        IN_V1,
        V1.format(root="/") + V2.replace("{}", "{0}"),
        {
            "the memory/memory.limit_in_bytes": 9223372036854771712,
            "the memory/a/memory.limit_in_bytes": 6 * GB,
            "cpu,cpuacct/a/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/a/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/a/b/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/a/b/cpu.cfs_period_us": 100000,
        },
        3,
        6,
    ),
    "version 1, in a container": (
        IN_V1,
        V1.format(root="/a"),
        {"the memory/memory.limit_in_bytes": 8 * GB, "the memory/b/memory.limit_in_bytes": 7 * GB},
        32,
        7,
    ),
}


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(32)), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GB))


@pytest.mark.parametrize("name", MACHINES)
def test_cgroups(large, tmp_path, name):
    groups, mounts, files, cores, gigabytes = MACHINES[name]
    mounts = mounts.format(str(tmp_path).replace("\\", "\\134").replace(" ", "\\040"))
    for path, content in (files | {"cgroup": groups, "mountinfo": mounts}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{content}\n")
    assert (Threads(None, False).slots, machine.memory()) == (cores, gigabytes * GB)


@pytest.mark.parametrize(("count", "pinned", "cores"), [(16, 3, 3), (16, 16, 16), (128, 64, 128)])
def test_cores_on_windows(large, monkeypatch, count, pinned, cores):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: count)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(pinned), raising=False)
    assert machine.cores() == cores


def test_memory_on_windows(large, monkeypatch, stores):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=8 * GB))
    with pytest.raises(fastsim.InputError, match=r"this machine has 8\.0 GB"):
        fastsim.simulate(stores, "linear", replications=10**7, keep_replications=True)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="psutil counts the cores")
def test_a_small_run_does_not_wait_for_psutil():
    program = "import sys, fastsim.cli.main as m; m.main(); print('psutil' in sys.modules)"
    ran = python("-c", program, *SIMULATE[2:], "--replications", 16, "--periods", 100)
    assert output_of(ran).endswith("False\n")
