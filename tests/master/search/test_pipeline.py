"""Runs in flight, on a simulated clock that leaves out computing, so that every figure repeats."""

import itertools
import tomllib

import numpy as np
import pytest

from benchmarks.performance import clock
from benchmarks.performance.busy import UNEVEN, constant, regret_of
from benchmarks.performance.clock import ClockLab
from benchmarks.performance.uneven import sleeper
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import with_overrides
from scenopt_master.optimizers import Optimizer, Options, Sender, registry
from scenopt_master.optimizers.auto import design
from scenopt_master.search.pipeline import usual_lag
from scenopt_master.seeds import Stream
from tests.projects import zipped

ASYNCHRONOUS = {"search.asynchronous": True}
LIGHT = {"search.options.effort": "light"}


def clocked(settings, slots=32, simulate=sleeper.awake):
    document = tomllib.loads((UNEVEN / "project.toml").read_text("utf-8"))
    spec = ProjectSpec.parse(with_overrides(document, settings))
    lab = ClockLab(spec, simulate, slots, computing=lambda: 0.0)
    return lab, lab.study()


def test_the_lag_grows_with_the_budget_and_spares_small_searches():
    lags = [usual_lag(budget) for budget in range(1, 30_000)]
    assert lags == sorted(lags) and max(np.diff(lags)) == 1
    assert usual_lag(400) == 0 < usual_lag(600) < usual_lag(20_000)


def test_the_default_fills_slots_and_gives_the_same_answer_on_any(monkeypatch):
    pending, allow = [], design._covariance_after

    def noting(loss, pool, points, size, count):
        after = allow(loss, pool, points, size, count)
        pending.append(np.trace(after) / np.trace(loss.process.covariance(pool)))
        return after

    monkeypatch.setattr(design, "_covariance_after", noting)
    settings = {"search.budget": 600} | constant("sigma", 0.3)
    (many, found), (few, again) = clocked(settings), clocked(settings, slots=3)
    assert found == again and many.known.keys() == few.known.keys()
    assert many.busy > 0.6 and regret_of(found) < 0.03
    assert np.median(pending) < 0.99


@pytest.mark.parametrize(
    "settings",
    [
        {"search.budget": 400},
        {"search.budget": 400} | constant("noise", 0),
        {"search.budget": 1000} | LIGHT,
        {"search.budget": 1000, "search.optimizer": "cmaes"},
    ],
    ids=["model", "exact", "evolution", "cmaes"],
)
def test_an_asynchronous_search_hides_stragglers_and_keeps_its_budget(settings):
    lab, found = clocked(settings | ASYNCHRONOUS, slots=12)
    assert lab.busy > 0.7 and regret_of(found) < 0.05
    ended = sum(end <= lab.seconds for end in lab.ends.values())
    assert found.scenarios[0].runs == ended <= lab.runs <= settings["search.budget"]


def test_an_asynchronous_project_does_not_wait_for_a_run_that_hangs():
    made = itertools.count()

    def simulate(run):
        return sleeper.awake(run) | ({"seconds": 1e6} if next(made) == 300 else {})

    lab, found = clocked({"search.budget": 1000} | LIGHT | ASYNCHRONOUS, 12, simulate)
    assert lab.seconds < 100 and found.scenarios[0].best.confirmed
    assert 990 <= found.scenarios[0].runs < lab.runs


def test_an_asynchronous_race_finds_the_best_choice_though_it_is_the_slowest():
    def simulate(run):
        draw = np.random.default_rng([run.seed, run.params["x"]])
        seconds = draw.lognormal() * (3 if run.params["x"] == 5 else 1)
        return {
            "cost": (run.params["x"] != 5) + run.rng.normal(0, 9) + draw.normal(),
            "seconds": seconds,
        }

    choice = {"parameters": {"x": {"type": "choice", "values": list(range(8))}}}
    lab, found = clocked(choice | {"search.budget": 500} | ASYNCHRONOUS, 16, simulate)
    assert found.scenarios[0].best.params == {"x": 5} and lab.runs <= 500


