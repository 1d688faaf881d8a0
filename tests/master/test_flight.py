import asyncio

import pytest

from benchmarks.direct import DirectLab
from benchmarks.rig import until
from scenopt.results import Findings
from scenopt_master.bench import Bench
from scenopt_master.flight import open_flight
from scenopt_master.lab import scenarios_of
from scenopt_master.projects import driver


def runs_of(scenarios, values):
    each = [scenarios[at % len(scenarios)] for at in range(len(values))]
    return each, [{"x": float(x)} for x in values], [0] * len(values)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("shuffle", [None, 1])
def test_parcels_land_whole_until_only_the_lag_is_out(bands, shuffle, asynchronous):
    spec = bands.spec()
    bench = Bench(DirectLab(spec, lambda run: dict(run.params), shuffle=shuffle))

    async def fly():
        flight = open_flight(bench, "test", asynchronous=asynchronous)
        flight.launch("a", runs_of(scenarios_of(spec)[: 1 if asynchronous else 3], range(5)), 2)
        flight.launch("b", runs_of(scenarios_of(spec)[:1], [7, 8]))
        assert (flight.out, bench.spent) == (7, 7)
        return [await flight.land(lag) for lag in (7, 3, 0)]

    landings = [
        [(each.tag, each.at, [outcome["x"] for outcome in each.outcomes]) for each in landed]
        for landed in asyncio.run(fly())
    ]
    first = [("a", [0, 1, 2, 3], [0, 1, 2, 3])]
    assert landings == [[], first, [("a", [4], [4]), ("b", [0, 1], [7, 8])]]


def test_runs_leave_while_the_study_computes(desk, monkeypatch):
    taken = []

    async def study(spec, lab, kept):
        flight = open_flight(Bench(lab), "test", asynchronous=False)
        flight.launch(None, runs_of(scenarios_of(spec), [1]))
        until(lambda: taken, 5)
        await flight.land(0)
        return Findings(scenarios=[])

    monkeypatch.setattr(driver, "study", study)
    project = desk.submit()
    taken.append(desk.take())
    desk.report(taken[0])
    assert desk.work(project)["status"] == "finished"


def test_a_restart_hears_of_runs_and_slots_in_the_same_order(desk, monkeypatch):
    heard = []

    async def study(spec, lab, kept):
        heard.append(log := [])
        flight = open_flight(Bench(lab), "test", asynchronous=True)
        flight.launch(None, runs_of(scenarios_of(spec), range(4)), together=1)
        while flight.out:
            landed = await flight.land(flight.out - 1)
            log.append(([at for each in landed for at in each.at], flight.slots))
        return Findings(scenarios=[])

    monkeypatch.setattr(driver, "study", study)
    desk.beat(slots=4)
    project = desk.submit()
    workloads = {(w := desk.take()).runs[0][2]["x"]: w for _ in range(4)}
    desk.report(workloads[2])
    desk.beat(slots=9)
    until(lambda: len(heard[0]) == 2, 5)
    desk.report(workloads[3])
    desk.report(workloads[0])
    until(lambda: len(heard[0]) == 4, 5)
    desk.restart()
    desk.report(workloads[1])
    assert desk.work(project)["runs"] == 4
    assert heard[0] == [([2], 4), ([], 9), ([3], 9), ([0], 9)]
    assert heard[1] == [*heard[0], ([1], 9)]
