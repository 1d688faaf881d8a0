"""Several workers played by the test, each taking from the queues that a real one would."""

import time
from collections import Counter

import pytest
from rq import Queue

from scenopt.jobs import own_queue, workload_of
from scenopt.results import ENDED
from scenopt.spec import Simulation
from scenopt.wire import Heartbeat, Report, RunFailure
from tests.master.conftest import bowl


class Hand:
    """`simulate` may raise. With `old` it behaves as a worker of release 0.1.0."""

    def __init__(self, desk, name, simulate=bowl, *, slots=1, has=(), old=False, setup_error=None):
        self.desk, self.name, self.simulate, self.slots = desk, name, simulate, slots
        self.has, self.old, self.setup_error = list(has), old, setup_error
        self.held, self.made = [], Counter()
        self.beat()

    def beat(self, **fields):
        fields = {"slots": self.slots, "busy": len(self.held), "has": self.has} | fields
        heartbeat = Heartbeat(
            worker=self.name,
            host=self.name,
            workloads=[workload.id for workload in self.held],
            understands=None if self.old else list(Simulation.model_fields),
            **fields,
        )
        return self.desk.master.evaluator.hear(heartbeat)

    def take(self):
        shared = self.desk.queue
        for queue in [shared] if self.old else [own_queue(shared, self.name), shared]:
            if taken := Queue.dequeue_any(
                [queue], None, queue.connection, serializer=queue.serializer
            ):
                self.held.append(workload_of(taken[0], "worker"))
                return self.held[-1]
        return None

    def finish(self, seconds=1e-3):
        workload = self.held.pop(0)
        report = Report(workload=workload.id, setup_error=self.setup_error)
        for at, (_, seed, params) in enumerate([] if self.setup_error else workload.runs):
            self.made[seed, str(params)] += 1
            report.seconds += seconds
            try:
                report.results.append(self.simulate(params, seed))
            except Exception as error:
                report.results.append(None)
                report.failures[at] = RunFailure(error=f"{type(error).__name__}: {error}")
        self.desk.master.evaluator.settle([report], self.name)


class Shop:
    def __init__(self, desk):
        self.desk, self.hands = desk, []

    def hire(self, *arguments, **options):
        self.hands.append(Hand(self.desk, *arguments, **options))
        return self.hands[-1]

    def dismiss(self, hand):
        self.hands.remove(hand)
        hand.beat(slots=0)

    def submit(self, **settings):
        cheap = {"search__optimizer": "random", "search__replications": 1, "search__width": 8}
        return self.desk.submit(**cheap | settings)

    def work(self, project, until=lambda record: False):
        record, deadline = self.desk.master.catalog.get(project), time.monotonic() + 30
        while record.status not in ENDED and not until(record):
            assert time.monotonic() < deadline, self.desk.get(project)
            for hand in self.hands[:]:
                hand.beat()
                if hand.held or hand.take():
                    hand.finish()
                    # Redis serves whoever has waited longest.
                    self.hands.sort(key=lambda it, last=hand: it is last)
            time.sleep(0.003)
        return self.desk.get(project)

    def answer(self, project):
        runs = self.desk.get(project, "/runs?limit=10000")["runs"]
        listed = sorted(str(run | {"number": 0}) for run in runs)
        return self.desk.get(project, "/result") | {"id": ""}, listed

    def notices(self, project):
        found = self.desk.get(project)["notices"]
        return {each["code"]: f"{each['message']} {each['advice']}" for each in found}


@pytest.fixture
def shop(open_desk):
    return Shop(open_desk(lease_seconds=1))
