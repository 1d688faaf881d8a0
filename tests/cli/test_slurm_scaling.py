"""What `scenopt slurm` decides, on a clock and a queue that the test moves."""

import itertools
from pathlib import Path

import pytest

from scenopt import ServiceError
from scenopt.results import ClusterStatus, WorkerStatus
from scenopt_cli.slurm.job import JobPlan
from scenopt_cli.slurm.scaling import Bounds, Scaler
from scenopt_cli.slurm.scheduler import Job, SlurmError, seconds_of


class Site:
    """Jobs of 4 cores, looked at every 10 s and kept for 60 s without work."""

    def __init__(self, folder, min_jobs=0, max_jobs=3):
        self.queue, self.workers, self.said, self.drained = {}, {}, [], []
        self.now, self.calls, self.refusal = 0, 0, None
        self._ids = map(str, itertools.count(1))
        bounds = Bounds(min_jobs, max_jobs, idle=60, interval=10)
        self.scaler = Scaler(self, JobPlan(folder, 4, 3600), bounds, self.said.append)

    def jobs(self):
        self.calls += 1
        return [Job(number, *state.split(" ", 1)) for number, state in self.queue.items()]

    def submit(self):
        if self.refusal:
            raise SlurmError(self.refusal)
        self.queue[number := next(self._ids)] = "PENDING"
        return number

    def cancel(self, *ids):
        self.queue |= dict.fromkeys(ids, "CANCELLED")

    def drain(self, *ids):
        self.drained += ids
        for number in ids:
            self.end(number, "COMPLETED")

    def run(self, number, slots=4, busy=4):
        self.queue[number] = "RUNNING"
        self.workers[f"slurm-{number}-abc"] = {"slots": slots, "busy": busy}

    def end(self, number, state):
        self.queue[number] = state
        self.workers.pop(f"slurm-{number}-abc", None)

    def wait(self, seconds, wanted):
        """Returns the jobs that are then in the queue."""
        rest = {"host": "node", "runs": 0, "last_seen_seconds": 0, "trouble": None}
        for _ in range(seconds):
            workers = [WorkerStatus(id=id, **w, **rest) for id, w in self.workers.items()]
            cluster = ClusterStatus.model_construct(
                workers=workers, backlog=wanted, wanted_slots=wanted
            )
            self.now += 1
            self.scaler.step(self.now, cluster)
        return [n for n, state in self.queue.items() if state.startswith(("PENDING", "RUNNING"))]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_jobs_follow_the_backlog_within_the_bounds_and_outlast_a_dip(site):
    assert (site.wait(100, wanted=0), site.calls) == ([], 0)
    assert site.wait(1, wanted=5) == ["1", "2"]
    assert site.wait(10, wanted=1000) == ["1", "2", "3"]
    site.run("1")
    site.run("2", busy=0)
    assert site.wait(40, wanted=4) == ["1", "2", "3"]
    assert site.wait(40, wanted=4) == ["1"]
    assert (site.drained, site.queue["3"]) == (["2"], "CANCELLED")
    site.run("1", busy=0)
    assert site.wait(80, wanted=0) == []
    assert site.calls <= 18


def test_the_least_number_is_kept_without_work(tmp_path):
    site = Site(tmp_path, min_jobs=1)
    site.wait(1, wanted=0)
    site.run("1", busy=0)
    assert site.wait(200, wanted=0) == ["1"]
    site.end("1", "TIMEOUT")
    assert site.wait(10, wanted=0) == ["2"]
    assert "--drain" in site.said[-2]


def test_a_job_near_its_limit_is_replaced_at_once_if_the_bound_has_room(site):
    site.wait(1, wanted=8)
    site.run("1")
    site.run("2")
    site.run("1", slots=0, busy=1)
    site.run("2", slots=0, busy=1)
    assert site.wait(30, wanted=8) == ["1", "2", "3"]
    site.end("1", "COMPLETED")
    assert site.wait(10, wanted=8) == ["2", "3", "4"]


def test_other_workers_count_unless_they_leave_the_backlog_alone(site):
    site.workers["desk-abc"] = {"slots": 8, "busy": 8}
    assert site.wait(20, wanted=8) == []
    site.workers["desk-abc"]["busy"] = 0
    assert site.wait(20, wanted=8) == ["1", "2"]


def test_no_allocation_is_spent_on_runs_that_the_jobs_do_not_take(site):
    site.wait(1, wanted=4)
    site.run("1", busy=0)
    assert site.wait(400, wanted=4) == []
    assert any("do not take" in line for line in site.said)
    assert site.wait(10, wanted=3) == ["2"]


def test_work_that_comes_just_as_a_job_has_idled_long_enough_keeps_it(site):
    site.wait(1, wanted=4)
    site.run("1", busy=0)
    site.wait(1, wanted=4)
    site.run("1", busy=1)
    site.wait(7, wanted=4)
    site.run("1", busy=0)
    assert site.wait(60, wanted=0) == ["1"]
    assert site.wait(3, wanted=4) == ["1"]


def test_jobs_that_never_work_end_the_command_with_their_log(site, tmp_path):
    site.wait(1, wanted=4)
    site.end("1", "CANCELLED")
    site.wait(10, wanted=4)
    (tmp_path / "4.log").write_text("module: command not found")
    for number in "23":
        site.end(number, "FAILED")
        site.wait(40, wanted=4)
    assert "--jobs-dir" in site.said[-2]
    site.end("4", "FAILED")
    with pytest.raises(ServiceError, match=r"(?s)3 jobs have failed.*command not found"):
        site.wait(10, wanted=4)


def test_a_bad_node_or_a_refusal_only_slows_submissions_once_a_job_has_worked(site):
    site.wait(1, wanted=8)
    site.run("1")
    for _ in range(60):
        for number in site.wait(10, wanted=8)[1:]:
            site.end(number, "FAILED")
    assert 4 < len(site.queue) < 10
    site.refusal = "QOSMaxSubmitJobPerUserLimit"
    site.wait(2000, wanted=8)
    assert sum(site.refusal in line for line in site.said) == 1
    site.refusal = None
    assert len(site.wait(610, wanted=8)) == 2


def test_an_unusual_reason_to_wait_is_told_once_and_an_unknown_job_is_adopted(site):
    site.wait(1, wanted=4)
    site.queue |= {"1": "PENDING PartitionTimeLimit", "77": "PENDING Priority"}
    assert site.wait(30, wanted=8) == ["1", "77"]
    assert [line for line in site.said if "waits" in line] == ["Job 1 waits: PartitionTimeLimit."]


def test_times_are_read_as_slurm_reads_them():
    times = ["90", "90:30", "4:00:00", "2-1", "2-1:30", "0-0:0:9"]
    assert list(map(seconds_of, times)) == [5400, 5430, 14_400, 176_400, 178_200, 9]
    with pytest.raises(ValueError, match="not a time"):
        seconds_of("2h")


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"time": 60}, "no time to work"),
        ({"drain": 3600}, "no time to work"),
        ({"sbatch": ["--array=1-9"]}, "--max-jobs"),
        ({"sbatch": ["-c8"]}, "--cores"),
        ({"sbatch": ["--ntasks", "8"]}, "--cores"),
    ],
)
def test_jobs_that_could_not_work_or_be_followed_are_refused(options, advice):
    plan = {"folder": Path(), "cores": 1, "time": 3600, "sbatch": ["--time-min=9", "-Cbig"]}
    assert "--signal=B:USR1@360" in JobPlan(**plan).options()
    with pytest.raises(ServiceError, match=advice):
        JobPlan(**plan | options)
