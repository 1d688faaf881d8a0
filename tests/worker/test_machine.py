"""Limits as the kernel shows them, in a folder that stands for its root."""

import os

import psutil
import pytest

from scenopt_cli.cluster import default_workers
from scenopt_worker import machine


@pytest.fixture
def confine(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    host = psutil.virtual_memory()._replace(percent=10)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: host)

    def write(groups, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "400000 100000"}, 4),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/docker/f0",
            {"cpu/cpu.cfs_quota_us": 200, "cpu/cpu.cfs_period_us": 100},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 64),
    ],
)
def test_a_container_has_as_many_workers_as_it_has_cores(confine, groups, files, cores):
    confine(groups, files)
    assert default_workers() == cores


def test_memory_is_as_full_as_the_tightest_limit_without_files_that_can_be_dropped(confine):
    assert machine.memory_in_use() == 0.1
    confine("0::/", {"memory.max": "max", "memory.current": 900})
    assert machine.memory_in_use() == 0.1
    confine("0::/", {"memory.max": 1000, "memory.stat": "anon 700\ninactive_file 100"})
    assert machine.memory_in_use() == 0.8
    older = {"limit_in_bytes": 1000, "usage_in_bytes": 700, "stat": "total_inactive_file 200"}
    confine("7:memory:/job", {f"memory/job/memory.{name}": text for name, text in older.items()})
    assert machine.memory_in_use() == 0.5
