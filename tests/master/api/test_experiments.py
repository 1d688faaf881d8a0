"""Experiments that are added to a finished project, and those that name files of a bundle."""

from tests.projects import TOML, zipped

QUICK = {"search__optimizer": "random", "search__budget": 30}


def post(desk, project, route, body, **headers):
    return desk.user.post(f"/v1/projects/{project}/{route}", json=body, headers=headers)


def test_an_evaluation_adds_runs_to_a_finished_project_and_keeps_its_answer(desk):
    project = desk.submit(baseline="{params = {x = 3}}", **QUICK)
    assert post(desk, project, "evaluate", {}).status_code == 409
    runs = desk.work(project)["runs"]
    searched = desk.get(project, "/result")

    given = {"candidates": {"mine": {"x": 1}}, "replications": 10}
    for _ in range(2):
        answer = post(desk, project, "evaluate", given, **{"Idempotency-Key": "once"})
        assert answer.json()["revision"] == 1
    desk.work(project, runs + 5)
    desk.restart()
    assert desk.work(project)["runs"] == runs + 30
    result = desk.get(project, "/result")
    assert result["scenarios"] == searched["scenarios"]
    names = [each["name"] for each in result["evaluation"]["alternatives"]]
    assert (names, result["evaluation"]["best_set"]) == (
        ["recommended", "mine", "baseline"],
        ["mine"],
    )

    post(desk, project, "evaluate", {})
    assert desk.work(project)["runs"] == runs + 60
    assert post(desk, project, "evaluate", {"candidates": [{"y": 1}]}).status_code == 422

    desk.user.patch(f"/v1/projects/{project}", json={"search": {"budget": 50}})
    assert runs + 60 < desk.work(project)["runs"] <= 50 + 60
    assert desk.get(project, "/result")["evaluation"] is None


def test_a_cancelled_evaluation_loses_nothing_and_a_policy_meets_unseen_scenarios(desk):
    several = {"scenarios__count": 3, "scenarios__variables": '["demand"]'}
    project = desk.submit(aggregation__method="kmeans", **several, **QUICK)
    desk.work(project)
    before = desk.get(project, "/result")
    post(desk, project, "evaluate", {"replications": 12})
    post(desk, project, "cancel", None)
    assert desk.get(project, "/result")["validation"] == before["validation"]
    post(desk, project, "resume", None)
    desk.work(project)
    after = desk.get(project, "/result")
    assert after["policy"] == before["policy"]
    assert (after["evaluation"]["unseen"], after["evaluation"]["scenarios"]) == (True, 12)


def test_candidates_come_from_a_table_in_the_bundle(desk):
    def bundle(text):
        return zipped(toml=TOML + '[evaluation]\ntable = "options.csv"', **{"options.csv": text})

    project = desk.submit(bundle("Name;x\nlow;0,5\nTotal;4\n"))
    desk.work(project)
    found = desk.get(project, "/result")["evaluation"]["alternatives"]
    assert [(each["name"], each["params"]) for each in found] == [
        ("low", {"x": 0.5}),
        ("Total", {"x": 4}),
    ]
    assert "'xx' is not a parameter" in desk.upload(bundle("name,xx\na,1\n")).text
    assert "['line 3'].x: should be a finite" in desk.upload(bundle("x\n1\nlots\n")).text


def test_an_analysis_survives_a_restart_and_stands_beside_an_evaluation(desk):
    project = desk.submit(evaluation="{grid = 2, replications = 3}")
    desk.work(project)
    assert post(desk, project, "sensitivity", {"budget": 5}).status_code == 422
    post(desk, project, "sensitivity", {"budget": 80})
    desk.work(project, 20)
    desk.restart()
    assert desk.work(project)["runs"] == 86
    result = desk.get(project, "/result")
    assert result["sensitivity"]["cost"]["x"]["first"]["mean"] > 0.99
    assert result["evaluation"]["best"] == "grid 2"


def test_a_runs_file_is_the_history_of_a_project_with_a_parameter_more(desk):
    first = desk.submit(**QUICK)
    made = desk.work(first)["runs"]
    runs = (
        desk.user.get(f"/v1/projects/{first}/runs?format=csv").text + "31,0,0,search,1,oops,1,1,\n"
    )
    toml = TOML.replace("[objective]", 'wet = { type = "bool" }\n[objective]')
    bundle = zipped(toml=toml, **{"runs.csv": runs})
    assert "no values of 'wet'" in desk.upload(bundle, search__history="runs.csv").text
    history = '{file = "runs.csv", fill = {wet = false}}'
    project = desk.submit(bundle, seed=2, search__history=history, **QUICK)
    desk.work(project, 10)
    desk.restart()
    assert desk.work(project)["runs"] <= 30
    use = desk.get(project, "/result")["history"]
    assert (use["used"], use["agrees"]) == (made, True)
    assert use["reasons"] == [f"line {made + 2}, x: should be a finite number, not 'oops'"]