@pytest.mark.parametrize("settings", [{}, ASYNCHRONOUS])
def test_every_point_that_a_plug_in_sends_arrives_once_with_its_own_scores(monkeypatch, settings):
    seen = {}

    class Streaming(Optimizer[Options]):
        def steps(self):
            sender = Sender(self)
            for batch in range(5):
                # A plain yield in between gets its own scores, and no others.
                assert len((yield self.space.sample(self.rng, 3))) == 3
                points = self.space.sample(self.rng, 10)
                arrivals = yield from sender.send(points, 0 if batch == 4 else 12, (batch, points))
                for each in arrivals:
                    assert (each.points == each.note[1][each.rows]).all()
                    for row, point, loss in zip(
                        each.rows, each.points, each.scores.loss, strict=True
                    ):
                        assert (each.note[0], row) not in seen
                        seen[each.note[0], row] = loss - sleeper.regret(point)
                assert len(seen) + len(sender.pending) == 10 * (batch + 1)

    monkeypatch.setattr(registry, "load", lambda name: Streaming)
    clocked(settings | constant("noise", 0) | {"search.budget": 200})
    assert len(seen) == 50 and max(map(abs, seen.values())) < 1e-9


def test_an_asynchronous_project_loses_and_repeats_nothing_over_restarts(desk):
    desk.beat(slots=6)
    project = desk.submit(zipped(), search__budget=120, search__asynchronous="true")
    record, held, made = desk.master.catalog.get(project), [], []
    rng, restarts = np.random.default_rng(0), [100, 60, 25]
    while record.status == "running":
        desk.beat(*held, slots=6 if record.runs < 40 else 12)
        if workload := desk.poll():
            held += [workload] * all(workload.id != each.id for each in held)
        elif held:
            workload = held.pop(rng.integers(len(held)))
            desk.report(workload, seconds=1)
            made += [(seed, params["x"]) for _, seed, params in workload.runs]
        if restarts and record.runs >= restarts[-1]:
            restarts.pop()
            desk.restart()
            record = desk.master.catalog.get(project)
    assert (record.status, restarts) == ("finished", [])
    # A study that took another path after a restart would not count the runs of its first.
    counted = desk.get(project, "/result")["scenarios"][0]["runs"]
    assert len(set(made)) == len(made) >= record.runs >= counted >= len(made) - 1


def test_later_scenarios_begin_before_the_first_are_confirmed():
    settings = {"scenarios.count": 9, "search.budget": 40, "search.optimizer": "random"}
    settings |= {"aggregation.method": "kmeans", "aggregation.validation_budget": 0}
    ends = clocked(settings, slots=100)[0].ends
    confirmed = [
        end for (s, _, n), end in ends.items() if s < 8 and Stream.of(n) is Stream.CONFIRMATION
    ]
    assert min(end for (scenario, _, _), end in ends.items() if scenario == 8) < max(confirmed)


def test_a_plug_in_that_waits_for_each_batch_is_widened_as_slots_join(monkeypatch):
    widths = []

    class Plain(Optimizer[Options]):
        def steps(self):
            while True:
                widths.append(self.width)
                yield self.space.sample(self.rng, self.width)

    # The cluster grows once the search has heard of 30 runs.
    heard, hear = itertools.count(), clock._ByClock.next

    async def next_arrival(self):
        if next(heard) != 30:
            return await hear(self)
        self._lab.slots = 40
        return None

    monkeypatch.setattr(clock._ByClock, "next", next_arrival)
    monkeypatch.setattr(registry, "load", lambda name: Plain)
    clocked({"search.budget": 300, "search.replications": 1} | ASYNCHRONOUS, slots=8)
    assert (widths[0], widths[-1]) == (10, 50)
