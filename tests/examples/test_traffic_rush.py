"""The traffic example's day."""

import numpy as np
import pytest
from traffic import DIRECTIONS, PARAMETERS
from traffic_lanes import NEVER
from traffic_rush import MINUTE, WEEKDAY, WINDOW, Plan, day_arrivals, measure, simulate_day


def plan(green: int, cycle: int = 32) -> Plan:
    return dict(zip(PARAMETERS, [*[green] * 4, 5, 5, 0, cycle], strict=True))


def test_measurements_are_noisy_around_the_profile() -> None:
    measured = measure(*day_arrivals(1, WEEKDAY))
    morning, evening = measured[7 * 60 + WINDOW : 9 * 60], measured[17 * 60 + WINDOW : 19 * 60]
    assert morning.mean(axis=0) == pytest.approx(WEEKDAY[7], rel=0.1)
    assert evening.mean(axis=0) == pytest.approx(WEEKDAY[17], rel=0.1)
    assert morning.std(axis=0).min() > 0.8


def test_the_controller_sees_only_cars_that_have_already_arrived() -> None:
    seen = []

    def decide(measured: dict[str, float], minute: int) -> Plan:
        seen.append(sum(measured[name] for name in DIRECTIONS))
        return plan(5)

    minutes = simulate_day(decide, 1).cars["arrived"] // MINUTE
    assert len(seen) == 1440 and seen[0] == 0
    for now in 5, 480, 1439:
        assert seen[now] * WINDOW == pytest.approx(np.isin(minutes, range(now - WINDOW, now)).sum())


def test_a_change_of_plan_costs_time_and_loses_no_car() -> None:
    light = {0.0: (10.0, 10.0, 10.0, 10.0), 24.0: (10.0, 10.0, 10.0, 10.0)}

    def relabel(measured: dict[str, float], minute: int) -> Plan:
        return {**plan(5), "label": minute}

    steady = simulate_day(lambda measured, minute: plan(5), 1, light)
    free = simulate_day(relabel, 1, light, changeover=0)
    costly = simulate_day(relabel, 1, light)
    assert (len(steady.changes), len(costly.changes)) == (0, 1439)
    assert free.results == steady.results
    assert costly.results["average"] > steady.results["average"] + 1
    assert (costly.cars["exited"][costly.cars["arrived"] < 1430 * MINUTE] != NEVER).all()


def test_following_the_rushes_beats_an_even_split() -> None:
    def follow(measured: dict[str, float], minute: int) -> Plan:
        lead = measured["west"] - measured["north"]
        return plan(7 if lead > 8 else 3 if lead < -8 else 5)

    adaptive, even = simulate_day(follow, 1), simulate_day(lambda measured, minute: plan(5, 80), 1)
    assert adaptive.results["arrived"] == even.results["arrived"]
    assert adaptive.results["average"] < 0.7 * even.results["average"]
