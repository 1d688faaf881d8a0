"""Does a study give the same answer while its cluster is being wrecked?

    python -m benchmarks.chaos [--faults 200] [--seed 1] [--budget 150] [--asynchronous]

Projects run one after another under seeded random faults until enough have been struck. Each is
compared, run for run, with the same project on an undisturbed cluster. An asynchronous project has
no such twin, so its books are checked: see `flaws_of`.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import random
import runpy
import signal
import tempfile
import threading
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redis import RedisError

from benchmarks.rig import Process, Rig, until
from scenopt import Client, Run
from scenopt.results import ENDED, Findings
from scenopt_cli import LocalCluster
from scenopt_master.seeds import scenario_seed

LEASE_SECONDS = 1.5

PROJECT = """
name = "chaos"
[simulation]
python = "model:simulate"
[parameters]
x = { type = "float", low = -5, high = 5 }
n = { type = "int", low = 0, high = 20 }
[objective]
minimize = "cost"
[scenarios]
count = 4
variables = ["demand"]
[search]
optimizer = "cmaes"
budget = 150
[aggregation]
method = "kmeans"
"""

MODEL = """
import os, random, subprocess, time

FAULT = os.environ.get("CHAOS_FAULT")
if FAULT == "cannot_load":
    import a_missing_package

def simulate(run):
    if FAULT == "no_package" or FAULT == "no_solver" and run.params["n"] % 2:
        import a_missing_package
    if FAULT == "no_program":
        subprocess.run(["sh", "-c", "a-missing-program"], check=True)
    if FAULT == "no_disk":
        raise OSError("Input/output error")
    time.sleep(random.uniform(0, 2 * float(os.environ.get("CHAOS_DELAY", 0))))
    if run.params["n"] == 13:
        raise ValueError("unlucky")
    demand = run.scenario_seed % 100 / 25
    noise = random.Random(run.seed).gauss(0, 0.3)
    cost = (run.params["x"] - demand) ** 2 + abs(run.params["n"] - 7) + noise
    return {"cost": cost, "demand": demand}
"""
WORKER_FAULTS = ("no_package", "cannot_load", "no_solver", "no_program", "no_disk")


@dataclass(frozen=True)
class Answer:
    """All that must be the same in every execution of a project."""

    findings: dict[str, Any]
    counted: int
    runs: list[str]
    """Every stored run with its outcome, sorted. A run stored twice appears twice."""


def write_project(folder: Path) -> Path:
    """The project that is put through the faults."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "project.toml").write_text(PROJECT)
    (folder / "model.py").write_text(MODEL)
    return folder


def answer_of(client: Client, project: str) -> Answer:
    """Wait for a project and read everything it produced."""
    result = client.wait(project)
    runs = [json.dumps(run.model_dump(exclude={"number"})) for run in client.runs(project)]
    return Answer(result.model_dump(include=set(Findings.model_fields)), result.runs, sorted(runs))


def flaws_of(client: Client, project: str, folder: Path) -> list[str]:
    """What shows that a finished project has lost, repeated or spoilt a run."""
    runs, result, spec = list(client.runs(project)), client.result(project), client.spec(project)
    flaws = []
    if [run.number for run in runs] != list(range(1, result.runs + 1)):
        flaws.append("the count is not that of the stored runs")
    if len({(run.scenario, run.replication, str(run.params)) for run in runs}) < len(runs):
        flaws.append("a run is stored twice")
    # A study that took another path after a crash would leave runs that it never counted.
    searched = Counter(run.scenario for run in runs if run.stage in ("search", "confirmation"))
    if searched != {scenario.id: scenario.runs for scenario in result.scenarios}:
        flaws.append("the searches have not used exactly the runs that are stored")
    model: dict[str, Any] = runpy.run_path(str(folder / "model.py"))
    for run in runs:
        seed = scenario_seed(spec["seed"], run.scenario)
        try:
            right = model["simulate"](
                Run(run.params, scenario={}, scenario_seed=seed, seed=run.seed)
            )
        except ValueError:
            right = None
        if run.results != right:
            flaws.append(
                f"run {run.number} has {run.results or run.error}, and should have {right}"
            )
    return [f"project {project}: {flaw}" for flaw in flaws]


