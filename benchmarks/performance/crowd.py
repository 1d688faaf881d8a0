"""Do studies that compute at once slow the API, or a project that only needs its workers?"""

from __future__ import annotations

import time
from collections.abc import Iterator

from benchmarks.performance.busy import UNEVEN, constant, on_cluster, warm_up
from benchmarks.performance.measuring import Line, cluster, p99_of
from benchmarks.rig import until

STUDIES = 10
_SLOTS = 16
_COMPUTING = {"search.budget": 40_000, "search.optimizer": "surrogate"}
"""With runs that take no time, such a study does nothing but fit models."""
_BYSTANDER = (
    {
        "search.optimizer": "random",
        "search.replications": 1,
        "search.budget": 600,
        "search.width": 2 * _SLOTS,
    }
    | constant("sigma", 0)
    | constant("mean_seconds", 0.25)
)


def crowd() -> Iterator[Line]:
    """A random search of sleeping runs alone, and then beside ten searches by model."""
    with cluster(1, _SLOTS) as warm:
        client = warm.rig.client
        warm_up(warm, _SLOTS)
        alone = on_cluster(warm, _BYSTANDER, _SLOTS, 0)
        settings = _COMPUTING | constant("mean_seconds", 0)
        others = [client.submit(UNEVEN, settings | {"seed": seed}).id for seed in range(STUDIES)]
        until(lambda: time.sleep(0.2) or all(client.status(each).runs > 150 for each in others))  # type: ignore[func-returns-value]
        with warm.probing(f"/v1/projects/{others[0]}") as delays:
            beside = on_cluster(warm, _BYSTANDER, _SLOTS, 0)
        if ended := [each for each in map(client.status, others) if each.status != "running"]:
            raise RuntimeError(f"a study ended before the measurement did: {ended[0]}")
        peak = warm.master_tree_mb()
    yield p99_of(f"Status route while {STUDIES} studies compute", delays)
    figure = f"{beside / alone:.0%} ({beside:.0%} of the slots' time against {alone:.0%})"
    yield Line("  speed of another project, over its speed alone", figure)
    yield Line("  memory of the master and the studies' processes", f"{peak:.0f} MB")
