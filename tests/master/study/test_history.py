import random

import orjson
import pytest

from benchmarks.experiments.history import Trial
from scenopt import ProjectError, Run
from scenopt_master.projects import export
from scenopt_master.store.rows import RunRow
from scenopt_master.study import check_history
from scenopt_master.study.past import Past

UNIT = {"type": "float", "low": 0, "high": 1}
ONE = {"scenarios": {}, "parameters": {"x": UNIT, "y": UNIT}, "search": {"budget": 60}}


def bowl(run):
    x, y = run.params.values()
    return {"cost": (x - 0.3) ** 2 + (y - 0.8) ** 2 + random.Random(run.seed + x).gauss(0, 0.01)}


def rows_of(simulate, count=40, **held):
    draw = random.Random(1).random
    points = [{"x": draw(), "y": draw()} | held for _ in range(count)]
    return [p | simulate(Run(p, seed=at)) for at, p in enumerate(points)]


def exported(studied):
    """The rows of the project's runs.csv."""
    known = enumerate(studied.lab.known.items(), 1)
    rows = [RunRow(n, s, r, params, orjson.dumps(got), None) for n, ((s, params, r), got) in known]
    names = list(next(iter(studied.lab.known.values())))
    [header], body = export.table(studied.lab.spec, names, [rows])
    return [dict(zip(header, row, strict=True)) for row in body]


def test_earlier_runs_save_most_of_a_search():
    trials = [Trial("scaled-6", seed) for seed in (1, 2)]
    helped, alone = (sum(each.gap(kind) for each in trials) for kind in ("at random", "none, 100"))
    assert helped < alone / 2


def test_they_are_in_no_figure_and_results_that_the_model_does_not_give_are_distrusted(bands):
    def flattering(run):
        return {"cost": -100 * run.params["x"]}

    studied = bands.study(ONE | {"search.history": {"rows": rows_of(flattering)}}, bowl)
    result = studied.findings.scenarios[0]
    assert studied.lab.runs == result.runs <= 60
    assert -0.02 < result.best.objective.mean < 0.05
    assert min(point.objective.mean for point in result.trace) > -0.1
    assert "history_disagrees" in studied.warned


def test_a_parameter_that_was_added_is_explored_from_its_old_value(bands):
    rows = [{"x": row["x"], "cost": row["cost"]} for row in rows_of(bowl, y=0.0)]
    with pytest.raises(ProjectError, match=r"no values of 'y'.*fill = \{ y = "):
        check_history(bands.spec(ONE | {"search.history": {"rows": rows}}))
    studied = bands.study(ONE | {"search.history": {"rows": rows, "fill": {"y": 0}}}, bowl)
    assert studied.findings.scenarios[0].best.params == pytest.approx({"x": 0.3, "y": 0.8}, abs=0.1)
    assert (studied.findings.history.used, studied.findings.history.agrees) == (40, True)


def test_bad_rows_are_named_and_the_rest_gives_any_optimizer_its_start(bands):
    rows = [
        {"x": 0.3, "y": 0.8, "cost": 0.0},
        {"x": 7, "y": 0.5, "cost": 1},
        {"x": 0.5, "y": "high", "cost": 1},
        {"x": 0.5, "y": 0.5},
        {"x": 0.5, "y": 0.5, "error": "licence expired"},
    ]
    search = {"budget": 12, "optimizer": "random", "history": {"rows": rows}}
    studied = bands.study(ONE | {"search": search}, bowl)
    assert studied.findings.scenarios[0].best.params == {"x": 0.3, "y": 0.8}
    said = studied.warned["history_rows_skipped"].message
    for words in (
        "row 2, x: 7 is outside",
        "row 3, y:",
        "row 4, it has no result 'cost'",
        "licence",
    ):
        assert words in said
    with pytest.raises(ProjectError, match="no row of it can be used\nrow 1, x: 7"):
        check_history(bands.spec(ONE | {"search.history": {"rows": rows[1:]}}))


def test_runs_on_the_seeds_that_will_judge_the_answer_do_not_guide_it(bands):
    quick = ONE | {"search": {"budget": 30, "optimizer": "random"}}
    rows = exported(bands.study(quick, bowl))
    confirming = sum(row["stage"] == "confirmation" for row in rows)
    again = quick | {"search.history": {"rows": rows}}
    assert bands.study(again, bowl).findings.history.same_seeds == confirming > 0
    assert bands.study(again | {"seed": 2}, bowl).findings.history.used == len(rows)


def test_each_scenario_is_searched_from_its_own_rows(bands):
    table = {"scenarios": {"rows": [{"load": 0.1}, {"load": 0.9}], "variables": ["load"]}}
    runs = [Run({"x": x}, scenario={"load": load}) for x in range(11) for load in (0.1, 0.9)]
    rows = [run.params | bands.simulate(run) for run in runs]
    search = {"optimizer": "random", "budget": 8, "history": {"rows": rows}}
    studied = bands.study(table | {"search": search})
    assert [result.best.params["x"] for result in studied.findings.scenarios] == [2, 8]


def test_a_policy_learns_from_runs_under_conditions_that_are_no_scenarios_of_its_own(bands):
    def simulate(run):
        best = 0.2 if run.scenario["load"] < 0.5 else 0.8
        luck = random.Random(run.seed + run.params["x"]).gauss(0, 0.1)
        return {"cost": (run.params["x"] - best) ** 2 + (run.params["y"] - best) ** 2 + luck}

    draw = random.Random(2).random
    runs = [
        Run({"x": draw(), "y": draw()}, scenario={"load": n % 97 / 97}, seed=n) for n in range(300)
    ]
    rows = [run.params | run.scenario | simulate(run) for run in runs]
    search = {"total_budget": 50, "history": {"rows": rows}}
    document = ONE | {"scenarios": {"count": 12, "ranges": {"load": UNIT}}, "search": search}
    document |= {"aggregation": {"validation_budget": 0}}
    studied = bands.study(document, simulate)
    assert studied.lab.runs <= 50
    assert studied.x_at(0.1, 0.9) == pytest.approx([0.2, 0.8], abs=0.12)
    later = bands.spec(document | {"seed": 2, "search.history": {"rows": exported(studied)}})
    assert Past(later, later.search.history).used == studied.lab.runs
