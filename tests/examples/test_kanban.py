"""The queueing network, the marking algorithm and the controllers of the kanban example."""

import math
import re
import runpy
from itertools import takewhile

import kanban
import numpy as np
import pytest
from kanban import LINE
from kanban_control import allocations, basic, control, neighbours, time_local
from kanban_inputs import Inputs
from kanban_network import Network, Queue
from kanban_path import MARKED, REACHED, SamplePath
from kanban_plant import DeadlockError, Plant

from scenopt import Run

ALLOCATIONS = allocations(8, 5)
SYMMETRIC = (1, 2, 2, 2, 1)
MIXES = [
    {"to_3": 0.05, "to_4": 0.05, "to_5": 0.9},
    {"to_3": 0.9, "to_4": 0.05, "to_5": 0.05},
    {"to_3": 0.05, "to_4": 0.9, "to_5": 0.05},
]


def exponential(mean):
    return {"distribution": "exponential", "scale": mean}


def constant(value):
    return {"distribution": "constant", "value": value}


def workshop(share_a=None, share_b=None):
    """Two classes share a mill, and then a check that some skip."""
    return Network(
        (
            Queue("cast", exponential(2), {"mill:a": 1}, source=True),
            Queue("forge", {"distribution": "gamma", "shape": 2}, {"mill:b": 1}, source=True),
            Queue("mill", exponential(0.7), {"check": 0.6, "exit": 0.4}, "a", share=share_a),
            Queue("mill", {"distribution": "uniform"}, {"check": 1}, "b", share=share_b),
            Queue("check", {"distribution": "lognormal", "mean": -0.5}),
        )
    )


NETWORKS = {
    "line": (LINE, SYMMETRIC),
    "priority": (workshop(), (2, 1, 1)),
    "random scheduling": (workshop(0.6, 0.4), (2, 1, 1)),
}
each_network = pytest.mark.parametrize(("network", "nominal"), NETWORKS.values(), ids=NETWORKS)


def direct_simulation(network, allocation, inputs, events):
    """The (time, node, left the network) of each completion, by the plainest method.

    It shares no code with the example and knows nothing of marks.
    """
    names = [queue.name for queue in network.queues]
    durations = dict(zip(names, map(iter, inputs.durations), strict=True))
    routes = dict(zip(names, map(iter, inputs.routes), strict=True))
    schedules = dict(zip(network.nodes, map(list, inputs.schedules), strict=True))
    capacity = dict(zip(network.buffers, allocation, strict=True))
    content = {queue.name: math.inf if queue.source else 0 for queue in network.queues}
    busy, blocked, now, log = {}, {}, 0.0, []

    def move_one():
        for node, name in blocked.items():
            if content[name] < capacity[name]:
                content[name] += 1
                return blocked.pop(node)
        for queue in network.queues:
            node, name = queue.node, queue.name
            handing_over = [upstream for upstream, target in blocked.items() if target == name]
            if node in busy or node in blocked or not (content[name] or handing_over):
                continue
            if queue.share is not None:
                if names[schedules[node][0]] != name:
                    continue
                schedules[node].pop(0)
            if content[name]:
                content[name] -= 1
            else:
                del blocked[handing_over[0]]
            busy[node] = (now + next(durations[name]), [*names, "exit"][next(routes[name])])
            return name
        return None

    while len(log) < events:
        while move_one():
            pass
        node = min(busy, key=busy.get)
        now, destination = busy.pop(node)
        if destination != "exit":
            blocked[node] = destination
        log.append((now, node, destination == "exit"))
    return log


def departure_times(path, inputs):
    times = []
    while True:
        stop = path.advance(inputs, len(times) + 1)
        if path.departures > len(times):
            times.append(path.clock)
        if stop != REACHED:
            return times


def recording(network, allocation, customers, seed=1):
    plant = Plant(network, allocation, seed)
    plant.serve(customers)
    return plant.record()


def test_allocations_have_the_papers_ids():
    assert len(ALLOCATIONS) == 495
    published = {169: "10043", 168: "10034", 204: "11033", 176: "10133", 170: "10052", 242: "12221"}
    assert {n: "".join(map(str, ALLOCATIONS[n])) for n in published} == published


def test_neighbours_are_the_allocations_one_move_away():
    centre = (1, 0, 0, 4, 3)
    near = [a for a in ALLOCATIONS if np.abs(np.subtract(a, centre)).sum() <= 2]
    assert sorted(neighbours(centre)) == near


