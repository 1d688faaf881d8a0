"""What expressions make of series, alone and beside observations."""

import io
import math

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt.bundle import read_project
from scenopt.series import Series, SeriesError
from scenopt_master.statistics import Scorer
from scenopt_master.study import check, required_results
from tests.projects import zipped

TABLE = "Gauge 7\n\ntime (h);site;level;rain\n0;a;1,0;5\n1;a;NA;0\n2;a;3,0;0\n4;a;8,0;1\n0;b;7;2\n"
OBSERVED = {
    "observed": {"table": "m.csv", "time": "time", "scenario": "site", "inputs": ["rain"]},
    "scenarios.rows": [{"site": "a"}, {"site": "b"}],
}


def project(objective, table=TABLE, **settings):
    overrides = {"objective.minimize": objective} | settings
    spec = read_project(io.BytesIO(zipped(**{"m.csv": table})), overrides)
    check(spec)
    return spec


def loss(spec, **results):
    reduced = Series(spec).reduced(results, {"x": 2}, {"site": "a"})
    assert not any(isinstance(value, list) for value in reduced.values())
    return Scorer(spec).score([{"x": 2}], [reduced]).loss[0]


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("max(q) + x * fee", 8 + 2 * 10),
        ("q[-1] - q[0]", 4),
        ("mean(q > x)", 2 / 4),
        ("sum(abs(q - mean(q))) / 2", 5),
        ("std(q)", np.std([1, 8, 2, 5])),
        ("quantile(q, 0.5)", 3.5),
        ("max(min(q), x, 0)", 2),
    ],
)
def test_a_series_is_reduced_in_each_run(objective, expected):
    assert loss(project(objective), q=[1, 8, 2, 5], fee=10) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("rmse(level, observed.level)", math.sqrt(5 / 3)),
        ("mae(observed.level, level)", 1),
        ("nse(level, observed.level)", 1 - 5 / 26),
        ("rmse(x * level, 2 * observed.level) / mean(observed.level)", math.sqrt(5 / 3) / 2),
        ("max(abs(level + offset - observed.level))", 3),
    ],
)
def test_a_fit_skips_gaps_and_is_the_same_row_by_row_or_by_time(objective, expected):
    spec = project(objective, **OBSERVED)
    assert loss(spec, level=[2, 99, 5, 8], offset=1) == pytest.approx(expected)
    assert loss(spec, level=[0.5, 8], time=[-1, 4], offset=1) == pytest.approx(expected)


def test_each_scenario_gets_its_own_inputs_and_the_run_is_asked_for_the_series():
    spec = project("rmse(level, observed.level) + cost", **OBSERVED)
    assert Series(spec).given({"site": "b"}) == {"site": "b", "rain": [2], "time": [0]}
    assert required_results(spec) == ["level", "cost"]
    assert Series(spec).arrays == {"level": True, "time": True}
    assert "Gauge 7" in spec.observed.skipped[0]


@pytest.mark.parametrize(
    ("results", "fault"),
    [
        ({"level": [1, 2]}, "has 2 values, and 4 rows are observed"),
        ({"level": 3.0}, "has 1 values, and 4 rows"),
        ({"level": [1, 2], "time": [0, 3]}, "covers the times 0 to 3, and the observations 0 to 4"),
        ({"level": [1, 2], "time": [4, 0]}, "do not rise"),
        ({"level": []}, "is empty"),
    ],
)
def test_series_that_do_not_match_fail_the_run_and_say_how(results, fault):
    with pytest.raises(SeriesError, match=fault):
        loss(project("rmse(level, observed.level)", **OBSERVED), **results)


def test_a_gap_in_the_simulated_series_gives_no_score():
    spec = project("rmse(level, observed.level)", **OBSERVED)
    reduced = Series(spec).reduced({"level": [None, 1, 1, 1]}, {"x": 0}, {"site": "a"})
    assert "NaN" in Scorer(spec).explain(reduced)


@pytest.mark.parametrize(
    ("objective", "settings", "fault"),
    [
        ("level - observed.level", OBSERVED, "is a series.*reduce it"),
        ("level[0] + level", {}, "level is a series"),
        ("rmse(level, observed.level)", {}, r"needs \[observed\]"),
        ("rmse(level, observed.levle)", OBSERVED, "no column 'levle'; did you mean 'level'"),
        ("nse(observed.level, level)", OBSERVED, "model first"),
        ("quantile(q, 95)", {}, "a level from 0 to 1"),
        ("mae(q)", {}, "1 arguments, not 2"),
        ("max(q)", OBSERVED | {"scenarios.rows": [{"site": "c"}]}, "no row is observed with site"),
        ("max(q)", OBSERVED | {"observed.scenario": None}, "goes back in row 5"),
        ("max(q)", OBSERVED | {"observed.inputs": ["level"]}, "line 5 has no 'level'"),
        ("mae(q, observed.rain)", OBSERVED | {"table": TABLE + "1;b;7;wet\n"}, "line 9: rain is"),
    ],
)
def test_a_project_that_cannot_work_is_refused(objective, settings, fault):
    with pytest.raises(ProjectError, match=fault):
        project(objective, **settings)


def test_a_constraint_holds_for_the_mean_of_each_runs_figure():
    spec = project("x", **{"objective.constraints": ["max(q) <= 6"]})
    runs = [Series(spec).reduced({"q": q}, {"x": 0}, {}) for q in ([10, 0], [0, 10])]
    assert not Scorer(spec).score([{"x": 0}], runs).feasible[0]


@pytest.mark.parametrize(
    ("limit", "excess"),
    [
        ("(wait > 10) <= 0.1", 0.15),
        ("0.9 <= (wait <= 10 and x < 1)", 0.15),
        ("mean(wait > 10) <= 0.1", 0.15),
        ("x > 5 or 100 * (wait > 10) <= 24", 1),
        ("(max(q) > 10) <= 0.1", 0.15),
        # The mean wait is 6, and these do more with it than to test it.
        ("wait <= 10", -4),
        ("wait + 5 * (wait > 10) <= 10", -4),
    ],
)
def test_a_test_of_results_that_is_bounded_is_the_share_of_the_runs_that_pass(limit, excess):
    series = Series(spec := project("x", **{"objective.constraints": [limit]}))
    made = [{"wait": wait, "q": [0, wait]} for wait in (4, 4, 4, 12)]
    runs = [series.reduced(results, {"x": 0}, {}) for results in made]
    [check] = Scorer(spec).describe({"x": 0}, runs, confirmed=True).constraints
    assert check.excess.mean == pytest.approx(excess)
    assert "wait" not in series.arrays or limit.startswith("mean")


def test_a_formula_of_single_numbers_still_applies_to_their_means():
    settings = {"objective.constraints": ["mean(a / b) <= 1"]}
    runs = [{"a": 3, "b": 1}, {"a": 1, "b": 9}] * 20
    assert Series(spec := project("x", **settings)).measures == {}
    assert Scorer(spec).score([{"x": 0}], runs).feasible[0]
    declared = project("x", **settings | {"simulation.series": ["a"]})
    assert list(Series(declared).measures) == ["mean(a / b)"]


def test_the_final_value_from_an_fmus_earlier_run_does_not_pass_for_its_series():
    spec = project("max(level)", simulation={"fmu": "m.csv"})
    with pytest.raises(SeriesError, match="only the final value"):
        loss(spec, level=3.0)
