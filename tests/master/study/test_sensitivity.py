import json
import math
import random

import numpy as np
import pytest
from scipy import stats

from benchmarks.experiments import indices
from scenopt import ProjectError, ProjectFailedError, Run
from scenopt_master.projects.export import scenario_finder

UNIT = {"type": "float", "low": 0, "high": 1}


def analysed(bands, simulate, parameters, budget=200, **more):
    document = {"scenarios": {}, "parameters": parameters, "sensitivity": {"budget": budget}}
    return bands.study(document | more, simulate)


def totals(studied, result="cost"):
    return {name: each.total.mean for name, each in studied.findings.sensitivity[result].items()}


@pytest.mark.parametrize(("budget", "noise"), [(250, 0), (1500, 0.1)])
def test_ishigamis_indices_are_found_and_covered(budget, noise):
    truth, value, low, high = indices.trial("ishigami", 1, budget, noise).T
    assert truth[:6] == pytest.approx([0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437], abs=1e-4)
    assert value == pytest.approx(truth, abs=0.03)
    assert (low - 1e-9 <= truth).all()
    assert (truth <= high).all()


def test_the_families_exact_indices_are_those_that_scipy_estimates():
    function = indices.kinked(np.random.default_rng(1))
    found = stats.sobol_indices(func=function, n=2**13, dists=[stats.uniform()] * 6, rng=1)
    first, total, _ = function.exact()
    assert [*found.first_order, *found.total_order] == pytest.approx([*first, *total], abs=0.01)


@pytest.mark.parametrize("family", ["steps", "choices"])
def test_a_poor_surrogate_gives_wide_intervals_and_not_wrong_ones(family):
    truth, _, low, high = np.vstack([indices.trial(family, s, 120, 0) for s in range(4)]).T
    assert ((low <= truth + 1e-9) & (truth <= high)).mean() > 0.95
    assert (high - low).mean() < 0.5


def test_blocks_share_out_what_no_surrogate_can_follow(bands):
    def simulate(run):
        x, y, z = run.params.values()
        return {"cost": math.sin(900 * x) * math.sin(700 * y) + 3**0.5 * z + 0.2 * run.rng.normal()}

    studied = analysed(bands, simulate, dict.fromkeys("xyz", UNIT), 4000)
    assert studied.findings.sensitivity_report.blocks
    assert studied.lab.runs <= 4000
    for each in studied.findings.sensitivity["cost"].values():
        low, high = each.total.ci95
        assert 0.3 < low < 0.5 < high < 0.7


def test_ranges_are_inputs_beside_the_parameters(bands):
    def simulate(run):
        return {"cost": run.params["load"] + 2 * run.scenario["load"], "flat": 1, "note": "ok"}

    scenarios = {"count": 3, "ranges": {"load": UNIT, "wet": {"type": "bool"}}}
    studied = analysed(bands, simulate, {"load": UNIT}, scenarios=scenarios)
    assert totals(studied) == pytest.approx({"load": 0.2, "scenario.load": 0.8, "wet": 0}, abs=1e-3)
    assert studied.findings.sensitivity_report.constant == ["flat"]
    find = scenario_finder(studied.lab.spec)
    for (number, params, replication), results in list(studied.lab.known.items())[::37]:
        again = Run(json.loads(params), scenario=find(number, replication).row)
        assert simulate(again) == results


def test_what_cannot_vary_independently_is_one_input(bands):
    def simulate(run):
        assert run.params["a"] <= run.params["b"]
        assert run.scenario["twice"] == 2 * run.scenario["cars"]
        return {"cost": run.scenario["cars"] + 2.0 * (run.scenario["sky"] == "wet")}

    rows = [
        {"day": f"{sky} {cars}", "cars": cars, "twice": 2 * cars, "sky": sky}
        for cars in (0, 2)
        for sky in ("dry", "wet")
    ]
    more = {"scenarios": {"rows": rows}, "objective.constraints": ["a <= b"]}
    studied = analysed(bands, simulate, {"a": UNIT, "b": UNIT}, **more)
    expected = {"a + b": 0, "cars + twice": 0.5, "sky": 0.5, "scenario": 0}
    assert totals(studied) == pytest.approx(expected, abs=1e-3)
    assert "failed_runs" not in studied.warned
    whole = analysed(
        bands, simulate, {"a": UNIT, "b": UNIT}, **more, **{"sensitivity.whole_rows": True}
    )
    assert totals(whole) == pytest.approx({"a + b": 0, "scenario": 1}, abs=1e-3)


def test_failures_are_a_result_with_indices_of_their_own(bands):
    def simulate(run):
        if run.params["y"] > 0.8:
            raise OverflowError
        return {"cost": run.params["x"] + random.Random(run.seed).gauss(0, 0.01)}

    studied = analysed(bands, simulate, {"x": UNIT, "y": UNIT})
    assert totals(studied, "failure rate")["y"] > 0.9
    assert totals(studied)["x"] > 0.99
    assert {"failed_runs", "indices_incomplete"} <= set(studied.warned)


def test_a_larger_budget_uses_the_runs_again_and_a_formula_is_a_result(bands):
    def simulate(run):
        return {"cost": run.params["x"]}

    more = {"objective": {"maximize": "cost + 3 * n"}, "search.deterministic": True}
    parameters = {"x": UNIT, "n": {"type": "int", "low": 0, "high": 1}}
    first = analysed(bands, simulate, parameters, 100, **more)
    assert totals(first, "cost + 3 * n")["n"] == pytest.approx(27 / 28, abs=1e-3)
    larger = {"scenarios": {}, "parameters": parameters, "sensitivity": {"budget": 150}}
    assert bands.study(larger | more, after=first).lab.runs == 150


def test_what_cannot_be_analysed_is_named(bands):
    with pytest.raises(ProjectError, match="2 inputs need at least 46 runs"):
        bands.spec({"sensitivity": {"budget": 20}})
    with pytest.raises(ProjectFailedError, match="did you mean 'cost'"):
        bands.study({"sensitivity": {"results": ["cots"]}})
    with pytest.raises(ProjectFailedError, match="ZeroDivisionError"):
        bands.study({"sensitivity": {}}, lambda run: 1 / 0)
