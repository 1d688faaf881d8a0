import asyncio
import tomllib

import numpy as np
import pytest
from scipy import stats
from sring_exact import exact_waiting_sites
from sring_model import ORDERS, Ring, controller, operate, simulate

from benchmarks.direct import DirectLab
from benchmarks.papers import EXAMPLES
from scenopt import Run
from scenopt.spec import ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.search import search

GREEDY = {"policy": "greedy"}
BALANCE = {"policy": "balance"}
PERCEPTRON = {"weights": [0.3, 0.1, 0.0, -0.6, 0.5, -0.3, -0.2, 0.4, 0.1, 0.6, -0.9, 0.2]}


def averages(ring, params, seed=1):
    return operate(ring, controller(ring.sites, params), np.random.default_rng(seed))


def exact(ring, params):
    return exact_waiting_sites(ring, controller(ring.sites, params))


def test_the_chain_gives_the_papers_example():
    assert exact(Ring(0.3, sites=3, cars=2), GREEDY) == pytest.approx(0.232538, abs=5e-7)


@pytest.mark.parametrize("p", [0.0, 0.1, 0.5, 0.9, 1.0])
def test_the_chain_gives_the_papers_formula(p):
    formula = 3 * p**2 / (p**4 - p**3 + 2 * p**2 + 1)
    assert exact(Ring(p, sites=3, cars=2), GREEDY) == pytest.approx(formula, abs=1e-9)


@pytest.mark.parametrize("order", ["sequential", "random"])
@pytest.mark.parametrize(
    ("sites", "params"),
    [(3, GREEDY), (6, GREEDY), (6, BALANCE), (6, {"policy": "random"}), (6, PERCEPTRON)],
)
def test_the_simulation_agrees_with_the_chain(sites, params, order):
    ring = Ring(0.3, sites=sites, cars=2, order=order, steps=100_000)
    samples = [averages(ring, params, seed)[0] for seed in range(10)]
    assert stats.ttest_1samp(samples, exact(ring, params)).pvalue > 0.01
    assert stats.sem(samples) < 0.01


def test_a_perceptron_of_ones_is_the_greedy_policy():
    ring = Ring(0.3)
    always = {"policy": "random", "chance": 1}
    assert averages(ring, {"weights": [1.0] * 40}) == averages(ring, GREEDY)
    assert averages(ring, always) == averages(ring, GREEDY)


def test_balance_beats_greedy_beats_random_at_medium_load():
    ring = Ring(0.3, steps=200_000)
    balance, greedy, random = (
        averages(ring, p)[0] for p in (BALANCE, GREEDY, {"policy": "random"})
    )
    assert balance + 0.3 < greedy < random - 0.3


def test_the_papers_evolution_strategy_finds_a_perceptron_that_beats_greedy():
    spec = ProjectSpec.parse(tomllib.loads((EXAMPLES / "sring" / "paper.toml").read_text()))
    found = asyncio.run(search(spec, DirectLab(spec, simulate), scenarios_of(spec), budget=6000))
    ring = Ring(0.3, steps=200_000)
    assert averages(ring, found.result.best.params)[0] < averages(ring, GREEDY)[0] - 0.3


def test_in_a_quasi_parallel_cycle_no_car_follows_into_a_site_just_left():
    # These cars serve only when blocked. Of two on three sites, one is blocked in each cycle, and
    # the site that it clears stays empty until the next: two sites in three have a customer.
    never = {"policy": "random", "chance": 0}
    ring = Ring(1.0, sites=3, cars=2, order="quasi-parallel", steps=30_000)
    assert averages(ring, never)[0] == pytest.approx(2.0, abs=0.001)
    # In sequence, the car behind finds its way free unless the scan reaches it first.
    assert averages(Ring(1.0, sites=3, cars=2, steps=30_000), never)[0] > 2.2


def test_the_update_order_changes_little_at_medium_load():
    sequential, *others = (averages(Ring(0.3, order=o, steps=200_000), GREEDY)[0] for o in ORDERS)
    assert others == pytest.approx([sequential] * 2, rel=0.1)
    assert len({sequential, *others}) == 3


def test_cars_that_never_fill_behave_as_unlimited_ones():
    assert averages(Ring(0.3, capacity=10_000), BALANCE) == averages(Ring(0.3), BALANCE)


def test_queues_grow_without_end_only_beyond_what_the_cars_can_carry():
    def growth(p):
        short, long = (Ring(p, capacity=5, steps=steps) for steps in (50_000, 200_000))
        return averages(long, GREEDY)[1] / averages(short, GREEDY)[1]

    assert growth(0.05) == pytest.approx(1, abs=0.15)
    assert growth(0.5) == pytest.approx(4, abs=0.15)


def test_a_scenario_draws_its_arrival_rate_unless_it_names_one():
    def rate(**run):
        return simulate(Run(GREEDY, **run))["arrival_rate"]

    assert rate(scenario_seed=1, seed=1) == rate(scenario_seed=1, seed=2) != rate(scenario_seed=2)
    assert rate(scenario={"arrival_rate": 0.7}) == 0.7


@pytest.mark.parametrize(
    ("params", "scenario", "message"),
    [
        ({"weights": [1.0] * 40}, {"sites": 10}, "10 sites need 20 weights, not 40"),
        ({"policy": "lazy"}, {}, "policy should be"),
        (GREEDY, {"cars": 20}, "1 to 19 cars"),
        (GREEDY, {"arrival_rate": 3}, "is a probability"),
        (GREEDY, {"order": "parallel"}, "order should be one of"),
        (GREEDY, {"capacity": -1}, "capacity"),
    ],
)
def test_impossible_input_is_named(params, scenario, message):
    with pytest.raises(ValueError, match=message):
        simulate(Run(params, scenario=scenario))


@pytest.mark.parametrize(
    ("ring", "message"),
    [(Ring(0.3), "states"), (Ring(0.3, sites=3, cars=2, capacity=4), "unlimited capacity")],
)
def test_the_chain_refuses_what_it_cannot_solve(ring, message):
    with pytest.raises(ValueError, match=message):
        exact(ring, GREEDY)
