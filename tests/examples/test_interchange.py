"""The ring of signals of the interchange example."""

import tomllib
from pathlib import Path

import interchange
import numpy as np
import pytest
from interchange import END, JUNCTIONS, WARM_UP
from interchange_ring import Ring, Signals, Vehicles, drive

from scenopt import Run

PROJECT = tomllib.loads(Path(interchange.__file__).with_name("paper.toml").read_text())
PEAK = PROJECT["scenarios"]["rows"][0]
REAL = PROJECT["baseline"]["params"]


def from_first_road(signals_passed, green, offset, room=16, lanes=1):
    """Vehicles that all wait at the first of two junctions at time 0, under a 60 s cycle."""
    count = len(signals_passed)
    return drive(
        Ring(lanes, np.array([room, room]), np.array([6, 6])),
        Signals(60, np.array(green), np.array(offset)),
        Vehicles(np.array([count, 0]), np.zeros(count), np.array(signals_passed)),
        200,
    )


def test_the_first_vehicle_of_each_green_takes_5_seconds_and_the_rest_3():
    crossings = from_first_road([1] * 5, green=[10, 10], offset=[20, 0])
    assert crossings.left.tolist() == [25, 28, 31, 85, 88]


def test_lanes_discharge_side_by_side():
    crossings = from_first_road([1] * 5, green=[10, 10], offset=[20, 0], lanes=2)
    assert crossings.left.tolist() == [25, 25, 28, 28, 31]


def test_a_vehicle_drives_the_link_and_then_needs_the_rings_green():
    # It clears the first junction at 5 and reaches the second at 11.
    assert from_first_road([2], green=[30, 7], offset=[0, 0]).left.tolist() == [16]
    assert from_first_road([2], green=[30, 40], offset=[0, 0]).left.tolist() == [45]


def test_a_full_link_holds_back_a_green_road():
    # The link takes two and empties from 40 on, when the first road has turned red. The last
    # vehicle needs no room, but waits behind the third.
    crossings = from_first_road([2, 2, 2, 1], green=[30, 40], offset=[0, 0], room=2)
    assert crossings.started[:, 0].tolist() == [0, 5, 60, 65]


@pytest.mark.parametrize("seed", range(8))
def test_nobody_runs_a_red_overfills_a_link_or_leaves_early(seed):
    rng = np.random.default_rng(seed)
    cycle = int(rng.integers(30, 180))
    signals = Signals(cycle, rng.integers(7, cycle - 6, 4), rng.integers(0, 128, 4))
    ring, vehicles = interchange.ring_of(4), interchange.draw_vehicles(PEAK, rng)
    started, left = drive(ring, signals, vehicles, END)
    origin = np.repeat(range(4), vehicles.counts)

    assert np.isfinite(left).sum() > 100
    assert (np.isfinite(left) == ((started >= 0).sum(axis=1) == vehicles.signals)).all()
    assert (started[:, 0] >= vehicles.arrival)[started[:, 0] >= 0].all()
    on_link = np.zeros((4, END), int)
    for step in range(3):
        crossed = started[:, step] >= 0
        junction, time = (origin[crossed] + step) % 4, started[crossed, step]
        road_is_green = (time - signals.offset[junction]) % cycle < signals.green[junction]
        assert (road_is_green == (step == 0)).all()
        np.add.at(on_link, (junction, time), vehicles.signals[crossed] > step + 1)
        np.subtract.at(on_link, ((junction - 1) % 4, time), step > 0)
    assert (on_link.cumsum(axis=1).max(axis=1) <= ring.room).all()


def test_the_layout_gives_the_inner_lanes_the_counts_of_table_3():
    rng = np.random.default_rng(1)
    counts = np.zeros(4)
    for _ in range(100):
        vehicles = interchange.draw_vehicles(PEAK, rng)
        origin = np.repeat(range(4), vehicles.counts)
        for step in (1, 2):
            passing = (vehicles.signals > step) & (vehicles.arrival > WARM_UP)
            counts += np.bincount((origin[passing] + step) % 4, minlength=4) / 100
    assert counts == pytest.approx([1540, 865, 845, 540], rel=0.04)


def test_vehicles_that_never_get_out_count():
    arrival = np.array([WARM_UP + 10.0, END - 1000])
    results = interchange.measure(arrival, left=np.array([WARM_UP + 30, np.inf]))
    expected = {"time_in_system": 510, "time_of_departed": 20, "vehicles": 1, "left_inside": 1}
    assert results == expected


@pytest.mark.parametrize(("green", "refused"), [(6, True), (7, False), (68, False), (69, True)])
def test_both_directions_get_at_least_7_seconds_of_green(green, refused):
    results = interchange.simulate(Run(REAL | {"paarl_green": green}, scenario=PEAK))
    assert results.get("infeasible", False) == refused


def test_a_run_reports_the_volumes_that_it_drew():
    results = interchange.simulate(Run(REAL, scenario_seed=3, seed=1))
    hourly = sum(results[junction] for junction in JUNCTIONS)
    assert results["vehicles"] + results["left_inside"] == pytest.approx(hourly / 2, rel=0.1)