@pytest.mark.parametrize("slots", [0, 1, 4])
def test_two_equal_machines_have_the_throughput_of_queueing_theory(slots):
    pair = Network((Queue("a", exponential(1), {"b": 1}, source=True), Queue("b", exponential(1))))
    expected = (slots + 2) / (slots + 3)
    assert Plant(pair, [slots], seed=1).serve(200_000) == pytest.approx(expected, rel=0.005)


@each_network
def test_reconstruction_under_the_nominal_allocation_is_the_observed_path(network, nominal):
    plant = Plant(network, nominal, seed=3)
    observed = []
    for _ in range(200):
        plant.serve(1)
        observed.append(plant.path.clock)
    assert departure_times(SamplePath(network, nominal), plant.record())[:200] == observed


@each_network
@pytest.mark.parametrize("seed", range(12))
def test_reconstruction_is_all_that_the_possible_futures_agree_on(network, nominal, seed):
    """Theorems 1 and 2: it equals direct simulation up to the mark, and cannot be longer."""
    rng = np.random.default_rng(seed)
    other = rng.integers(0, 4, len(nominal)).tolist()
    observed = recording(network, nominal, 40, seed)
    path = SamplePath(network, other)
    reconstructed = departure_times(path, observed)

    logs = []
    events = sum(map(len, observed.durations)) + 5
    for _ in range(8):
        unseen = Inputs.draw(network, rng, events)
        brief = Inputs([1e-7 * d for d in unseen.durations], unseen.routes, unseen.schedules)
        logs.append(direct_simulation(network, other, observed + brief, events))
    agreed = [step[0] for step in takewhile(lambda s: len(set(s)) == 1, zip(*logs, strict=True))]

    assert len(reconstructed) > 10
    assert reconstructed == [time for time, _, left in agreed if left]
    assert path.clock == agreed[-1][0]


def test_a_starved_server_at_the_end_of_its_schedule_is_not_marked_until_a_customer_comes():
    network = Network(
        (Queue("a", constant(10), {"b": 1}, source=True), Queue("b", constant(1), share=1))
    )
    nothing = np.array([], np.int64)
    observed = Inputs(
        [np.full(5, 10.0), np.ones(1)], [np.full(5, 1), np.full(1, 2)], [nothing, np.full(1, 1)]
    )
    path = SamplePath(network, [1])
    assert path.advance(observed) == MARKED
    assert (path.departures, path.clock) == (1, 20)


@each_network
def test_resuming_after_each_mark_equals_one_reconstruction(network, nominal):
    other = [slots + 1 for slots in reversed(nominal)]
    plant, resumed = Plant(network, nominal, seed=5), SamplePath(network, other)
    history = plant.record()
    for _ in range(20):
        plant.serve(10)
        history += plant.record()
        resumed.follow(history)
    at_once = SamplePath(network, other)
    assert at_once.follow(recording(network, nominal, 200, seed=5)) == resumed.throughput
    assert at_once.departures == resumed.departures > 150


def test_plants_with_one_seed_meet_the_same_inputs_whatever_their_buffers():
    first, second = (recording(LINE, a, 6000) for a in (SYMMETRIC, (0, 0, 0, 0, 8)))
    for ours, theirs in zip(first.durations, second.durations, strict=True):
        common = min(len(ours), len(theirs))
        assert common > 200
        assert (ours[:common] == theirs[:common]).all()


def test_customers_that_no_longer_fit_keep_temporary_slots_until_served():
    pair = Network((Queue("a", constant(0.01), {"b": 1}, source=True), Queue("b", constant(1))))
    plant = Plant(pair, [5], seed=1)

    def content():
        return int(plant.path.queues["waiting"][1] - plant.path.queues["blocked"][1])

    plant.serve(2)
    plant.path.allocate([2])
    contents = [content()]
    for _ in range(5):
        plant.serve(1)
        contents.append(content())
    assert contents == [5, 4, 3, 2, 2, 2]

    plant.path.allocate([9])
    plant.serve(1)
    assert content() == 9


def test_a_deadlock_is_reported_and_never_chosen():
    rework = Network(
        (
            Queue("in", constant(0.1), {"a": 1}, source=True),
            Queue("a", constant(1), {"b": 1}),
            Queue("b", constant(1), {"a": 0.5, "exit": 0.5}),
        )
    )
    with pytest.raises(DeadlockError):
        Plant(rework, [1, 1], seed=1).serve(1000)
    path = SamplePath(rework, [1, 1])
    assert path.follow(Inputs.draw(rework, np.random.default_rng(2), 1000)) == 0


