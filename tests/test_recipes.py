"""The guide and the recipes, followed as written, give answers that are known in another way."""

import ast
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, signal, stats

from tests.pages import follow

DOCS = Path(__file__).parents[1] / "docs"


def result_in(folder, out="results"):
    return json.loads((folder / out / "result.json").read_text())


def recipe(name, folder):
    """The best candidate of a recipe, and the page."""
    page = DOCS / "recipes" / f"{name}.md"
    follow(page, folder)
    return result_in(folder)["scenarios"][0]["best"], " ".join(page.read_text("utf-8").split())


def holds(estimate, truth):
    """Within the reported interval, stretched to what a correct one next to never misses."""
    low, high = estimate["ci95"]
    return low - (high - low) / 2 < truth < high + (high - low) / 2


def steady_state(births, deaths):
    """Of a birth-and-death chain that goes up from n at births[n], and back at deaths[n]."""
    weights = np.cumprod(np.r_[1, births / deaths])
    return weights / weights.sum()


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_guide_leads_from_a_c_program_past_a_poor_result_to_a_sensible_policy(tmp_path):
    _, checked, poor, _, repaired, decided = follow(DOCS / "guide.md", tmp_path)
    assert "calls = 30, length = 3.5, days = 50" in checked
    assert "Warning" not in checked
    assert "agents at its upper bound of 12" in poor
    assert "upper bound" not in repaired
    quiet, busy = (ast.literal_eval(line)["agents"] for line in decided.splitlines())
    # The two days bring 2.5 and 11.7 agents' worth of calls.
    assert 4 <= quiet <= 7
    assert 13 <= busy <= 18
    # By Erlang's formula, the best number for each kind of day costs about 2,180.
    policy, *rivals = (
        each["objective"] for each in result_in(tmp_path)["validation"]["contenders"]
    )
    assert 1900 < policy["mean"] < 2500 < min(each["mean"] for each in rivals)


def test_the_simpy_shop_gets_the_optimum_of_its_markov_chain(tmp_path):
    def cost(fitters, spares):
        broken = np.arange(10 + spares + 1)
        idle = np.maximum(broken - spares, 0)
        shares = steady_state((10 - idle[:-1]) / 40, np.minimum(broken[1:], fitters) / 8)
        return 40 * fitters + 10 * spares + 200 * shares @ idle

    best, page = recipe("simpy", tmp_path)
    least, fitters, spares = min((cost(f, s), f, s) for f in range(1, 9) for s in range(16))
    assert f"{fitters} fitters and {spares} spares, at {least:.0f} EUR" in page
    assert cost(**best["params"]) < 1.04 * least
    assert holds(best["objective"], cost(**best["params"]))


def test_the_cheapest_depot_is_the_cheapest_that_queueing_theory_allows(tmp_path):
    def service(chargers, bays):
        vans = np.arange(chargers + bays + 1)
        shares = steady_state(1 / 6, np.minimum(vans[1:], chargers) / 30)
        return shares[-1], 6 * shares @ np.maximum(vans - chargers, 0) / (1 - shares[-1])

    best, page = recipe("cheapest", tmp_path)
    designs = [(45 * c + 6 * b, c, b, *service(c, b)) for c in range(2, 15) for b in range(13)]
    _, chargers, bays, lost, _ = min(each for each in designs if each[3] <= 0.02 and each[4] <= 5)
    assert f"{chargers} chargers and {bays} bays, which turn away {lost:.1%}" in page
    assert best["params"] == {"chargers": chargers, "bays": bays}
    assert "violated" not in [check["verdict"] for check in best["constraints"]]


def test_the_dike_and_the_shaft_get_their_exact_optima(tmp_path):
    def cost(height):
        return 5 * height + 200 * stats.expon.sf(height, 2, 0.4)

    def good(diameter):
        return np.diff(stats.norm.cdf([0.02, 0.06], 20.055 - diameter, np.hypot(0.008, 0.006)))[0]

    page = DOCS / "recipes" / "rare-events.md"
    follow(page, tmp_path)
    least = optimize.minimize_scalar(cost, bounds=(2, 6))
    for figure in (f"is {least.x:.2f} m", f"is {least.fun:.1f}.", f"of {good(20.015):.1%}"):
        assert figure in page.read_text("utf-8")
    dike, fit = result_in(tmp_path, "dike-results"), result_in(tmp_path, "fit-results")
    height = dike["scenarios"][0]["best"]["params"]["height"]
    assert cost(height) < 1.03 * least.fun
    measured = {each["name"]: each for each in dike["evaluation"]["alternatives"]}
    assert holds(measured["recommended"]["objective"], cost(height))
    assert holds(measured["recommended"]["gain"], cost(3) - cost(height))
    best = fit["scenarios"][0]["best"]
    assert good(best["params"]["diameter"]) > good(20.015) - 0.02
    assert holds(best["objective"], good(best["params"]["diameter"]))


def test_the_robust_fleet_has_the_best_worst_case(tmp_path):
    def worst(vans):
        routes = np.arange(200)
        income = 250 * routes - 100 * vans - 60 * np.minimum(routes, vans)
        return min(
            stats.poisson.pmf(routes, mean) @ (income - hire * np.maximum(routes - vans, 0))
            for mean, hire in [(25, 220), (40, 300), (50, 320), (45, 520)]
        )

    _, page = recipe("robust", tmp_path)
    most, vans = max((worst(vans), vans) for vans in range(81))
    assert f"{vans} vans, which earn {most:,.0f} EUR" in page
    (chosen,) = json.loads((tmp_path / "results" / "policy.json").read_text())["configurations"]
    assert abs(chosen["params"]["vans"] - vans) <= 1
    policy = result_in(tmp_path)["validation"]["contenders"][0]
    assert holds(policy["objective"], worst(chosen["params"]["vans"]))


def test_the_calibrated_oven_is_the_least_squares_fit(tmp_path):
    best, page = recipe("calibrate", tmp_path)
    _, power, measured = np.loadtxt(tmp_path / "trial.csv", delimiter=",", skiprows=1).T

    def errors(constants):
        kept = np.exp(-5 / constants[1])
        return 20 + signal.lfilter([0, constants[0] * (1 - kept)], [1, -kept], power) - measured

    fit = optimize.least_squares(errors, [50, 8])
    assert "a gain of {:.2f} and a lag of {:.2f}".format(*fit.x) in page
    assert [best["params"]["gain"], best["params"]["lag"]] == pytest.approx(fit.x, rel=0.003)
    assert best["objective"]["mean"] == pytest.approx(np.sqrt(np.mean(fit.fun**2)), rel=0.01)


def test_the_slow_mixer_ends_near_its_optimum_in_whatever_order_its_runs_arrive(tmp_path):
    best, _ = recipe("slow-runs", tmp_path)
    off = (np.array(list(best["params"].values())) - [320, 38, 12]) / [200, 30, 20]
    # Today's setting loses 8.4 minutes.
    assert 10 * off @ off < 0.4