class Wrecker:
    """Starts a cluster on a rig, and strikes it. Whatever it kills, it starts again."""

    FAULTS = (
        "kill_worker",
        "terminate_worker",
        "freeze_worker",
        "kill_master",
        "flush_redis",
        "restart_redis",
        "fail_redis_over",
        "add_faulty_worker",
        "damage_cache",
    )

    def __init__(self, rig: Rig, seed: int, delay: float, workers: int = 3) -> None:
        self.struck: Counter[str] = Counter()
        self.stages: Counter[str] = Counter()
        """What the projects were doing when they were struck."""
        self._rig = rig
        self._random = random.Random(seed)
        self._delay = delay
        self._deck: list[str] = []
        rig.settings["lease_seconds"] = LEASE_SECONDS
        self._workers = [self._start_worker() for _ in range(workers)]
        self._master = rig.start_master()
        self._redis = rig.start_redis()
        self._standby = rig.start_standby()
        self._faulty: Process | None = None

    def strike(self, project: str) -> bool:
        """One fault at a random moment, unless the project has ended. Every kind comes in turn."""
        client = self._rig.client
        # Now and then a fault lands on the recovery from the last one, without waiting for runs.
        if self._random.random() < 0.6:
            before = client.status(project).runs

            def has_moved() -> bool:
                time.sleep(0.1)
                return (now := client.status(project)).runs > before or now.status in ENDED

            until(has_moved, 120)
        if (status := client.status(project)).status in ENDED:
            return False
        time.sleep(self._random.uniform(0, 0.2))
        self.stages[status.progress.stage] += 1
        self._deck = self._deck or self._random.sample(self.FAULTS, len(self.FAULTS))
        fault = self._deck.pop()
        getattr(self, fault)()
        self.struck[fault] += 1
        return True

    def kill_worker(self) -> None:
        """SIGKILL, as when a machine is pre-empted."""
        self._rig.kill(self._replace_worker())

    def terminate_worker(self) -> None:
        """SIGTERM, as when a cluster is scaled down."""
        self._replace_worker().terminate()

    def freeze_worker(self) -> None:
        """Stop a worker and its simulations past their lease, then let them post."""
        worker = self._random.choice(self._workers)
        Rig.signal_tree(worker, signal.SIGSTOP)
        threading.Timer(2 * LEASE_SECONDS, Rig.signal_tree, [worker, signal.SIGCONT]).start()

    def kill_master(self) -> None:
        """SIGKILL the master. Sometimes the next one dies too, while it is starting."""
        for pause in [self._random.uniform(0, 1.5)] * (self._random.random() < 0.3) + [0]:
            self._rig.kill(self._master)
            self._master = self._rig.start_master()
            time.sleep(pause)

    def flush_redis(self) -> None:
        """Empty Redis under everyone's feet."""
        until(self._flush)

    def restart_redis(self) -> None:
        """SIGKILL Redis, which comes back empty."""
        self._rig.kill(self._redis)
        self._redis = self._rig.start_redis()

    def fail_redis_over(self) -> None:
        """The replica takes over. The old primary keeps its connections, and answers READONLY."""
        self._rig.demote()
        time.sleep(self._random.uniform(0, 0.3))
        self._rig.promote()
        self._redis, self._standby = self._standby, self._redis

    def add_faulty_worker(self) -> None:
        """A worker joins on which the model fails, in place of the last such worker."""
        if self._faulty:
            self._rig.kill(self._faulty)
        turn = self.struck["add_faulty_worker"] % len(WORKER_FAULTS)
        self._faulty = self._start_worker(WORKER_FAULTS[turn])

    def damage_cache(self) -> None:
        """The workers' copy of the model is altered to give wrong results, emptied or deleted."""
        text = self._random.choice([MODEL.replace("- 7", "- 9"), "", None])
        for path in (self._rig.folder / "cache" / "bundles").glob("*/model.py"):
            with contextlib.suppress(FileNotFoundError):
                path.unlink() if text is None else path.write_text(text)

    def _flush(self) -> bool:
        try:
            return bool(self._rig.redis.flushall())
        except RedisError:
            return False

    def _replace_worker(self) -> Process:
        self._workers.append(self._start_worker())
        return self._workers.pop(self._random.randrange(len(self._workers) - 1))

    def _start_worker(self, fault: str = "") -> Process:
        variables = ["env", f"CHAOS_DELAY={self._delay}", f"CHAOS_FAULT={fault}"]
        return self._rig.start_worker(2, variables)


def main() -> None:
    """Strike until the count is reached, and say whether any answer differed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--budget", type=int, default=150, help="Runs for each scenario.")
    parser.add_argument("--asynchronous", action="store_true")
    arguments = parser.parse_args()
    started = time.monotonic()
    answers: list[Answer] = []
    flaws: list[str] = []

    def settings(number: int) -> dict[str, Any]:
        given = {"seed": 1000 * arguments.seed + number, "search.budget": arguments.budget}
        return given | ({"search.asynchronous": True} if arguments.asynchronous else {})

    with tempfile.TemporaryDirectory() as scratch:
        project = write_project(Path(scratch, "project"))
        with Rig(Path(scratch, "rig")) as rig:
            wrecker = Wrecker(rig, arguments.seed, delay=0.1)
            while wrecker.struck.total() < arguments.faults:
                submitted = rig.client.submit(project, settings(len(answers))).id
                while wrecker.struck.total() < arguments.faults and wrecker.strike(submitted):
                    pass
                answers.append(answer_of(rig.client, submitted))
                flaws += flaws_of(rig.client, submitted, project)
                print(f"{len(answers)} projects, {wrecker.struck.total()} faults", flush=True)
            set_aside, mended = (rig.log.count(sign) for sign in ("is set aside", "fetched again"))
        if not arguments.asynchronous:
            with LocalCluster(workers=1) as calm:
                for number, answer in enumerate(answers):
                    twin = calm.client.submit(project, settings(number)).id
                    if answer != answer_of(calm.client, twin):
                        flaws.append(f"project {number} differs from its undisturbed twin")
    print(", ".join(f"{count} {fault}" for fault, count in sorted(wrecker.struck.items())))
    print(", ".join(f"{count} during {stage}" for stage, count in wrecker.stages.items()))
    print(
        f"Workers were set aside {set_aside} times, and cached files fetched again {mended} times."
    )
    print(
        f"{wrecker.struck.total()} faults in {time.monotonic() - started:.0f} s over "
        f"{len(answers)} projects and {sum(answer.counted for answer in answers):,} runs: "
        + ("; ".join(flaws) or "nothing is wrong")
    )
    raise SystemExit(bool(flaws))


if __name__ == "__main__":
    main()
