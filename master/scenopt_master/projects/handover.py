"""What becomes of the runs in progress when a project is changed.

Those that the changed project still admits go on. The new study begins once they are in, so that
they are part of its history: its revision is stored with an `after_run` that counts them already.
"""

from __future__ import annotations

import time
from collections.abc import Sequence

import orjson

from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.evaluator.ledger import Ledger
from scenopt_master.evaluator.workloads import OpenWorkload

_LEAST_SECONDS = 1.0


def still_wanted(begun: Sequence[OpenWorkload], spec: ProjectSpec) -> list[OpenWorkload]:
    """The workloads whose candidates all lie in the changed project's space."""
    if spec.search.stop or not begun:
        return []
    space = Space.of(spec)
    return [
        workload
        for workload in begun
        if all(space.admit(orjson.loads(p)) for p in {run.params for run in workload.runs})
    ]


def worth_waiting(ledger: Ledger, kept: Sequence[OpenWorkload], waited: float) -> bool:
    """Whether the new study should wait on: until idle slots have lost what the runs have cost."""
    if not ledger.unfinished:
        return False
    # A run that has taken far longer than any other may never end.
    usage, now = ledger.usage, time.monotonic()
    if usage.longest and all(now - it.since > 3 * usage.longest + _LEAST_SECONDS for it in kept):
        return False
    idle = ledger.crew.seats - ledger.unfinished
    invested = sum(max(now - workload.since, waited) for workload in kept)
    return waited < _LEAST_SECONDS or idle * waited <= invested
