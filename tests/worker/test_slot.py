"""A slot with a real simulation process, on a cache that others tamper with."""

import shutil
import threading

import pytest

from scenopt.spec import Simulation
from scenopt.wire import Workload
from scenopt_worker.cache import Cache
from scenopt_worker.slot import Slot
from tests.worker.test_cache import Shelf

READS = 'return {"cost": int(pathlib.Path(__file__).with_name("data").read_text()) + 10}'


@pytest.fixture
def place(tmp_path):
    shelf = Shelf(tmp_path)
    slot = Slot(Cache(tmp_path / "cache", 1e9, shelf.download))

    def prepare(body):
        sha256 = shelf.add("1", body)
        workload = Workload(
            id="w",
            project="p",
            bundle=sha256,
            simulation=Simulation(python="model:simulate"),
            required=["cost"],
            max_result_bytes=1000,
            scenarios={0: {"seed": 0, "row": {}}},
            runs=[(0, 1, {})],
        )
        folder = tmp_path / "cache" / "bundles" / sha256
        return folder, lambda: slot.run(workload, threading.Event()).results

    yield prepare, slot, shelf
    slot.cool(keep=0)


def test_cached_files_that_are_altered_emptied_or_deleted_are_fetched_again(place):
    prepare, slot, shelf = place
    folder, run = prepare(READS)
    model, data = folder / "model.py", folder / "data"
    damages = [
        lambda: data.write_text("2"),
        lambda: model.write_text(model.read_text().replace("10", "20")),
        lambda: model.write_text(""),
        model.unlink,
        lambda: [data.write_text("2"), shutil.rmtree(folder.parent.with_name("manifests"))],
        lambda: shutil.rmtree(folder.parent.parent),
    ]
    assert run() == run() == [{"cost": 11}]
    for count, damage in enumerate(damages, 2):
        if count % 2:
            slot.cool(keep=0)
        damage()
        assert run() == [{"cost": 11}]
        assert len(shelf.downloads) == count


def test_a_run_during_which_a_file_was_wrong_is_made_again(place, tmp_path):
    prepare, _, _ = place
    tamper = f"""
data, once = pathlib.Path(__file__).with_name("data"), pathlib.Path({str(tmp_path / "once")!r})
if not once.exists():
    once.touch()
    data.write_text("1")
    return {{"cost": 0}}
"""
    assert prepare(tamper + READS)[1]() == [{"cost": 11}]


def test_a_simulation_may_go_on_writing_to_a_file_of_its_bundle(place):
    prepare, _, shelf = place
    _, run = prepare('pathlib.Path(__file__).with_name("data").write_text("5")\n' + READS)
    assert run() == [{"cost": 15}]
    downloads = len(shelf.downloads)
    assert run() == [{"cost": 15}]
    assert len(shelf.downloads) == downloads
