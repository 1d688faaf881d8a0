"""The traffic model: its physics, its results and its kernel."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import traffic
import traffic_animation
import traffic_lanes as model
from traffic_animation import Trace, trace

from benchmarks.traffic_kernel import random_runs, simulate_scalar
from scenopt import Run
from scenopt.spec import ProjectSpec


def plan(green: int = 5, offsets: tuple[int, ...] = (0, 0, 0), cycle: int = 40) -> dict[str, Any]:
    return dict(zip(traffic.PARAMETERS, [*[green] * 4, *offsets, cycle], strict=True))


def average(params: dict[str, Any], *rates: float, result: str = "average") -> float:
    scenario = dict(zip(traffic.DIRECTIONS, rates, strict=True))
    runs = [Run(params, scenario=scenario, seed=seed) for seed in range(20)]
    return float(np.mean([results[result] for results in traffic.simulate_batch(runs)]))


@pytest.fixture(scope="module")
def traces() -> list[Trace]:
    """From free flow to jams that reach back through a junction and out of the grid."""
    demands = [(5, 5, 5, 5), (10, 10, 10, 50), (39, 39, 39, 39), (100, 100, 100, 100)] * 3
    return [
        trace(run.params, rates, run.seed)
        for run, rates in zip(random_runs(len(demands)), demands, strict=True)
    ]


def test_no_car_touches_the_one_ahead(traces: list[Trace]) -> None:
    for run in traces:
        for lane in run.lanes:
            own = slice(lane["first"], lane["end"])
            fronts = run.positions[:, own]
            gaps = (fronts - run.cars["length"][own])[:, :-1] - fronts[:, 1:]
            assert not (gaps < 1).any()


def test_cars_go_forward_within_their_speed_acceleration_and_braking(traces: list[Trace]) -> None:
    for run in traces:
        assert np.nanmin(np.diff(run.positions, axis=0)) >= 0
        assert np.nanmax(run.speeds * run.cars["ease"]) <= 1.001
        acceleration = np.diff(run.speeds, axis=0) / model.STEP
        assert np.nanmax(acceleration / run.cars["acceleration"]) <= 1.001
        assert np.nanmin(acceleration) >= -model.FULL_BRAKING - 0.05


def test_a_line_is_crossed_only_on_green_or_on_a_yellow_too_close_to_stop_for(
    traces: list[Trace],
) -> None:
    on_green = on_yellow = 0
    for run in traces:
        for lane in run.lanes:
            own = slice(lane["first"], lane["end"])
            positions, speeds = run.positions[:, own], run.speeds[:, own]
            for light, line in enumerate(model.STOP_LINES):
                before, cars = np.nonzero((positions[:-1] <= line) & (positions[1:] > line))
                late = (before + 1 - lane["opens"][light]) % lane["cycle"] - lane["green"][light]
                assert (late < traffic.YELLOW).all()
                last_green, car = (before - late)[late >= 0], cars[late >= 0]
                needed = speeds[last_green, car] ** 2 / (2 * model.HARD_BRAKING)
                assert (needed > line - positions[last_green, car]).all()
                on_green += (late < 0).sum()
                on_yellow += len(car)
    assert on_green > on_yellow > 100


def test_crossing_roads_are_never_open_together() -> None:
    for run in random_runs(20):
        lanes, _ = traffic.arrivals([0], [(0, 0, 0, 0)], 1)
        traffic.set_lights(lanes, [run.params])
        steps = np.arange(lanes["cycle"][0])[:, None, None]
        is_open = (steps - lanes["opens"]) % len(steps) < lanes["green"] + traffic.YELLOW
        for junction in range(len(traffic.JUNCTIONS)):
            north, east, south, west = is_open[:, junction == traffic.ROUTES].T
            assert (north == south).all() and (east == west).all() and (north != east).all()


def test_every_car_is_waiting_inside_or_gone_and_none_overtakes(traces: list[Trace]) -> None:
    steps = np.arange(traffic.STEPS)[:, None]
    for run in traces:
        cars = run.cars
        inside = (cars["entered"] <= steps) & (steps < cars["exited"])
        assert (inside == ~np.isnan(run.positions)).all()
        assert (cars["arrived"] <= cars["entered"]).all()
        gone = cars["exited"] != model.NEVER
        assert (run.positions[cars["exited"][gone] - 1, gone] >= model.LANE_LENGTH).all()
        for lane in run.lanes:
            assert (np.diff(cars["exited"][lane["first"] : lane["end"]]) >= 0).all()


def test_results_describe_what_the_cars_did() -> None:
    rates = (10, 10, 10, 50)
    results = traffic.simulate(
        Run(plan(), scenario=dict(zip(traffic.DIRECTIONS, rates, strict=True)), seed=3)
    )
    run = trace(plan(), rates, 3)
    cars, steps = run.cars, np.arange(traffic.STEPS)[:, None]
    gone = cars["exited"] != model.NEVER
    rest = np.where(gone, 0, model.LANE_LENGTH - np.nan_to_num(run.positions[-1])) * cars["ease"]
    seconds = (np.minimum(cars["exited"], traffic.STEPS) - cars["arrived"]) * model.STEP + rest
    waiting = (cars["arrived"] <= steps) & (steps < cars["entered"])
    queues = [waiting[:, lane["first"] : lane["end"]].sum(axis=1).max() for lane in run.lanes]

    assert results["average"] == pytest.approx(seconds.mean())
    assert results["maximum"] == pytest.approx(seconds.max())
    assert results["longest_queue"] == max(queues) > 10
    assert results["exited"] == gone.sum()
    assert results["entered"] == gone.sum() + np.isfinite(run.positions[-1]).sum()
    assert results["arrived"] == results["entered"] + waiting[-1].sum()


def test_starving_a_road_is_not_rewarded() -> None:
    assert average(plan(green=10), 15, 15, 15, 15) > 1.5 * average(plan(), 15, 15, 15, 15)


def test_the_best_green_share_follows_demand() -> None:
    def best_green(*rates: float) -> int:
        return min(range(1, 10), key=lambda green: average(plan(green), *rates))

    assert best_green(30, 6, 6, 6) < best_green(15, 15, 15, 15) == 5 < best_green(6, 6, 6, 30)


def test_offsets_can_make_a_green_wave() -> None:
    wave, clash = plan(offsets=(5, 5, 0), cycle=26), plan(cycle=26)
    assert average(wave, 8, 8, 8, 8) < 0.9 * average(clash, 8, 8, 8, 8)


def test_arrivals_come_at_the_rate_asked_for_with_the_stated_share_of_trucks() -> None:
    lanes, cars = traffic.arrivals(range(200), [(6, 12, 0, 30)] * 200, traffic.STEPS)
    counts = (lanes["end"] - lanes["first"]).reshape(200, 4, model.ROADS).sum(axis=2)
    assert counts.mean(axis=0) == pytest.approx([30, 60, 0, 150], rel=0.04)
    assert counts.var(axis=0) == pytest.approx(counts.mean(axis=0), rel=0.3)
    assert (cars["length"] > 8).mean() == pytest.approx(0.1, abs=0.01)


def test_every_plan_meets_the_same_cars_and_another_seed_does_not() -> None:
    drawn = ["arrived", "ease", "headway", "acceleration", "caution", "length"]
    one, other, reseeded = (
        trace(params, (20, 20, 20, 20), seed).cars[drawn].tolist()
        for params, seed in [(plan(2), 1), (plan(8, cycle=70), 1), (plan(2), 2)]
    )
    assert one == other != reseeded


def test_an_empty_road_gives_zeros() -> None:
    results = traffic.simulate(Run(plan(), scenario=dict.fromkeys(traffic.DIRECTIONS, 0)))
    assert set(results.values()) == {0}


def test_demand_comes_from_the_table_or_else_from_the_scenario_seed() -> None:
    assert {rate for seed in range(200) for rate in traffic.demand({}, seed)} == set(range(5, 40))
    drawn = traffic.simulate(Run(plan(), scenario_seed=7, seed=1))
    given = traffic.simulate(Run(plan(), scenario={"west": 50}, scenario_seed=7, seed=2))
    assert (given["west"], given["north"]) == (50, drawn["north"])


@pytest.mark.parametrize("rate", [-1, float("nan"), "many", None])
def test_impossible_demand_is_refused_by_name(rate: object) -> None:
    with pytest.raises(ValueError, match="west must be"):
        traffic.simulate(Run(plan(), scenario={"west": rate}))


@pytest.mark.parametrize("params", [plan(cycle=6), plan(green=11)])
def test_an_impossible_plan_is_refused(params: dict[str, Any]) -> None:
    with pytest.raises(ValueError, match="cycle must be longer"):
        traffic.simulate(Run(params))


def test_results_do_not_depend_on_batching_or_order() -> None:
    runs = random_runs(67)
    alone = [traffic.simulate(run) for run in runs]
    assert traffic.simulate_batch(runs) == alone
    assert traffic.simulate_batch(runs[::-3]) == alone[::-3]


def test_the_scalar_kernel_gives_identical_results() -> None:
    runs = random_runs(200, seed=1)
    assert traffic.simulate_batch(runs) == simulate_scalar(runs)


def test_the_project_declares_what_the_model_takes_and_reports() -> None:
    text = Path(traffic.__file__).with_name("project.toml").read_text("utf-8")
    spec = ProjectSpec.model_validate(tomllib.loads(text))
    assert list(spec.parameters) == traffic.PARAMETERS
    assert spec.baseline is not None
    assert set(spec.scenarios.variables) < set(traffic.simulate(Run(spec.baseline.params)))


def test_the_animation_holds_the_runs_it_names_and_needs_no_network(tmp_path: Path) -> None:
    out = tmp_path / "crossing.html"
    traffic_animation.main(["--west", "30", "--set", "cycle=28", "--out", str(out)])
    page = out.read_text("utf-8")
    data = json.loads(re.findall(r'id="data">(.*?)</script>', page)[0])
    assert [panel["plan"]["cycle"] for panel in data["panels"]] == [40, 28]
    for panel in data["panels"]:
        results = traffic.simulate(Run(panel["plan"], scenario=data["demand"], seed=1))
        assert panel["results"].items() < results.items()
        assert sum(len(lane["cars"]) for lane in panel["lanes"]) == results["arrived"]
    assert re.findall(r"https?://[^\"]*", page) == ["http://www.w3.org/2000/svg"]


def test_a_plans_name_stays_text_in_the_animation() -> None:
    assert "<b>" not in traffic_animation.animate({"</script><b>": plan()}, (5, 5, 5, 5), 1)
