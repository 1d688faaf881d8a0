"""The expected times are worked out from the rules.

A trip of n floors takes n + 2 s and the door 3 s more. A stop for one person then takes 8.5 s: 0.5
to step through, 5 of waiting and 3 to close.
"""

import tomllib
from collections import Counter
from itertools import product
from pathlib import Path

import elevator_model
import numpy as np
import pytest
from elevator_building import DOUBLE_DISPATCH, UP, Building, Control, Demand, Passenger
from elevator_group import Group

from scenopt import Run

PROJECT = Path(elevator_model.__file__).with_name("project.toml")
BASELINE = tomllib.loads(PROJECT.read_text())["baseline"]["params"]


def log_of(*trips, cars=1, capacity=10, **control):
    """The log for trips given as (time, origin, destination)."""
    log = []
    group = Group(Building(cars=cars, capacity=capacity), Control(**control), log)
    group.carry([Passenger(*trip) for trip in trips])
    return log


def events(log, kind):
    return [(entry.time, entry.car, entry.floor) for entry in log if entry.event == kind]


def test_one_trip_takes_the_times_of_the_parameter_table():
    assert log_of((0, 5, 0)) == [
        (0, 0, "start", 0),
        (10, 0, "open", 5),
        (10, 0, "in", 5),
        (18.5, 0, "closed", 5),
        (18.5, 0, "start", 5),
        (28.5, 0, "open", 0),
        (29, 0, "out", 0),
        (37, 0, "closed", 0),
    ]


def test_a_car_stops_only_for_calls_in_its_direction_and_turns_after_the_last():
    log = log_of((0, 0, 10), (1, 5, 0), (1, 7, 12))
    assert events(log, "open") == [
        (3, 0, 0),
        (23.5, 0, 7),
        (40, 0, 10),
        (55.5, 0, 12),
        (76, 0, 5),
        (94.5, 0, 0),
    ]


def test_down_calls_are_collected_from_the_top():
    log = log_of((0, 4, 0), (0, 8, 0))
    assert events(log, "open") == [(13, 0, 8), (30.5, 0, 4), (48, 0, 0)]


def test_a_call_on_a_floor_just_passed_waits_for_the_next_round():
    # The car leaves at 11.5 and is past floor 2 at 14.5.
    assert events(log_of((0, 0, 6), (14.4, 2, 6)), "in")[1] == (18.5, 0, 2)
    assert events(log_of((0, 0, 6), (14.6, 2, 6)), "in")[1] == (40, 0, 2)


def test_a_car_turns_at_a_riders_floor_without_closing_its_door():
    log = log_of((0, 0, 6), (12, 6, 0))
    assert events(log, "open") == [(3, 0, 0), (22.5, 0, 6), (42.5, 0, 0)]
    assert events(log, "in")[1] == (23, 0, 6)


def test_stepping_through_an_open_door_restarts_its_wait():
    log = log_of((0, 0, 3), (6, 0, 3))
    assert events(log, "in") == [(3, 0, 0), (6, 0, 0)]
    assert events(log, "closed")[0] == (14.5, 0, 0)


def test_a_closing_door_opens_again_from_where_it_was():
    assert log_of((0, 0, 3), (9.5, 0, 3))[:5] == [
        (3, 0, "open", 0),
        (3, 0, "in", 0),
        (9.5, 0, "reopen", 0),
        (10.5, 0, "in", 0),
        (19, 0, "closed", 0),
    ]


def test_a_person_going_the_other_way_leaves_the_door_alone():
    log = log_of((0, 5, 0), (16, 5, 9))
    assert events(log, "closed")[0] == (18.5, 0, 5)
    assert events(log, "in") == [(10, 0, 5), (47, 0, 5)]


def test_those_left_behind_by_a_full_car_call_again():
    trips = (0, 0, 3), (0, 0, 3)
    assert events(log_of(*trips, capacity=1), "in") == [(3, 0, 0), (36, 0, 0)]
    assert events(log_of(*trips, capacity=1, cars=2), "in") == [(3, 0, 0), (6, 1, 0)]


def test_a_full_car_stops_in_vain_unless_it_is_told_to_pass():
    trips = (0, 0, 10), (1, 5, 8)
    stopping = log_of(*trips, capacity=1)
    assert events(stopping, "open")[:3] == [(3, 0, 0), (21.5, 0, 5), (39.5, 0, 10)]
    passing = log_of(*trips, capacity=1, full_cars_pass=True)
    assert events(passing, "open")[:3] == [(3, 0, 0), (26.5, 0, 10), (45, 0, 5)]


def test_the_nearest_idle_car_answers():
    parked = {"cars": 2, "parking_floors": (None, 10)}
    assert events(log_of((20, 8, 0), **parked), "in") == [(27, 1, 8)]
    assert events(log_of((20, 4, 0), **parked), "in") == [(29, 0, 4)]


