import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.rig import until
from scenopt_master.evaluator.sizing import MOST_RUNS, Pace

RANDOM = {"search__optimizer": "random", "search__replications": 1}


def test_a_workload_reported_twice_is_counted_once_even_across_a_restart(desk):
    project = desk.submit()
    workload = desk.take()
    desk.restart()
    assert desk.report(workload).json() == {"stored": 1}
    assert desk.report(workload, lambda *_: {"cost": -99}).json() == {"stored": 0}
    assert desk.beat(workload) == [workload.id]
    (run,) = desk.get(project, "/runs")["runs"]
    assert run["results"]["cost"] >= 0


def test_32_workers_post_at_once(desk):
    project = desk.submit(search__budget=1000, search__width=64, **RANDOM)
    before = desk.work(project, runs=10, seconds=10)["runs"]
    desk.beat(slots=32)
    workloads = [desk.take() for _ in range(32)]
    with ThreadPoolExecutor(32) as pool:
        answers = list(pool.map(desk.report, workloads * 2))
    assert {answer.status_code for answer in answers} == {200}
    assert sum(answer.json()["stored"] for answer in answers) == 32
    assert desk.get(project)["runs"] == before + 32


@pytest.mark.parametrize(
    "fields",
    [
        {"results": [{"cost": 1}, {"cost": 2}]},
        {"results": [None]},
        {"failures": {0: {"error": "and results too"}}},
        {"results": [{"cost": [1]}]},
        {"durations": [1, 2]},
        {"results": [{"cost": "x" * 3000}]},
    ],
)
def test_a_report_that_does_not_fit_its_workload_changes_nothing(open_desk, fields):
    desk = open_desk(max_result_kb=1)
    project = desk.submit()
    workload = desk.take()
    assert desk.report(workload, **fields).status_code == 422
    assert desk.get(project)["runs"] == 0
    assert desk.report(workload).json() == {"stored": 1}


def test_restarts_neither_repeat_runs_nor_change_the_answer(desk):
    settings = {"scenarios__count": 3, "search__budget": 100, "search__options__effort": "light"}
    settings["aggregation__method"] = "kmeans"
    calm = desk.submit(**settings)
    total = desk.work(calm)["runs"]
    shaken = desk.submit(**settings)
    for runs in (10, 150, total - 5):
        desk.work(shaken, runs)
        desk.restart()
    assert desk.work(shaken)["runs"] == total
    assert desk.get(shaken, "/result") == desk.get(calm, "/result") | {"id": shaken}
    runs = desk.get(shaken, "/runs?limit=10000")["runs"]
    assert len({json.dumps([r["scenario"], r["params"], r["replication"]]) for r in runs}) == total
    seeds = {(run["scenario"], run["replication"], run["seed"]) for run in runs}
    assert len(seeds) == len({seed[:2] for seed in seeds}), (
        "a seed does not depend on the candidate"
    )


def test_a_new_project_goes_ahead_of_a_large_ones_queue(desk):
    large = desk.submit(search__budget=100_000, search__width=1000, **RANDOM)
    before = desk.work(large, runs=10, seconds=10)["runs"]
    desk.beat(slots=4)
    until(lambda: desk.queue.count >= 8)
    small = desk.submit(search__budget=8, **RANDOM)
    until(lambda: desk.queue.count > 8)
    first = desk.take()
    assert first.project == small
    desk.report(first)
    while desk.get(small)["status"] != "finished":
        workload = desk.take()
        desk.report(workload, seconds=10 if workload.project == large else 1e-3)
        time.sleep(0.005)
    assert desk.get(large)["runs"] < before + 500


def test_pause_keeps_what_workers_hold_and_hands_out_nothing_more(desk):
    project = desk.submit(**RANDOM)
    held = desk.take()
    desk.beat(held)
    assert desk.user.post(f"/v1/projects/{project}/pause").json()["status"] == "paused"
    assert desk.report(held).json() == {"stored": 1}
    desk.restart()
    until(lambda: desk.queue.count == 0)
    time.sleep(0.3)
    assert desk.poll() is None
    assert desk.user.post(f"/v1/projects/{project}/resume").json()["status"] == "running"
    assert desk.work(project)["status"] == "finished"


def test_a_setup_error_fails_the_project_and_resume_tries_again(desk):
    project = desk.submit(**RANDOM)
    desk.report(desk.take(), results=[], setup_error="no module named simpy")
    assert (desk.get(project)["status"], desk.get(project)["error"]) == (
        "failed",
        "no module named simpy",
    )
    desk.user.post(f"/v1/projects/{project}/resume")
    assert desk.work(project)["status"] == "finished"


@pytest.mark.parametrize(
    ("seconds", "unfinished", "slots", "size"),
    [
        (1e-3, 10_000, 2, 200),
        (5.0, 10_000, 2, 1),
        (1e-3, 1000, 10, 50),
        (1e-3, 40, 10, 20),
        (1e-6, 10**6, 2, MOST_RUNS),
    ],
)
def test_workloads_last_the_target_unless_slots_would_idle(seconds, unfinished, slots, size):
    pace = Pace()
    assert pace.size(unfinished, slots, 0.2) == 1
    pace.observe(1000, 1000 * seconds)
    assert pace.size(unfinished, slots, 0.2) == size
