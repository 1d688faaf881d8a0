"""The genetic algorithm, PBIL, the evolution strategy, CMA-ES and NSGA-II."""

import numpy as np
import pytest

from scenopt.errors import ProjectError
from scenopt.space import Space
from scenopt_master.optimizers import registry
from scenopt_master.optimizers.nsga2 import crowding_distances, front_numbers
from scenopt_master.optimizers.pbil import BinaryCode

INTS = {"type": "int", "low": 0, "high": 100, "size": 4}
REALS = {"type": "float", "low": -5, "high": 5, "size": 4}


def total(x):
    return float(x.sum())


def sphere(x):
    return float(x @ x)


def test_genetic_parents_are_chosen_in_proportion_to_fitness(stepped):
    starts = [[value] * 4 for value in (0, 50, 100)] * 1000
    options = {"population": 3000, "mutation_probability": 0}
    children = stepped("genetic", INTS, total, options, starts=starts).steps(2)[1].values
    shares = [(children == value).mean() for value in (0, 50, 100)]
    assert shares == pytest.approx([2 / 3, 1 / 3, 0], abs=0.03)
    # Two unlike parents, 4 times in 9, give a mixed child unless one gives all four genes.
    assert (np.ptp(children, axis=1) > 0).mean() == pytest.approx(4 / 9 * 7 / 8, abs=0.03)


def test_the_genetic_mutation_of_the_thesis_is_one_step_in_a_tenth_of_the_genes(stepped):
    options = {"population": 1000, "stride": 0}
    children = stepped("genetic", INTS, total, options, starts=[[50] * 4] * 1000).steps(2)[1].values
    assert set(children.ravel()) == {49, 50, 51}
    assert (children != 50).mean() == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("name", ["genetic", "pbil", "cmaes"])
@pytest.mark.parametrize("fresh", [False, True])
def test_generations_share_their_seeds_unless_fresh_ones_are_asked_for(stepped, name, fresh):
    steps = stepped(name, REALS, sphere, {"fresh_seeds": fresh}).steps(3)
    assert len({int(step.replications[0]) for step in steps}) == (3 if fresh else 1)


def test_pbil_moves_its_probabilities_towards_the_best_string_by_the_learning_rate(stepped):
    options = {"learning_rate": 0.3, "mutation_probability": 0}
    search = stepped("pbil", {**INTS, "high": 1023, "size": 2}, total, options)
    first = search.steps(2)[0]
    bits = [int(bit) for x in first.values[first.loss.argmin()] for bit in f"{x:010b}"]
    assert search.optimizer.probabilities == pytest.approx(0.5 * 0.7 + 0.3 * np.array(bits))


def test_pbil_mutation_shifts_each_probability_towards_zero_or_one(stepped):
    options = {"learning_rate": 1e-12, "mutation_probability": 1, "mutation_shift": 0.05}
    search = stepped("pbil", INTS, total, options)
    search.steps(2)
    assert set(search.optimizer.probabilities.round(6)) == {0.475, 0.525}


def test_pbil_stops_at_convergence_or_after_its_generations_unless_it_restarts(stepped):
    converging = stepped("pbil", INTS, total, {"restart": False, "mutation_probability": 0})
    assert 10 < len(converging.steps(200)) < 200
    assert np.abs(converging.optimizer.probabilities - 0.5).min() > 0.45
    assert len(stepped("pbil", INTS, total, {"restart": False, "generations": 5}).steps(9)) == 5
    assert len(stepped("pbil", INTS, total, {"generations": 5}).steps(9)) == 9


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("high", [2, 5, 16, 101])
def test_every_value_has_a_binary_code(spec_for, high, log):
    space = Space.of(spec_for("pbil", {"x": {"type": "int", "low": 1, "high": high, "log": log}}))
    code, points = BinaryCode(space, 10), space.candidates()
    assert space.decode(code.decode(code.encode(points))) == space.decode(points)


