import zlib
from collections import Counter

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt_master.seeds import Stream


def exact(run):
    return {"y": (run.params["x"] - 3) ** 2}


def noisy(run):
    """Part of the noise is common to a seed, and part is not."""
    own = zlib.crc32(repr((run.params, run.seed)).encode()) / 2**32 - 0.5
    return {"y": exact(run)["y"] + run.seed % 1001 / 500 - 1 + own}


def test_the_winner_is_confirmed_on_seeds_that_the_search_never_used(study):
    project = study(noisy)
    result = project.run(optimizer="random", budget=400)
    confirmed = [p for p, number in project.new if Stream.of(number) is Stream.CONFIRMATION]
    assert confirmed == [result.best.params] * result.best.objective.replications
    assert result.best.confirmed
    assert project.lab.reports[0] == result


def test_the_intervals_cover_the_truth_where_the_luckiest_sample_would_not(study):
    covered = []
    for seed in range(100):
        best = study(noisy, seed=seed).run(optimizer="random", budget=60).best
        low, high = best.objective.ci95
        covered.append(low <= (best.params["x"] - 3) ** 2 <= high)
    assert 90 <= sum(covered) <= 99


def test_a_deterministic_simulation_is_hardly_replicated(study):
    project = study(exact)
    project.run(optimizer="random", budget=500)
    assert len({params["x"] for params, _ in project.new}) >= 490


def test_noise_that_shows_only_near_the_optimum_is_still_found(study):
    def simulate(run):
        return noisy(run) if abs(run.params["x"] - 3) < 0.2 else exact(run)

    assert study(simulate).run(optimizer="random", budget=600).best.objective.replications > 20


def test_the_baseline_is_compared_on_the_same_seeds_even_from_outside_the_bounds(study):
    def simulate(run):
        return {"y": run.params["x"] + 100 * run.rng.normal()}

    baseline = {"name": "today", "params": {"x": 12}}
    project = study(simulate, baseline=baseline, objective={"maximize": "-y"})
    result = project.run(optimizer="random", budget=200)
    assert result.baseline.improvement.ci95 == pytest.approx([12 - result.best.params["x"]] * 2)
    assert result.baseline.p_value < 1e-6
    assert len(project.new) <= 200


@pytest.mark.parametrize("simulate", [exact, noisy])
def test_a_search_stops_at_its_target(study, simulate):
    result = study(simulate).run(optimizer="random", budget=5000, target=1.0, width=10)
    assert result.stop_reason == "target"
    assert result.runs < 500
    assert (result.best.params["x"] - 3) ** 2 <= 1


def test_luck_does_not_reach_a_target(study):
    assert study(noisy).run(optimizer="random", budget=600, target=-0.3).stop_reason == "budget"


@pytest.mark.parametrize("simulate", [exact, noisy])
def test_a_search_stops_when_it_no_longer_improves(study, simulate):
    result = study(simulate).run(optimizer="random", budget=20_000, patience=100, width=20)
    assert result.stop_reason == "no_improvement"
    assert result.runs < 2000


@pytest.mark.parametrize(
    ("simulate", "error"),
    [
        (lambda run: 1 / 0, "ZeroDivisionError"),
        (lambda run: {"Y": 1}, "no result 'y'; did you mean 'Y'"),
        (lambda run: {"y": float("nan")}, "'y' was NaN"),
    ],
)
def test_a_simulation_that_never_works_is_given_up_early(study, simulate, error):
    result = study(simulate).run(budget=5000)
    assert (result.best, result.stop_reason) == (None, "failed")
    assert error in result.error
    assert result.runs <= 50


def test_a_small_feasible_region_is_not_given_up(study):
    def simulate(run):
        return exact(run) if run.params["x"] > 9.95 else {"infeasible": True}

    assert study(simulate).run(optimizer="random", budget=2000).best.params["x"] > 9.95


def test_the_first_round_fills_the_width(study):
    sizes = []

    def simulate(runs):
        sizes.append(len(runs))
        return [noisy(run) for run in runs]

    study(simulate, simulation={"python": "a:b", "batch": True}).run(budget=200, width=32)
    assert sizes[:2] == [32, 32]


def test_the_trace_is_short_and_ends_at_the_result(study):
    result = study(exact).run(optimizer="random", budget=20_000)
    assert 5 < len(result.trace) < 50
    assert sorted(result.trace, key=lambda point: -point.objective.mean) == result.trace
    assert result.trace[-1].objective == result.best.objective


@pytest.mark.parametrize("optimizer", ["random", "auto"])
class TestAfterAChange:
    def test_a_finished_search_gives_its_answer_again_without_a_run(self, study, optimizer):
        project = study(noisy)
        first = project.run(optimizer=optimizer, budget=100)
        assert project.run().best == first.best
        assert not project.new

    def test_more_budget_is_spent_on_new_points(self, study, optimizer):
        project = study(noisy)
        project.run(optimizer=optimizer, budget=60)
        old = {params["x"] for params, _ in project.new}
        assert 130 < project.run(budget=150).runs <= 150
        assert len({params["x"] for params, _ in project.new} - old) > 25

    def test_a_suggestion_is_run_to_the_last_digit_with_no_budget_left(self, study, optimizer):
        project = study(lambda run: {"y": noisy(run)["y"] - 50 * (run.params["x"] == np.pi)})
        project.run(optimizer=optimizer, budget=40)
        assert project.run(start=[{"x": np.pi}]).best.params == {"x": np.pi}

    def test_stop_wraps_up_briefly_within_the_new_bounds(self, study, optimizer):
        project = study(noisy)
        project.run({"confirm": False}, optimizer=optimizer, budget=100)
        project.document["parameters"] = {"x": {"type": "float", "low": 3.2, "high": 10}}
        result = project.run(budget=10_000, stop=True)
        assert result.stop_reason == "stopped"
        assert result.best.confirmed
        assert 3.2 <= result.best.params["x"] < 4.2
        assert len(project.new) <= 24


def test_confirmation_runs_are_never_fed_to_a_later_search(study):
    def continued(confirmed_as):
        project = study(noisy)
        project.run(budget=40)
        for key in project.lab.known:
            if Stream.of(key[2]) is Stream.CONFIRMATION:
                project.lab.known[key] = {"y": confirmed_as}
        project.run(budget=70)
        return Counter(params["x"] for params, _ in project.new)

    assert continued(-1000) == continued(1000)


@pytest.mark.parametrize(
    ("document", "complaint"),
    [
        ({"search": {"optimizer": "randon"}}, "did you mean 'random'"),
        ({"search": {"options": {"efort": "light"}}}, "did you mean 'effort'"),
        ({"search": {"start": [{"x": 11}]}}, r"search.start\[0\].x: 11 is outside"),
        ({"search": {"budget": 3, "replications": 5}}, "more than the budget"),
        ({"baseline": {"params": {"z": 1}}}, "baseline.params: unknown parameter"),
        ({"objective": {"minimize": "y", "constraints": ["x > 11"]}}, "no candidate"),
        ({"objective": {"minimize": "x[0]"}}, "objective: .* not a vector"),
    ],
)
def test_a_wrong_search_is_refused_before_any_run(study, document, complaint):
    with pytest.raises(ProjectError, match=complaint):
        study(exact, **document).run()
