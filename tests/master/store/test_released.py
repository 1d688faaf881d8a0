"""What a release has stored must open in every later one. `record_release` makes the files."""

import io
import json
import zipfile
from pathlib import Path

import pytest

from scenopt import Policy, __version__
from scenopt_master.store.backup import restore
from tests.master.conftest import bowl

RELEASED = Path(__file__).with_name("released")
RELEASES = ["0.1.0", "0.2.0"]


def holds(now, then):
    """Whether all of an old document is in a new one, which may have more fields."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def stored(release, kind):
    return json.loads((RELEASED / f"{release}-{kind}.json").read_text())


@pytest.fixture
def opened(release, open_desk, tmp_path):
    restore(RELEASED / f"{release}-backup.zip", tmp_path / "data")
    desk = open_desk(data_dir=tmp_path / "data")
    return desk, {each["name"]: each["id"] for each in desk.user.get("/v1/projects").json()}


def test_this_version_is_among_them():
    assert __version__ in RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_a_data_folder_and_a_policy_of_each_release_open_whole(release, opened):
    (desk, ids), result = opened, stored(release, "result")
    assert holds(desk.get(ids["finished"], "/result"), result)
    runs = desk.get(ids["finished"], "/runs?limit=10000")["runs"]
    assert len(runs) == result["runs"]
    assert any("too low" in (run["error"] or "") for run in runs)
    assert len(desk.get(ids["finished"], "/changes")) == 1
    policy = Policy.load(RELEASED / f"{release}-result.json")
    assert policy.decide({"demand": 0})["x"] < policy.decide({"demand": 4})["x"]

    desk.user.post(f"/v1/projects/{ids['paused']}/resume")
    before = desk.get(ids["paused"])["runs"]
    assert desk.work(ids["paused"])["status"] == "finished"
    runs = desk.get(ids["paused"], "/runs?limit=10000&timings=true")["runs"]
    untimed = {(run["worker"] is None, run["seconds"] is None) for run in runs[:before]}
    assert untimed == {(release == "0.1.0",) * 2}
    assert {run["worker"] for run in runs[before:]} == {"w"}
    assert [run["seconds"] for run in runs[before:]] == pytest.approx([1e-5] * len(runs[before:]))


@pytest.mark.parametrize("release", RELEASES[1:])
def test_smooth_rules_experiments_series_and_kept_files_open_whole(release, opened):
    desk, ids = opened
    for kind in ("smooth", "orders", "experiments"):
        assert holds(desk.get(ids[kind], "/result"), stored(release, kind))
    policy = Policy.load(RELEASED / f"{release}-smooth.json")
    assert policy.smooth
    assert [policy.decide({"demand": at})["x"] for at in (1, 3)] == pytest.approx([1, 3], abs=0.2)
    files = desk.user.get(f"/v1/projects/{ids['orders']}/files").content
    assert zipfile.ZipFile(io.BytesIO(files)).read("scenario-0/ends.txt") == b"[2, 6, 13, 22]"


@pytest.mark.parametrize("release", RELEASES[1:])
def test_an_asynchronous_project_and_one_with_runs_on_lease_finish(release, opened):
    desk, ids = opened
    desk.user.post(f"/v1/projects/{ids['asynchronous']}/resume")
    assert desk.work(ids["asynchronous"])["status"] == "finished"

    route = f"/v1/projects/{ids['external']}"
    runs = desk.get(ids["external"], "/leases")["runs"]
    assert len(runs) == 2
    while runs:
        told = [{"id": run["id"], "results": bowl(run["params"], 0)} for run in runs]
        assert desk.user.post(f"{route}/tell", json={"runs": told}).json()["stored"] == len(runs)
        runs = desk.user.post(f"{route}/ask", json={"count": 20}).json()["runs"]
    best = desk.get(ids["external"], "/result")["scenarios"][0]["best"]
    assert desk.get(ids["external"])["status"] == "finished"
    assert best["params"]["x"] == pytest.approx(1, abs=0.3)