def test_a_plus_strategy_runs_its_best_parents_again_on_new_seeds(stepped):
    options = {"parents": 10, "offspring": 50}
    _, second, third = stepped("evolution_strategy", REALS, sphere, options).steps(3)
    assert len(third.values) == 60
    assert (third.values[:10] == second.values[second.loss.argsort()[:10]]).all()
    assert third.replications[0] != second.replications[0]


def test_a_comma_strategy_forgets_even_a_perfect_parent(stepped):
    options = {"parents": 1, "offspring": 6, "selection": "comma"}
    steps = stepped("evolution_strategy", REALS, sphere, options, starts=[[0] * 4]).steps(3)
    assert [len(step.values) for step in steps] == [1, 6, 6]
    assert steps[0].loss.min() == 0 < steps[2].loss.min()


def test_threshold_selection_keeps_a_parent_until_it_is_beaten_by_the_threshold(stepped):
    options = {"parents": 1, "offspring": 1, "threshold": 3, "tau": 0}
    steps = stepped("evolution_strategy", REALS, total, options, starts=[[5] * 4]).steps(40)[1:]
    gains = np.array([step.loss[0] - step.loss[1] for step in steps[:-1]])
    replaced = np.diff([step.loss[0] for step in steps]) != 0
    assert ((gains > 0) & (gains < 3)).any() and replaced.any()
    assert (replaced == (gains >= 3)).all()


@pytest.mark.parametrize("step_sizes", ["one", "each"])
@pytest.mark.parametrize("recombination", ["discrete", "intermediate", "none"])
def test_self_adaptation_converges_where_fixed_steps_stall(stepped, step_sizes, recombination):
    def reached(**options):
        options |= {"parents": 4, "step_sizes": step_sizes, "recombination": recombination}
        return stepped("evolution_strategy", REALS, sphere, options).steps(60)[-1].loss.min()

    assert reached() < reached(sigma_min=0.2) / 5


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"sigma_min": 0.9}, "above sigma_max"),
        ({"selection": "comma", "parents": 5, "offspring": 5}, "more offspring than parents"),
        ({"selection": "comma", "threshold": 1}, "threshold needs"),
    ],
)
def test_a_contradictory_strategy_is_refused(options, complaint):
    with pytest.raises(ProjectError, match=complaint):
        registry.load("evolution_strategy").parse_options(options)


def test_cmaes_learns_a_narrow_slanted_valley_and_restarts_with_twice_the_population(stepped):
    def valley(x):
        return 1e4 * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 4) ** 2

    steps = stepped("cmaes", {**REALS, "size": 2}, valley, noisy=False).steps(200)
    assert min(step.loss.min() for step in steps[:120]) < 1e-8
    assert list(dict.fromkeys(len(step.values) for step in steps))[:2] == [6, 12]


def test_fronts_and_crowding_are_those_of_a_worked_example():
    goals = np.array([[0, 4], [1, 2], [3, 1], [4, 0], [2, 3], [4, 4], [1, 2]], dtype=float)
    assert front_numbers(goals).tolist() == [0, 0, 0, 0, 1, 2, 0]
    assert crowding_distances(goals[:4]).tolist() == [np.inf, 1.5, 1.25, np.inf]


def test_nsga2_spreads_along_the_true_front(solve):
    def zdt1(run):
        first, *rest = run.params["x"]
        g = 1 + 9 * sum(rest) / len(rest)
        return {"a": first, "b": g * (1 - (first / g) ** 0.5)}

    objective = {"goals": [{"minimize": "a"}, {"minimize": "b"}], "combine": "pareto"}
    unit = {"x": {"type": "float", "low": 0, "high": 1, "size": 5}}
    front = solve("nsga2", unit, zdt1, objective=objective, budget=2500, options={"population": 30})
    a, b = np.array([point.goals for point in front.result.front]).T
    assert np.median(b - (1 - np.sqrt(a))) < 0.02
    assert np.diff([0, *np.sort(a), 1]).max() < 0.15