def test_one_call_moves_one_car_unless_double_dispatch_is_allowed():
    assert {entry.car for entry in log_of((0, 15, 0), cars=2)} == {0}
    both = log_of((0, 15, 0), cars=2, double_dispatch="always")
    assert events(both, "start")[:2] == [(0, 0, 0), (0, 1, 0)]
    assert events(both, "halt") == [(16, 1, 15)]


@pytest.mark.parametrize(
    ("rule", "floor", "boards"),
    [("never", 13, (49.5, 0, 13)), ("if_closer", 13, (39, 1, 13)), ("never", 12, (36, 1, 12))],
)
def test_an_idle_car_leaves_a_call_to_the_car_heading_there_unless_it_is_on_that_floor(
    rule, floor, boards
):
    trips = (20, 0, 19), (33, floor, 18)
    log = log_of(*trips, cars=2, parking_floors=(None, 12), double_dispatch=rule)
    assert events(log, "in") == [(23, 0, 0), boards]


def test_a_car_parks_and_turns_back_for_a_call():
    parking = {"parking_floors": (10,)}
    assert log_of(**parking) == [(0, 0, "start", 0), (11, 0, "halt", 10)]
    # It reaches floor 3 at 4, stops, and goes three floors down.
    assert events(log_of((3.5, 0, 5), **parking), "in") == [(13, 0, 0)]


@pytest.mark.parametrize(
    ("cars", "rule", "passing"), list(product((1, 2, 4), DOUBLE_DISPATCH, (False, True)))
)
def test_everybody_arrives_and_no_car_is_overfull_or_faster_than_it_can_be(cars, rule, passing):
    rng = np.random.default_rng([cars, len(rule), passing])
    for per_minute in (1, 4, 20):
        passengers = Demand(per_minute, rng.random(), 0.4).draw(8, rng)
        for passenger in passengers:  # Whole seconds make events coincide.
            passenger.arrives, passenger.pace = round(passenger.arrives), 1
        log = []
        control = Control(2, tuple(rng.integers(8, size=cars - 1).tolist()), rule, passing)
        Group(Building(floors=8, cars=cars, capacity=3), control, log).carry(passengers)

        for p in passengers:
            assert p.arrives <= p.boards <= p.leaves - abs(p.destination - p.origin) - 12
        delivered = Counter(floor for _, _, floor in events(log, "out"))
        assert delivered == Counter(passenger.destination for passenger in passengers)
        for car in range(cars):
            changes = [(e.event == "in") - (e.event == "out") for e in log if e.car == car]
            assert set(np.cumsum(changes)) <= {0, 1, 2, 3}


def test_the_demand_joins_residential_floors_with_the_lobby_and_seldom_the_amenities():
    passengers = Demand(passengers=5000).draw(20, np.random.default_rng(1))
    low, high = np.sort([(p.origin, p.destination) for p in passengers]).T
    assert set(low) == {0, 1, 2}
    assert set(high) == set(range(3, 20))
    assert np.mean(low > 0) == pytest.approx(0.1, abs=0.015)
    assert np.mean([p.direction == UP for p in passengers]) == pytest.approx(0.5, abs=0.02)
    assert passengers[-1].arrives / 5000 == pytest.approx(60, rel=0.04)


def test_the_best_parking_floor_depends_on_the_traffic():
    def wait(up_share, floor):
        params = BASELINE | {"parks": True, "parking_floor": [floor, floor]}
        run = Run(params, scenario={"up_share": up_share}, seed=1)
        return elevator_model.simulate(run)["mean_wait"]

    assert wait(0.95, 0) < wait(0.95, 11) - 3
    assert wait(0.05, 11) < wait(0.05, 0) - 3


def test_a_seed_fixes_the_results():
    first, again, other = (elevator_model.simulate(Run(BASELINE, seed=s)) for s in (1, 1, 2))
    assert first == again != other
    assert first["mean_wait"] < first["p95_wait"] < first["max_wait"]


@pytest.mark.parametrize(
    ("params", "scenario", "message"),
    [
        ({"double_dispatch": "often"}, {}, "double_dispatch should be one of"),
        ({"parks": True, "parking_floor": [0, 19]}, {"floors": 9}, "park on floor 19"),
        ({}, {"per_minute": 0}, "per_minute"),
        ({}, {"up_share": 90}, "up_share"),
        ({}, {"capacity": 0}, "room for one"),
    ],
)
def test_impossible_input_is_named(params, scenario, message):
    with pytest.raises(ValueError, match=message):
        elevator_model.simulate(Run(BASELINE | params, scenario=scenario))
