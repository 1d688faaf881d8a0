"""What a release has stored must open in every later one. Each release adds its two files here."""

import json
from pathlib import Path

import pytest

from scenopt import Policy
from scenopt_master.store.backup import restore

RELEASED = Path(__file__).with_name("released")


def holds(now, then):
    """Whether all of an old document is in a new one, which may have more fields."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("release", ["0.1.0"])
def test_a_data_folder_and_a_policy_of_each_release_open_whole(release, open_desk, tmp_path):
    result = json.loads((RELEASED / f"{release}-result.json").read_text())
    restore(RELEASED / f"{release}-backup.zip", tmp_path / "data")
    desk = open_desk(data_dir=tmp_path / "data")
    ids = {project["name"]: project["id"] for project in desk.user.get("/v1/projects").json()}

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
    assert {(run["worker"], run["seconds"]) for run in runs[:before]} == {(None, None)}
    assert {run["worker"] for run in runs[before:]} == {"w"}
    assert [run["seconds"] for run in runs[before:]] == pytest.approx([1e-5] * len(runs[before:]))
