"""Stuck runs, idle slots, the ETA, and steering while runs are in progress."""

import time

import pytest

from benchmarks.rig import until


def steer(shop, project, **change):
    response = shop.desk.user.patch(f"/v1/projects/{project}", json=change)
    assert response.status_code == 200, response.text


def test_a_stuck_run_is_named_and_ended_by_a_timeout_that_disturbs_nothing_else(shop):
    hand = shop.hire("w")
    project = shop.submit()
    for _ in range(3):
        until(hand.take)
        hand.finish(seconds=2)
    stuck = until(hand.take)
    ((_, seed, params),) = stuck.runs
    hand.beat(lingering={stuck.id: (0, 5)})
    assert "stuck_runs" not in shop.notices(project)
    hand.beat(lingering={stuck.id: (0, 300)})
    said = shop.notices(project)["stuck_runs"]
    assert f"x={params['x']} in scenario 0, seed {seed}: 5 min on w" in said
    assert f"scenopt steer {project} --timeout 6" in said
    assert shop.desk.get(project)["progress"]["eta_seconds"] is None

    steer(shop, project, simulation={"timeout": 6})
    until(lambda: hand.beat(lingering={stuck.id: (0, 300)}) == [stuck.id])
    hand.held.clear()
    assert until(hand.take).simulation.timeout == 6
    shop.work(project, lambda record: record.runs > 20)
    shop.desk.restart()
    assert shop.work(project)["failed_runs"] == 1
    assert shop.desk.get(project, "/spec")["simulation"]["timeout"] == 6

    def hangs(given, its_seed, simulate=hand.simulate):
        if (given, its_seed) == (params, seed):
            raise TimeoutError
        return simulate(given, its_seed)

    hand.simulate = hangs
    twin = shop.submit()
    shop.work(twin)
    made = [
        {(r["seed"], r["params"]["x"]) for r in shop.desk.get(p, "/runs")["runs"]}
        for p in (project, twin)
    ]
    assert made[0] == made[1]


def test_a_change_keeps_the_runs_in_progress_that_it_admits_and_starts_from_them(shop):
    hand = shop.hire("w", slots=6)
    project = shop.submit()
    until(lambda: hand.take() and len(hand.held) == 6)
    outside = [workload for workload in hand.held if workload.runs[0][2]["x"] < 0]
    assert 0 < len(outside) < 6
    hand.slots = 6 - len(outside)
    steer(shop, project, parameters={"x": {"low": 0}})
    assert hand.beat() == [workload.id for workload in outside]
    hand.held = [workload for workload in hand.held if workload not in outside]
    assert f"waits for {hand.slots} run" in shop.notices(project)["change_waits"]

    shop.desk.restart()
    assert hand.beat() == []
    assert shop.work(project)["runs"] == hand.made.total() == len(hand.made) <= 60
    assert shop.desk.get(project, "/changes")[0]["after_run"] == hand.slots


def test_a_straggler_holds_up_a_change_only_briefly_and_is_still_kept(shop):
    hand = shop.hire("w", slots=16)
    project = shop.submit()
    straggler = until(hand.take)
    steer(shop, project, search={"budget": 80})
    until(lambda: hand.beat() or "change_waits" not in shop.notices(project))
    assert shop.desk.get(project, "/changes")[0]["after_run"] == 0
    assert (hand.beat(), hand.held) == ([], [straggler])
    assert shop.work(project)["status"] == "finished"
    assert max(hand.made.values()) == 1


def test_a_change_does_not_wait_for_a_run_that_hangs_in_the_only_slot(shop):
    hand = shop.hire("w")
    project = shop.submit()
    shop.work(project, lambda record: record.runs)
    until(hand.take)
    hand.beat()
    steer(shop, project, search={"budget": 80})
    assert "change_waits" in shop.notices(project)
    assert until(lambda: hand.beat() or "change_waits" not in shop.notices(project), 20) is True


def test_the_eta_follows_the_stored_durations_and_the_slots_even_after_a_restart(shop):
    hand = shop.hire("w", slots=2)
    project = shop.submit(search__budget=1000, search__width=64)
    for _ in range(4):
        until(hand.take)
        hand.finish(seconds=100)
    shop.desk.restart()
    for hand.slots in (2, 8):
        expected = pytest.approx(996 * 100 / hand.slots, rel=0.1)
        until(
            lambda it=expected: (
                hand.beat() or shop.desk.get(project)["progress"]["eta_seconds"] == it
            ),
            20,
        )


@pytest.mark.parametrize(
    ("settings", "seconds", "cause"),
    [
        ({}, [9] * 12, "Set search.width = 32"),
        ({}, [9] * 10 + [90] * 2, "10 times the median. Set search.asynchronous = true"),
        ({"simulation__max_parallel": 2}, [9], "simulation.max_parallel is 2"),
        ({"search__optimizer": "annealing"}, [9], "annealing waits for each of its steps"),
    ],
)
def test_idle_slots_are_explained(shop, settings, seconds, cause):
    hand = shop.hire("w", slots=32)
    project = shop.submit(search__budget=1000, search__width=4, **settings)
    for each in seconds:
        until(hand.take)
        hand.finish(each)

    def said():
        time.sleep(0.1)
        return hand.beat() or shop.notices(project).get("idle_slots")

    assert cause in until(said, 20)
    hand.slots = 1
    until(lambda: not said(), 20)
