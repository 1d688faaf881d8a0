"""Permutations, conditional parameters and ordered choices, each against the way round it.

python -m benchmarks.search.kinds [--seeds FROM TO] [--ways WAY...] [--policy] [CASE...]

A figure is the mean over the seeds of the recommendation's true cost above the best known, in
percent. Each seed makes another instance. For orders, the best known comes from iterated local
search on the true cost. A case of orders is a family and any number of items, such as tour-50.
"""

from __future__ import annotations

import argparse
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.experiments.studies import findings_of
from scenopt import Policy, Run
from scenopt.space import Floats, orders
from scenopt.space.orders import Ints
from scenopt.spec import Params

Table = dict[str, Any]
Cost = Callable[[Ints, np.random.Generator | None], Floats]
"""Of (orders, items): in one run, or without a generator the true mean."""
_DAYS = 64


def _luck(rng: np.random.Generator | None, shape: tuple[int, ...], spread: float) -> Floats:
    """Lognormal factors with a mean of 1."""
    return np.ones(shape) if rng is None else rng.lognormal(-(spread**2) / 2, spread, shape)


def jobs(_: np.random.Generator, size: int) -> Cost:
    """The total flow time of eight jobs on one machine, without noise. The least is 130."""
    lengths = np.array([7.0, 2, 9, 4, 1, 6, 3, 8])[:size]
    return lambda order, _: lengths[order].cumsum(axis=1).sum(axis=1)


def tour(rng: np.random.Generator, size: int) -> Cost:
    """A closed tour of random stops. Each leg's time varies by 30% from run to run."""
    stops = rng.random((size, 2))
    legs = np.linalg.norm(stops[:, None] - stops, axis=2)
    return lambda order, day: (legs * _luck(day, legs.shape, 0.3))[
        order, np.roll(order, 1, axis=1)
    ].sum(axis=1)


def setups(rng: np.random.Generator, size: int) -> Cost:
    """Weighted completion times, with set-up times that depend on the job before."""
    lengths, weights = rng.uniform(1, 10, (2, size))
    changes = rng.uniform(0, 8, (size, size))

    def cost(order: Ints, day: np.random.Generator | None) -> Floats:
        times = (lengths * _luck(day, (size,), 0.3))[order]
        times[:, 1:] += changes[order[:, :-1], order[:, 1:]]
        return np.asarray((times.cumsum(axis=1) * weights[order]).sum(axis=1))

    return cost


def tardiness(rng: np.random.Generator, size: int) -> Cost:
    """Weighted tardiness on one machine, on one of some days with other processing times."""
    lengths, weights = rng.uniform(1, 10, (2, size))
    due = rng.uniform(0.1, 0.7, size) * lengths.sum()
    days = lengths * _luck(rng, (_DAYS, size), 0.3)

    def cost(order: Ints, day: np.random.Generator | None) -> Floats:
        ends = (days if day is None else days[[day.integers(_DAYS)]])[:, order].cumsum(axis=2)
        return np.asarray((np.maximum(ends - due[order], 0) * weights[order]).sum(axis=2).mean(0))

    return cost


def layout(rng: np.random.Generator, size: int) -> Cost:
    """Quadratic assignment: machines to places, with sparse flows that vary by 30%."""
    places = rng.random((size, 2))
    apart = np.abs(places[:, None] - places).sum(axis=2)
    flows = rng.exponential(1, (size, size)) * (rng.random((size, size)) < 0.25)
    return lambda order, day: (
        (flows * _luck(day, flows.shape, 0.3))[order[:, :, None], order[:, None]] * apart
    ).sum(axis=(1, 2))


def staffing(rng: np.random.Generator, size: int) -> Cost:
    """Linear assignment: people to tasks, with times that vary by 30%."""
    times = rng.uniform(1, 10, (size, size))
    return lambda order, day: (times * _luck(day, times.shape, 0.3))[order, np.arange(size)].sum(1)


