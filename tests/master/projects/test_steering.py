import shutil

import pytest

from tests.projects import TOML, zipped

MIXED = TOML.replace(
    "[objective]",
    """n = { type = "int", low = 0, high = 100, step = 5 }
mode = { type = "choice", values = ["a", "b", "c"] }
flag = { type = "bool" }
[objective]""",
)


def steer(desk, project, **change):
    response = desk.user.patch(f"/v1/projects/{project}", json=change)
    assert response.status_code == 200, response.text
    return desk.get(project, "/changes")[-1]["after_run"]


def runs_of(desk, project, after=0):
    return desk.get(project, f"/runs?limit=10000&after={after}")["runs"]


def test_later_candidates_respect_a_change_and_earlier_runs_count(desk):
    project = desk.submit(zipped(toml=MIXED), search__budget=300)
    desk.work(project, runs=100)
    earlier = runs_of(desk, project)
    point = steer(
        desk,
        project,
        parameters={"x": {"low": 2}, "n": {"low": 11.5, "high": 63}},
        fix={"mode": "b", "flag": True},
        add_constraints=["x + n <= 40"],
        search={"optimizer": "genetic"},
        suggest=[{"x": 2.125, "n": 20}],
    )
    assert point == len(earlier)
    assert desk.work(project)["runs"] <= 300
    assert runs_of(desk, project)[:point] == earlier
    later = [run["params"] for run in runs_of(desk, project, point)]
    assert {"x": 2.125, "n": 20, "mode": "b", "flag": True} in later
    for params in [*later, desk.get(project, "/result")["scenarios"][0]["best"]["params"]]:
        assert params["x"] >= 2
        assert params["n"] in range(15, 61, 5)
        assert params["x"] + params["n"] <= 40
        assert (params["mode"], params["flag"]) == ("b", True)


def test_a_fixed_parameter_can_be_freed_and_bounds_widened(desk):
    project = desk.submit(zipped(toml=MIXED), search__budget=200, search__optimizer="random")
    steer(desk, project, fix={"x": 0, "flag": False})
    steer(
        desk, project, parameters={"x": {"low": 0, "high": 50}, "flag": {"values": [False, True]}}
    )
    desk.work(project)
    params = [run["params"] for run in runs_of(desk, project)]
    assert max(p["x"] for p in params) > 5
    assert {p["flag"] for p in params} == {False, True}


def test_recovery_after_a_change_gives_the_same_answer(desk, open_desk, tmp_path):
    project = desk.submit(search__budget=300, search__options__effort="light")
    desk.work(project, runs=100)
    point = steer(desk, project, parameters={"x": {"low": 0, "high": 3}})
    desk.master.stop()
    twin = open_desk(data_dir=shutil.copytree(desk.settings.data_dir, tmp_path / "twin"))
    desk.start()
    desk.work(project)
    twin.work(project, runs=point + 80)
    twin.restart()
    twin.work(project)
    assert twin.get(project, "/result") == desk.get(project, "/result")


def test_a_finished_project_is_extended_aggregated_again_and_given_scenarios(desk):
    project = desk.submit(
        scenarios__count=3, scenarios__variables='["demand"]', search__options__effort="light"
    )
    desk.work(project)
    first = desk.get(project, "/result")

    point = steer(desk, project, aggregation={"method": "kmeans"})
    assert desk.get(project, "/policy") == first["policy"], "it stands until the next is ready"
    desk.work(project)
    result = desk.get(project, "/result")
    assert (result["scenarios"], result["aggregation"]["method"]) == (first["scenarios"], "kmeans")
    assert not [run for run in runs_of(desk, project, point) if run["stage"] == "search"]

    steer(desk, project, add_scenarios={"count": 2})
    desk.work(project)
    scenarios = desk.get(project, "/result")["scenarios"]
    assert (len(scenarios), scenarios[:3]) == (5, first["scenarios"])

    steer(desk, project, search={"budget": 150})
    assert desk.work(project)["status"] == "finished"
    spent = [r for r in runs_of(desk, project) if r["stage"] in ("search", "confirmation")]
    assert 100 < sum(run["scenario"] == 0 for run in spent) <= 150


def test_the_wall_time_limit_wraps_up_with_a_confirmed_best(desk):
    project = desk.submit(search__budget=10**7, search__max_seconds=0.5)
    assert desk.work(project)["status"] == "finished"
    (scenario,) = desk.get(project, "/result")["scenarios"]
    assert (scenario["stop_reason"], scenario["best"]["confirmed"]) == ("stopped", True)
    assert desk.get(project, "/changes")[0]["change"] == {"search": {"stop": True}}


def test_a_repeated_change_takes_effect_once(desk):
    project = desk.submit(scenarios__count=2)
    for _ in range(2):
        status = desk.user.patch(
            f"/v1/projects/{project}",
            json={"add_scenarios": {"count": 1}},
            headers={"Idempotency-Key": "once"},
        ).json()
    assert (status["revision"], status["progress"]["scenarios"]) == (1, 3)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"parameters": {"x": {"low": 9}}}, "low (9) is above high (5)"),
        ({"parameters": {"mod": {"values": ["a"]}}}, "did you mean 'mode'"),
        ({"fix": {"mode": "z"}}, "not one of"),
        ({"fix": {"n": 1.5}}, "whole number"),
        ({"add_constraints": ["x >"]}, "x >"),
        ({"add_constraints": ["x >= 99"]}, "x >= 99"),
        ({"search": {"optimizer": "genetik"}}, "did you mean 'genetic'"),
        ({"search": {"budget": 10**12}}, "SCENOPT_MAX_RUNS"),
        ({"suggest": [{"x": 99, "n": 0, "mode": "a", "flag": True}]}, "suggest.0"),
        ({"add_scenarios": {"seeds": [1]}}, "given by count"),
        ({"simulation": {"python": "other:model"}}, "'python' cannot be changed, only timeout"),
        ({"simulation": {"timeout": -1}}, "simulation.timeout: should be greater than 0"),
        ({"simulation": {"needs": ["two words"]}}, "should be one word"),
        ({"aggregaton": {}}, "did you mean 'aggregation'"),
    ],
)
def test_an_invalid_change_is_refused_whole(desk, fault, cause):
    project = desk.submit(zipped(toml=MIXED))
    before = desk.get(project, "/spec")
    response = desk.user.patch(f"/v1/projects/{project}", json={"search": {"budget": 99}} | fault)
    assert response.status_code in (413, 422)
    assert cause in response.json()["detail"]
    assert (desk.get(project, "/spec"), desk.get(project, "/changes")) == (before, [])
