"""A second study has a process of its own, and must not behave otherwise for that."""

import psutil
import pytest

from benchmarks.rig import is_alive, until

SEARCH = {"search__budget": 100, "search__optimizer": "cmaes", "scenarios__count": 1}


@pytest.fixture
def crowded(desk):
    """A desk whose own place for a study is taken, by a paused project."""
    first = desk.submit(**SEARCH)
    desk.user.post(f"/v1/projects/{first}/pause")
    return desk, first


def study_processes():
    below = psutil.Process().children(recursive=True)
    guests = [p for p in below if is_alive(p.pid) and "apart.guest" in " ".join(p.cmdline())]
    return [guest for guest in guests if guest.parent() in guests]


def faulty(params, seed):
    return {"cost": (params["x"] - 1) ** 2 + seed % 100 / 1000 if params["x"] < 4 else None}


def test_the_answer_is_the_same_apart_even_if_the_process_is_killed(crowded):
    desk, first = crowded
    second = desk.submit(**SEARCH)
    desk.work(second, runs=40, simulate=faulty)
    (process,) = study_processes()
    process.kill()
    assert desk.work(second, simulate=faulty)["status"] == "finished"
    desk.user.post(f"/v1/projects/{first}/resume")
    desk.work(first, simulate=faulty)
    at_home, apart = (desk.get(project, "/result") for project in (first, second))
    assert (apart["scenarios"], apart["runs"]) == (at_home["scenarios"], at_home["runs"])
    until(lambda: not study_processes(), 5)

    # A change reaches a process with the earlier runs, and an asynchronous search follows them.
    desk.user.post(f"/v1/projects/{desk.submit(**SEARCH)}/pause")
    change = {"search": {"budget": 160, "asynchronous": True}}
    assert desk.user.patch(f"/v1/projects/{second}", json=change).is_success
    desk.work(second, runs=apart["runs"] + 1)
    assert len(study_processes()) == 1
    runs = desk.work(second)["runs"]
    assert apart["runs"] < runs == desk.get(second, "/result")["scenarios"][0]["runs"] <= 160


def test_an_error_is_told_and_a_cancelled_study_leaves_no_process(crowded):
    desk, _ = crowded
    broken = desk.submit(**SEARCH)
    status = desk.work(broken, simulate=lambda *_: {"cost": None})
    assert status["status"] == "failed" and "'cost' was NaN" in status["error"]
    cancelled = desk.submit(**SEARCH)
    desk.work(cancelled, runs=5)
    assert study_processes()
    desk.user.post(f"/v1/projects/{cancelled}/cancel")
    until(lambda: not study_processes(), 5)