def least_cost(cost: Cost, size: int, rng: np.random.Generator) -> float:
    """By iterated local search."""
    moves, best, least = orders.neighbouring_moves(size), rng.permutation(size), np.inf
    order, latest = best, np.inf
    for _ in range(200_000 // len(moves) // (1 + 7 * (size <= 10))):
        costs = cost(order[moves], None)
        if costs.min() < latest:
            order, latest = order[moves[costs.argmin()]], costs.min()
            best, least = (order, latest) if latest < least else (best, least)
        else:
            order, latest = best, np.inf
            for move in orders.random_moves(rng, 4, size):
                order = order[move]
    return float(least)


@dataclass(frozen=True)
class Instance:
    """A problem, written with the kind of parameter and the way round it."""

    parameters: Table
    round_it: Table
    run: Callable[[Params, np.random.Generator | None], float]
    least: float


FAMILIES = {each.__name__: each for each in (jobs, tour, setups, tardiness, layout, staffing)}


def _written(size: int) -> tuple[Table, Table]:
    """The way round a permutation is random keys: a float for each item, which the model sorts."""
    order = {"type": "permutation", "values": list(range(size))}
    return {"order": order}, {"keys": {"type": "float", "low": 0, "high": 1, "size": size}}


def _order_in(params: Params) -> Ints:
    return np.array([params["order"] if "order" in params else np.argsort(params["keys"])])


def ordering(family: str, size: int, rng: np.random.Generator) -> Instance:
    """An instance of one of `FAMILIES`."""
    cost = FAMILIES[family](rng, size)

    def run(params: Params, day: np.random.Generator | None) -> float:
        return float(cost(_order_in(params), day)[0])

    return Instance(*_written(size), run, least_cost(cost, size, rng))


def _own_noise(params: Any, day: np.random.Generator | None, deviation: float) -> float:
    if day is None:
        return 0.0
    seed = [int(day.integers(2**31)), zlib.crc32(repr(params).encode())]
    return float(np.random.default_rng(seed).normal(0, deviation))


def pipes(rng: np.random.Generator) -> Instance:
    """Six pipes from eight sizes: price against friction. The way round is `ordered = false`."""
    sizes, flows = np.array([80, 100, 125, 150, 200, 250, 300, 400]), rng.uniform(1, 3, 6)

    def costs(chosen: Floats) -> Floats:
        return np.asarray(chosen / 100 + flows**3 * (100 / chosen) ** 2)

    def run(params: Params, day: np.random.Generator | None) -> float:
        return float(costs(np.array(params["pipe"])).sum()) + _own_noise(params, day, 0.5)

    pipe = {"type": "choice", "values": sizes.tolist(), "size": 6}
    least = costs(sizes[:, None]).min(axis=0).sum()
    return Instance({"pipe": pipe}, {"pipe": pipe | {"ordered": False}}, run, float(least))


def modes(rng: np.random.Generator) -> Instance:
    """Four modes, each with two floats of its own. The way round is to leave out `when`."""
    names, centres = list("abcd"), rng.uniform(0.1, 0.9, (4, 2))
    floors = 10 + rng.permutation(4)

    def run(params: Params, day: np.random.Generator | None) -> float:
        at, own = names.index(params["mode"]), params[params["mode"]]
        return float(floors[at] + 10 * ((own - centres[at]) ** 2).sum()) + _own_noise(own, day, 0.3)

    mode = {"mode": {"type": "choice", "values": names}}
    pair = {"type": "float", "low": 0, "high": 1, "size": 2}
    conditional = {name: pair | {"when": f"mode == '{name}'"} for name in names}
    return Instance(mode | conditional, mode | dict.fromkeys(names, pair), run, 10.0)


OTHERS = {"pipes": pipes, "modes": modes}
CASES = ["jobs-8", "tour-20", "setups-15", "tardiness-15", "layout-12", "staffing-12", *OTHERS]
WAYS: dict[str, tuple[bool, Table]] = {
    "auto": (False, {}),
    "light": (False, {"options": {"effort": "light"}}),
    "round-auto": (True, {}),
    "round-optuna": (True, {"optimizer": "optuna"}),
}
"""Whether each goes round the kind of parameter, and its `[search]`. Any optimizer's name works."""


@cache
def _instance(case: str, seed: int) -> Instance:
    name, _, size = case.partition("-")
    rng = np.random.default_rng(seed)
    return ordering(name, int(size), rng) if size else OTHERS[name](rng)


def gap(case: str, way: str, budget: int, seed: int) -> float:
    """The true cost of what is recommended, in percent above the best known."""
    instance = _instance(case, seed)
    round_it, search = WAYS.get(way, (False, {"optimizer": way}))
    parameters = instance.round_it if round_it else instance.parameters
    document = {"seed": seed, "parameters": parameters, "search": search | {"budget": budget}}

    def simulate(run: Run) -> Table:
        return {"y": instance.run(run.params, run.rng)}

    best = findings_of(document, simulate).scenarios[0].best
    assert best
    return 100 * (instance.run(best.params, None) / instance.least - 1)


def policy_gap(case: str, way: str, budget: int, seed: int) -> float:
    """The same for a policy over 12 scenarios, whose one condition blends two instances."""
    name, _, items = case.partition("-")
    family, size, rng = FAMILIES[name], int(items), np.random.default_rng(seed)
    calm, rush = family(rng, size), family(rng, size)

    def blend(share: float) -> Cost:
        return lambda order, day: (1 - share) * calm(order, day) + share * rush(order, day)

    def cost(params: Params, share: float, day: np.random.Generator | None) -> float:
        return float(blend(share)(_order_in(params), day)[0])

    round_it, search = WAYS.get(way, (False, {"optimizer": way}))
    document = {
        "seed": seed,
        "parameters": _written(size)[round_it],
        "scenarios": {"count": 12, "ranges": {"rush": {"type": "float", "low": 0, "high": 1}}},
        "search": search | {"budget": budget},
    }
    found = findings_of(
        document, lambda run: {"y": cost(run.params, run.scenario["rush"], run.rng)}
    )
    assert found.policy
    policy, shares = Policy(found.policy), (np.arange(6) + 0.5) / 6
    costs = [cost(policy.decide({"rush": share}), share, None) for share in shares.tolist()]
    return 100 * (sum(costs) / sum(least_cost(blend(share), size, rng) for share in shares) - 1)


def main() -> None:
    """Print a line for each case and way: the mean gap, the CPU time, and each seed's gap."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1010))
    parser.add_argument("--ways", nargs="+", default=list(WAYS))
    parser.add_argument("--budget", type=int)
    parser.add_argument("--policy", action="store_true", help="learn policies for cases of orders")
    given = parser.parse_args()
    measure = policy_gap if given.policy else gap
    for case in given.cases:
        budget = given.budget or (150 if case in OTHERS or given.policy else 500)
        for way in given.ways:
            began = time.process_time()
            gaps = [measure(case, way, budget, seed) for seed in range(*given.seeds)]
            seconds = (time.process_time() - began) / len(gaps)
            shown = " ".join(f"{each:.1f}" for each in gaps)
            print(f"{case:13}{way:13}{np.mean(gaps):6.2f}% {seconds:5.1f} s  {shown}", flush=True)


if __name__ == "__main__":
    main()