@each_network
def test_a_saved_trace_reconstructs_like_the_recording(network, nominal, tmp_path):
    observed = recording(network, nominal, 100)
    observed.save(network, tmp_path / "trace.csv")
    loaded = Inputs.load(network, tmp_path / "trace.csv")
    other = [3] * len(nominal)
    expected = departure_times(SamplePath(network, other), observed)
    assert departure_times(SamplePath(network, other), loaded) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,time\n", "needs the columns queue, duration, next"),
        ("queue,duration,next\n7,1,exit\n", "line 2: the network has no queue '7'"),
        ("queue,duration,next\n1,1,6\n", "line 2: queue 1 has no route to '6'"),
        ("queue,duration,next\n1,1,2\n1,-1,2\n", "line 3: the duration -1 is negative"),
        ("queue,duration,next\n1,soon,2\n", "line 2: could not convert string to float: 'soon'"),
    ],
)
def test_a_faulty_trace_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "trace.csv").write_text(text)
    with pytest.raises(ValueError, match=re.escape(message)):
        Inputs.load(LINE, tmp_path / "trace.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"5" = 0.9', '"5" = 0.8', "queue 2: next must be probabilities that add up to 1"),
        ('"5" = 0.9', '"7" = 0.9', "queue 2: next names 7, which is no buffer"),
        ('node = "4"', 'node = "4"\nshare = 0.5', "node 4: the shares must be probabilities"),
        ('node = "6"', 'node = "6"\nnext = { "2" = 1 }', "no route from it leaves"),
        ("source = true", "", "needs a queue with source = true"),
        ("source = true", "sauce = true", "unexpected keyword argument 'sauce'"),
        ('"exponential", scale = 3', '"exponent", scale = 3', "queue 3: cannot draw"),
        ('"exponential", scale = 3', '"normal", scale = 3', "gave a negative or endless time"),
    ],
)
def test_a_faulty_network_is_refused_with_the_cause(old, new, message, tmp_path):
    text = (kanban.FOLDER / "line.toml").read_text()
    (tmp_path / "line.toml").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=re.escape(message)):
        Plant(Network.load(tmp_path / "line.toml"), SYMMETRIC, seed=1).serve(1)


def test_allocations_169_and_168_lead():
    def ranked(candidates, customers):
        observed = recording(LINE, SYMMETRIC, customers)
        return sorted(candidates, key=lambda a: -SamplePath(LINE, a).follow(observed))

    leaders = ranked(ranked(ALLOCATIONS, 3000)[:12], 200_000)
    assert [ALLOCATIONS.index(a) for a in leaders[:2]] == [169, 168]


def test_the_shipped_trace_favours_one_of_the_papers_ten_leaders():
    def replayed(allocation):
        run = Run({"buffers": list(allocation)}, scenario={"trace": "trace.csv"})
        return kanban.reconstruct(run)["throughput"]

    leaders = [169, 168, 288, 204, 170, 176, 289, 205, 167, 5]
    assert ALLOCATIONS.index(max(ALLOCATIONS, key=replayed)) in leaders


def test_basic_control_settles_on_a_leader():
    controller = basic(LINE, ALLOCATIONS[160:180])
    intervals = list(control([LINE], controller, SYMMETRIC, seed=1, intervals=40))
    assert {ALLOCATIONS.index(interval.allocation) for interval in intervals[20:]} <= {168, 169}


@pytest.mark.parametrize("candidates", [neighbours, lambda _: ALLOCATIONS], ids=["local", "global"])
def test_time_local_control_beats_no_control_under_each_routing(candidates):
    def throughputs(controller):
        phases = [kanban.line_with(mix) for mix in MIXES]
        intervals = control(phases, controller, SYMMETRIC, seed=1, intervals=20, customers=250)
        times = np.reshape([1 / interval.throughput for interval in intervals], (3, 20))
        return 1 / times.mean(axis=1)

    uncontrolled = throughputs(lambda _, current: current)
    assert (throughputs(time_local(LINE, candidates)) > uncontrolled).all()


def test_a_run_reports_the_mix_that_a_recording_shows():
    results = kanban.simulate(Run({"buffers": list(SYMMETRIC)}, scenario_seed=4, seed=1))
    mix = {name: results[name] for name in MIXES[0]}
    observed = recording(kanban.line_with(mix), SYMMETRIC, 10_000)
    assert kanban.observed_mix(observed) == pytest.approx(mix, abs=0.02)


def test_the_readme_records_a_trace_and_controls_a_line(tmp_path, monkeypatch, capsys):
    readme = (kanban.FOLDER / "README.md").read_text()
    (tmp_path / "snippet.py").write_text(readme.split("```python")[1].split("```")[0])
    monkeypatch.chdir(tmp_path)
    runpy.run_path("snippet.py")
    assert len(Inputs.load(LINE, tmp_path / "trace.csv").durations[-1]) >= 500
    assert capsys.readouterr().out.count("throughput") == 10
