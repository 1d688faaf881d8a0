import io
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from scenopt_worker.environments import evict
from scenopt_worker.locks import guarded_in
from scenopt_worker.simulation import SimulationProcess

WHEEL = "gears-1.0-py3-none-any.whl"
MODEL = """
    import importlib.util, sys
    import gears
    from scenopt import Policy, Run

    def simulate(run):
        run.rng.random()
        isolated = importlib.util.find_spec("pydantic") is None
        return {"y": gears.TEETH, "prefix": sys.prefix, "ok": isolated and isinstance(run, Run)}
"""


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("UV_OFFLINE", "1")


def wheel(teeth):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("gears.py", f"TEETH = {teeth}")
        about = "gears-1.0.dist-info"
        archive.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\nName: gears\nVersion: 1.0\n")
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        archive.writestr(f"{about}/RECORD", "")
    return data.getvalue()


@pytest.fixture
def geared(model):
    def make(teeth, **settings):
        files = {"model.py": MODEL, WHEEL: wheel(teeth)}
        return model(files, requirements=[f"./{WHEEL}", "scenopt>=0.1"], **settings)

    return make


def test_slots_share_one_build_of_an_isolated_environment(geared, tmp_path):
    first, stop = geared(12), threading.Event()
    second = SimulationProcess(
        first.folder, first.simulation, cache=tmp_path / "cache", scratch=first.scratch
    )
    with ThreadPoolExecutor() as pool:
        one, two = pool.map(lambda p: p.run(first.workload([0]), stop), [first.process, second])
    second.close()
    assert one.setup_error is None
    assert one.results == two.results
    assert (one.results[0]["y"], one.results[0]["ok"]) == (12, True)
    (first.folder / WHEEL).unlink()  # A second build would fail.
    assert second.run(first.workload([0]), stop).results == one.results
    second.close()


def test_eviction_spares_an_environment_in_use_and_bundles_wheels_do_not_mix(geared, tmp_path):
    idle, busy = geared(1), geared(2)
    assert idle.ys(0) + busy.ys(0) == [1, 2]
    idle.process.close()
    evict(tmp_path / "cache", keep=0)
    (left,) = guarded_in(tmp_path / "cache/environments")
    assert busy.run(0).results[0]["prefix"] == str(left / "venv")
    assert idle.ys(0) == [1]


@pytest.mark.parametrize("communicator", ["args", "properties"])
def test_a_command_finds_the_environments_python(geared, communicator):
    command = ["python", "-c", "import gears; print('y =', gears.TEETH, file=open('out', 'w'))"]
    assert geared(7, command=command, communicator=communicator, results_file="out").ys(0) == [7]


def test_a_failed_build_is_a_setup_error_in_the_installers_words(model):
    report = model(MODEL, requirements=["./missing-1.0-py3-none-any.whl"]).run(0)
    assert "requirements could not be installed" in report.setup_error
    assert "missing-1.0" in report.setup_error
