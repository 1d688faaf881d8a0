"""Whose fault a failure is, and who is given which runs."""

import time
from collections import Counter

import pytest

from benchmarks.rig import until
from tests.master.conftest import bowl


def fragile(params, seed):
    if params["x"] > 3:
        raise ValueError(f"x = {params['x']} is too high")
    return bowl(params, seed)


def lacks_a_package(params, seed):
    raise ModuleNotFoundError("No module named 'simpy'")


def lacks_it_for_some(params, seed):
    return lacks_a_package(params, seed) if params["x"] < 0 else fragile(params, seed)


def fails_like_a_candidate(params, seed):
    raise ValueError("x = 0 is too high")


def undisturbed(shop):
    project = shop.submit()
    assert shop.work(project)["failed_runs"] > 3
    return shop.answer(project)


@pytest.mark.parametrize(
    ("fault", "old", "named"),
    [
        ({"simulate": lacks_a_package}, False, "No module named 'simpy'"),
        ({"simulate": lacks_a_package}, True, "No module named 'simpy'"),
        ({"simulate": lacks_it_for_some}, False, "No module named 'simpy'"),
        ({"simulate": fails_like_a_candidate}, False, "too high"),
        ({"setup_error": "cannot load\nImportError: libX11"}, False, "ImportError: libX11"),
    ],
)
def test_faulty_workers_in_the_majority_are_named_and_change_nothing(shop, fault, old, named):
    shop.hire("good", fragile, old=old)
    expected = undisturbed(shop)
    for name in ("bad-1", "bad-2", "bad-3"):
        shop.hire(name, old=old, **fault)
    shop.hands.reverse()
    project = shop.submit()
    assert shop.work(project)["status"] == "finished"
    assert shop.answer(project) == expected
    assert named in shop.notices(project)["worker_set_aside"]
    aside = shop.desk.master.catalog.get(project).set_aside
    assert aside
    assert "good" not in aside


def test_a_candidates_error_is_checked_once_and_then_believed(shop):
    hands = [shop.hire(name, fragile) for name in "abcd"]
    project = shop.submit(search__budget=200)
    status = shop.work(project)
    repeats = sum((hand.made for hand in hands), Counter()).total() - status["runs"]
    assert 0 < repeats < status["failed_runs"] / 2
    assert status["notices"] == []


def test_a_worker_that_cannot_load_the_model_joins_late_and_stays_aside_after_a_restart(shop):
    shop.hire("good")
    project = shop.submit(search__budget=200)
    shop.work(project, lambda record: record.runs >= 50)
    shop.hire("late", setup_error="no module named simpy")
    shop.work(project, lambda record: record.set_aside)
    workers = shop.desk.user.get("/v1/workers").json()["workers"]
    assert [w["set_aside"] for w in workers] == [{}, {project: "no module named simpy"}]
    shop.desk.restart()
    assert "Worker late was set aside" in shop.notices(project)["worker_set_aside"]
    status = shop.work(project)
    assert (status["status"], status["failed_runs"]) == ("finished", 0)


def test_a_faulty_worker_left_alone_spoils_nothing_while_a_good_one_is_awaited(shop):
    good = shop.hire("good", fragile)
    expected = undisturbed(shop)
    project = shop.submit()
    shop.work(project, lambda record: record.runs >= 20)
    shop.dismiss(good)
    shop.hire("bad", fails_like_a_candidate)
    shop.work(project, lambda record: record.set_aside)
    assert "No worker can take this project: 1 set aside" in until(
        lambda: shop.desk.get(project)["error"]
    )
    shop.hire("replacement", fragile)
    shop.work(project)
    assert shop.answer(project) == expected


def test_a_project_fails_once_every_worker_has_failed_to_load_it(shop):
    hands = [shop.hire(name, setup_error="no module named simpy") for name in "ab"]
    project = shop.submit()
    status = shop.work(project)
    assert (status["status"], status["notices"]) == ("failed", [])
    assert status["error"] == "on every worker (a, b), no module named simpy"
    hands[0].setup_error = None
    shop.desk.user.post(f"/v1/projects/{project}/resume")
    assert shop.work(project)["status"] == "finished"


def test_a_model_that_fails_everywhere_fails_with_its_error_and_blames_no_worker(shop):
    for name in "abcde":
        shop.hire(name, lacks_a_package)
    status = shop.work(shop.submit())
    assert (status["status"], status["notices"]) == ("failed", [])
    assert "No module named 'simpy'" in status["error"]


def test_retries_wait_until_a_passing_error_is_over(shop):
    first = {}

    def licensed(params, seed):
        if time.monotonic() < first.setdefault("at", time.monotonic()) + 0.6:
            raise RuntimeError("no licence is free")
        return bowl(params, seed)

    shop.hire("only", licensed)
    project = shop.submit(simulation__retries=3)
    shop.work(project, lambda record: record.runs >= 8)
    assert "simulation.max_parallel" in shop.notices(project)["passing_errors"]
    assert shop.work(project)["failed_runs"] == 0


def test_max_parallel_bounds_the_runs_out_and_can_be_steered(shop):
    hands = [shop.hire(name, slots=4) for name in "ab"]
    project = shop.submit(simulation__max_parallel=2)

    def held():
        for hand in hands:
            hand.beat()
        return hands[0].take() is None and len(hands[0].held)

    for limit in (2, 5):
        shop.desk.user.patch(
            f"/v1/projects/{project}", json={"simulation": {"max_parallel": limit}}
        )
        until(lambda limit=limit: held() == limit)
        for _ in range(10):
            assert not any(hand.beat() or hand.take() for hand in hands)
            time.sleep(0.02)
        assert shop.desk.user.get("/v1/workers").json()["wanted_slots"] == limit
    assert hands[0].held[0].simulation.model_fields_set == {"python"}, "as release 0.1.0 reads it"
    assert shop.work(project)["status"] == "finished"


def test_needs_and_cores_choose_the_workers_and_hold_up_no_other_project(shop):
    others = [
        shop.hire("plain", slots=4),
        shop.hire("small", slots=1, has=["gpu"]),
        shop.hire("old", slots=4, old=True),
    ]
    project = shop.submit(simulation__needs='["gpu"]', simulation__cores=2)
    said = shop.notices(project)["no_worker"]
    assert "2 without gpu (simulation.needs), 1 with fewer than 2 slots" in said
    assert "scenopt worker --has gpu --processes 2" in said
    assert shop.work(shop.submit())["status"] == "finished"

    made = [hand.made.total() for hand in others]
    right = shop.hire("right", slots=5, has=["gpu", "matlab"])
    until(lambda: right.take() and len(right.held) == 2)
    time.sleep(0.1)
    assert right.take() is None
    assert shop.work(project)["runs"] == right.made.total()
    assert [hand.made.total() for hand in others] == made


def test_a_run_does_not_wait_at_a_busy_worker_while_another_is_free(shop):
    busy = shop.hire("busy", has=["gpu"])
    project = shop.submit(simulation__needs='["gpu"]', search__budget=1)
    until(lambda: shop.desk.queue.connection.llen(f"{shop.desk.queue.key}.busy"))
    shop.desk.restart()
    free = shop.hire("free", has=["gpu"])
    until(lambda: busy.beat(busy=1) or free.beat() or free.take())
    assert busy.take() is None
    assert shop.work(project)["status"] == "finished"
