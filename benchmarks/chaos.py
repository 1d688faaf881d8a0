"""Does a study give the same answer while its cluster is being wrecked?

    python -m benchmarks.chaos [--faults 200] [--seed 1]

Projects run one after another under seeded random faults until enough have been struck. Each is
compared, run for run, with the same project on an undisturbed cluster.
"""

from __future__ import annotations

import argparse
import json
import random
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
from scenopt import Client
from scenopt.results import ENDED, Findings
from scenopt_cli import LocalCluster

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
count = 6
variables = ["demand"]
[search]
budget = 200
"""

MODEL = """
import os, random, time

def simulate(run):
    time.sleep(random.uniform(0, 2 * float(os.environ.get("CHAOS_DELAY", 0))))
    if run.params["n"] == 13:
        raise ValueError("unlucky")
    demand = run.scenario_seed % 100 / 25
    cost = (run.params["x"] - demand) ** 2 + abs(run.params["n"] - 7) + run.rng.normal(0, 0.3)
    return {"cost": cost, "demand": demand}
"""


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


class Wrecker:
    """Starts a cluster on a rig, and strikes it. Whatever it kills, it starts again."""

    FAULTS = (
        "kill_worker",
        "terminate_worker",
        "freeze_worker",
        "kill_master",
        "flush_redis",
        "restart_redis",
    )

    def __init__(self, rig: Rig, seed: int, delay: float, workers: int = 3) -> None:
        self.struck: Counter[str] = Counter()
        self._rig = rig
        self._random = random.Random(seed)
        self._delay = delay
        self._deck: list[str] = []
        rig.settings["lease_seconds"] = LEASE_SECONDS
        self._workers = [self._start_worker() for _ in range(workers)]
        self._master = rig.start_master()
        self._redis = rig.start_redis()

    def strike(self, project: str) -> bool:
        """One fault at a random moment, unless the project has ended. Every kind comes in turn."""
        client = self._rig.client
        # Now and then a fault lands on the recovery from the last one, without waiting for runs.
        if self._random.random() < 0.6:
            before = client.status(project).runs
            until(lambda: (now := client.status(project)).runs > before or now.status in ENDED, 120)
        if client.status(project).status in ENDED:
            return False
        time.sleep(self._random.uniform(0, 0.2))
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

    def _flush(self) -> bool:
        try:
            return bool(self._rig.redis.flushall())
        except RedisError:
            return False

    def _replace_worker(self) -> Process:
        self._workers.append(self._start_worker())
        return self._workers.pop(self._random.randrange(len(self._workers) - 1))

    def _start_worker(self) -> Process:
        return self._rig.start_worker(2, ["env", f"CHAOS_DELAY={self._delay}"])


def main() -> None:
    """Strike until the count is reached, and say whether any answer differed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    started = time.monotonic()
    answers: list[Answer] = []
    with tempfile.TemporaryDirectory() as scratch:
        project = write_project(Path(scratch, "project"))
        with Rig(Path(scratch, "rig")) as rig:
            wrecker = Wrecker(rig, arguments.seed, delay=0.02)
            while wrecker.struck.total() < arguments.faults:
                submitted = rig.client.submit(project, {"seed": len(answers)}).id
                while wrecker.strike(submitted):
                    pass
                answers.append(answer_of(rig.client, submitted))
                print(f"{len(answers)} projects, {wrecker.struck.total()} faults", flush=True)
        with LocalCluster(workers=1) as calm:
            ids = [calm.client.submit(project, {"seed": n}).id for n in range(len(answers))]
            expected = [answer_of(calm.client, project_id) for project_id in ids]
    differing = sum(got != wanted for got, wanted in zip(answers, expected, strict=True))
    print(", ".join(f"{count} {fault}" for fault, count in sorted(wrecker.struck.items())))
    print(
        f"{wrecker.struck.total()} faults in {time.monotonic() - started:.0f} s over "
        f"{len(answers)} projects and {sum(answer.counted for answer in answers):,} runs: "
        f"{differing} projects differ from their undisturbed twins"
    )
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
