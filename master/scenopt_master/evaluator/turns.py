"""Whose runs go to the queue next.

The queue is kept short, about one waiting workload for each slot, so that the choice is made
late and a new project gets the next free worker.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from scenopt_master.evaluator.ledger import Ledger, OpenRun
from scenopt_master.evaluator.sizing import MOST_BYTES

PATIENCE_SECONDS = 0.03
"""How long a study may take over its next requests before a part-filled workload goes anyway."""
SUSPECT_AFTER = 3
"""A run that has seen this many workers vanish travels alone, so that it takes no other along."""


def take_turns(
    ledgers: Sequence[Ledger], slots: int, target_seconds: float
) -> list[tuple[Ledger, list[OpenRun], bool]]:
    """Take runs from backlogs. Returns each new workload, and whether it may jump the queue."""
    active = [ledger for ledger in ledgers if ledger.project.status == "running"]
    opened = {ledger: ledger.workloads for ledger in active}
    total = sum(ledger.workloads for ledger in ledgers)
    fair_share = math.ceil(slots / max(len(active), 1))
    wanting = [ledger for ledger in active if ledger.backlog]
    cuts = []
    while wanting:
        ledger = min(wanting, key=lambda it: (it.served + opened[it] * target_seconds, opened[it]))
        size = ledger.pace.size(ledger.unfinished, slots, target_seconds)
        owed = len(active) > 1 and opened[ledger] < fair_share
        # A part-filled workload is for a slot that would otherwise idle, and is not about to fill.
        filling = time.monotonic() - (ledger.thinking_since or -math.inf) < PATIENCE_SECONDS
        full = len(ledger.backlog) >= size
        worthwhile = total < 2 * slots if full else total < slots and not filling
        if ledger.backlog and (owed or worthwhile):
            behind = any(it.served >= ledger.served for it in active if it is not ledger)
            cuts.append((ledger, _take(ledger, size), owed and behind))
            opened[ledger] += 1
            total += 1
        else:
            wanting.remove(ledger)
    return cuts


def _take(ledger: Ledger, size: int) -> list[OpenRun]:
    backlog = ledger.backlog
    runs = [backlog.popleft()]
    if runs[0].losses < SUSPECT_AFTER:
        for _ in range(min(size - 1, len(backlog), MOST_BYTES // len(runs[0].params))):
            runs.append(backlog.popleft())
    return runs
