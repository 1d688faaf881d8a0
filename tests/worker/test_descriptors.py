import gc
import resource
import threading

import psutil
import pytest

from scenopt import ServiceError
from scenopt.spec import Simulation
from scenopt.wire import Conditions, Workload
from scenopt_worker import descriptors
from scenopt_worker.cache import Cache
from scenopt_worker.slot import Slot
from tests.worker.test_cache import Shelf


def limited(monkeypatch, soft, hard):
    limits = [soft, hard]
    monkeypatch.setattr(resource, "getrlimit", lambda _: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", lambda _, new: limits.__setitem__(slice(2), new))
    return limits


def test_the_limit_is_raised_as_far_as_needed_and_a_hopeless_one_is_named(monkeypatch):
    limits = limited(monkeypatch, 1024, 2**20)
    assert descriptors.warm_processes(64) == descriptors.MOST_WARM
    assert 1024 < limits[0] < 5000
    limited(monkeypatch, 1024, 1024)
    with pytest.raises(ServiceError, match=r"128 slots need 1,216 open files.*ulimit -n"):
        descriptors.warm_processes(128)


def test_64_slots_keep_two_projects_warm_within_1024_files(tmp_path, monkeypatch):
    limited(monkeypatch, 1024, 1024)
    shelf = Shelf(tmp_path)
    cache = Cache(tmp_path / "cache", 1e9, shelf.download)
    bundles = [shelf.add(name) for name in "abc"]
    slots = [Slot(cache, descriptors.warm_processes(64)) for _ in range(2)]
    gc.collect()
    held = []
    for slot, used in zip(slots, (bundles, bundles[1:]), strict=True):
        for bundle in used:
            workload = Workload(
                id="w",
                project="p",
                bundle=bundle,
                simulation=Simulation(command=("echo", "y=1")),
                required=["y"],
                max_result_bytes=100,
                scenarios={0: Conditions(seed=1, row={})},
                runs=[(0, 1, {})],
            )
            assert slot.run(workload, threading.Event()).results == [{"y": 1}]
        held.append(psutil.Process().num_fds())
    for slot in slots:
        slot.cool(keep=1)
    assert psutil.Process().num_fds() < held[1], "each slot had kept both"
    for slot in slots:
        slot.cool(keep=0)
    assert held[1] - held[0] == 10
    assert psutil.Process().num_fds() == held[0] - 10 - 3, "two bundles' locks and the workspace's"
