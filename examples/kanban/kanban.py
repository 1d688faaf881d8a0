"""A production line with eight buffer slots, or kanban cards, to share among five queues.

The line is from section 5 of Martinelli, Nicosia and Valigi (2000).
"""

from functools import cache
from pathlib import Path

import numpy as np
from kanban_inputs import Inputs
from kanban_network import Network
from kanban_path import SamplePath
from kanban_plant import DeadlockError, Plant

from scenopt import Run

FOLDER = Path(__file__).parent
LINE = Network.load(FOLDER / "line.toml")
FORK = "2"
"""The queue whose routing is the product mix."""
BRANCHES = list(LINE.queues[LINE.number[FORK]].next)

WARM_UP = 100
CUSTOMERS = 2000


def simulate(run: Run) -> dict[str, float]:
    """The throughput of one allocation under one product mix."""
    mix = run.scenario or draw_mix(run.scenario_seed)
    plant = Plant(line_with(mix), run.params["buffers"], run.seed)
    try:
        plant.serve(WARM_UP)
        return {"throughput": plant.serve(CUSTOMERS)} | mix
    except DeadlockError:
        return {"infeasible": True}


def reconstruct(run: Run) -> dict[str, float]:
    """The throughput that an allocation would have had while a trace was recorded."""
    path = SamplePath(LINE, run.params["buffers"])
    throughput = path.follow(_trace(run.scenario["trace"]))
    return {"throughput": throughput, "customers": path.departures}


def draw_mix(scenario_seed: int) -> dict[str, float]:
    """The share of parts that goes to each branch. One branch often takes most of them."""
    shares = np.random.default_rng(scenario_seed).dirichlet([0.7] * len(BRANCHES))
    return {f"to_{branch}": share for branch, share in zip(BRANCHES, shares.tolist(), strict=True)}


def observed_mix(observed: Inputs) -> dict[str, float]:
    """The mix in a recording, as the conditions that a policy asks for."""
    routes = observed.routes[LINE.number[FORK]]
    return {f"to_{branch}": float(np.mean(routes == LINE.number[branch])) for branch in BRANCHES}


def line_with(mix: dict[str, float]) -> Network:
    """The line under a product mix."""
    return LINE.rerouted(FORK, {branch: mix[f"to_{branch}"] for branch in BRANCHES})


@cache
def _trace(name: str) -> Inputs:
    return Inputs.load(LINE, FOLDER / name)
