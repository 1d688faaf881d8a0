import httpx
import pytest

from tests.dashboard.marked_up import MARKUP
from tests.dashboard.pages import embedded
from tests.projects import PLAIN, write


def test_the_summary_gives_each_scenario_its_best_and_its_configuration(http, marked_up):
    summary = http.get(f"/v1/projects/{marked_up.id}/summary").json()
    served = {
        s: each.configuration for each in marked_up.aggregation.classes for s in each.scenarios
    }
    assert {each["id"]: each["configuration"] for each in summary["scenarios"]} == served
    assert [s["params"] for s in summary["scenarios"]] == [
        s.best.params for s in marked_up.scenarios
    ]
    assert not summary["policy"]["outdated"]


def test_a_scenario_shows_the_candidates_of_its_own_search(http, client, marked_up):
    landscape = http.get(f"/v1/projects/{marked_up.id}/summary/2").json()["landscape"]
    runs = [
        r for r in client.runs(marked_up.id, scenario=2) if r.stage in ("search", "confirmation")
    ]
    assert len(landscape["candidates"]) == len({str(r.params) for r in runs if r.results})
    assert landscape["unscored"] == len({str(r.params) for r in runs if r.error})
    for candidate in landscape["candidates"]:
        costs = [run.results["cost"] for run in runs if run.params == candidate["params"]]
        assert candidate["objective"] == pytest.approx(sum(costs) / len(costs))


def test_after_a_change_the_summary_keeps_the_submitted_bounds(http, client, tmp_path):
    project = client.wait(client.submit(write(tmp_path), PLAIN).id)
    client.steer(project.id, fix={"x": 1})
    client.wait(project.id)
    summary = http.get(f"/v1/projects/{project.id}/summary").json()
    assert (summary["submitted_parameters"]["x"]["low"], summary["parameters"]["x"]["low"]) == (
        -5,
        1,
    )
    assert summary["scenarios"][0]["params"] == {"x": 1}
    landscape = http.get(f"/v1/projects/{project.id}/summary/0").json()["landscape"]
    assert landscape["changes"] == [[1, project.runs]]


def test_a_project_with_no_runs_has_a_report(http, client, tmp_path):
    project = client.cancel(client.submit(write(tmp_path, "time.sleep(600)")).id)
    data = embedded(http.get(f"/v1/projects/{project.id}/report").text)
    assert data["summary"]["project"]["status"] == "cancelled"
    assert data["scenarios"][0]["landscape"]["candidates"] == []


def test_the_report_holds_users_text_only_in_escaped_form_and_no_token(http, cluster, marked_up):
    page = http.get(f"/v1/projects/{marked_up.id}/report").text
    assert "<img src=x>" not in page
    assert cluster.token not in page
    assert embedded(page)["summary"]["project"]["name"] == MARKUP


@pytest.mark.parametrize(
    ("route", "said"),
    [
        ("/v1/projects/{id}/summary/6", "from 0 to 5"),
        ("/v1/projects/{id}/candidates/6", "from 0 to 5"),
        ("/v1/examples/inventry", "inventory"),
        ("/v1/examples/%2E%2E", "no example"),
        ("/v1/optimizers/genetik", "genetic"),
        ("/static/%2E%2E/routes.py", "Not Found"),
        ("/static/%00", "Not Found"),
    ],
)
def test_what_does_not_exist_is_a_404(http, marked_up, route, said):
    response = http.get(route.format(id=marked_up.id))
    assert response.status_code == 404
    assert said in response.json()["detail"]


def test_pages_are_public_but_run_only_their_own_scripts(cluster, marked_up):
    with httpx.Client(base_url=cluster.url) as stranger:
        for page in ("/", "/docs"):
            policy = stranger.get(page).raise_for_status().headers["content-security-policy"]
            wanted = {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"}
            assert wanted <= set(policy.split("; "))
        for route in ("summary", "summary/0", "candidates/0", "breakdown", "report"):
            assert stranger.get(f"/v1/projects/{marked_up.id}/{route}").status_code == 401


def test_a_policy_file_is_read_for_an_evaluation(http, marked_up):
    def read(content):
        files = {"file": ("old.json", content)}
        return http.post(f"/v1/projects/{marked_up.id}/alternatives", files=files)

    assert read(marked_up.model_dump_json()).json() == {"policies": {"old.json": marked_up.policy}}
    assert "old.json holds no policy" in read("[]").json()["detail"]
