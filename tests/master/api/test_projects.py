import csv
import hashlib
import io
import json

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.rig import until
from scenopt import Policy
from scenopt.bundle import read_project
from scenopt.policy.smooth import Domain, Element, Factor, Formula, Term
from scenopt_master.store.projects import FINDINGS
from tests.projects import TOML, zipped


def test_a_bundle_is_stored_once_by_its_hash_and_goes_with_its_last_project(desk):
    first, second = desk.submit(), desk.submit(seed=2)
    sha256 = desk.take().bundle
    assert hashlib.sha256(desk.worker.get(f"/v1/bundles/{sha256}").content).hexdigest() == sha256
    assert desk.user.delete(f"/v1/projects/{first}").status_code == 204
    assert desk.user.get(f"/v1/projects/{first}").status_code == 404
    assert desk.worker.get(f"/v1/bundles/{sha256}").status_code == 200
    desk.user.delete(f"/v1/projects/{second}")
    assert desk.worker.get(f"/v1/bundles/{sha256}").status_code == 404
    until(lambda: desk.queue.count == 0)


def test_a_repeated_submission_starts_nothing_even_after_a_restart(desk):
    key = {"Idempotency-Key": "once"}
    first = desk.upload(headers=key)
    desk.restart()
    again = desk.upload(headers=key)
    assert (first.status_code, again.status_code) == (201, 200)
    assert again.json()["id"] == first.json()["id"]
    assert desk.upload(headers=key, seed=5).status_code == 409
    assert len(desk.user.get("/v1/projects").json()) == 1


def test_a_submission_is_known_again_if_the_first_release_stored_its_table(desk, monkeypatch):
    def as_released(bundle, overrides, limits):
        return read_project(bundle, {"scenarios.rows": [{"a": "x", "b": 1}]})

    # That release dropped the last row, which is refused today.
    key, bundle = {"Idempotency-Key": "once"}, zipped(t="a,b\nx,1\nBank Holiday Monday,\n")
    with monkeypatch.context() as patch:
        patch.setattr("scenopt_master.projects.catalog.read_project", as_released)
        first = desk.upload(bundle, key, scenarios__table="t")
    assert desk.upload(bundle, key, scenarios__table="t").json()["id"] == first.json()["id"]
    assert desk.upload(bundle, key, scenarios__table="t", seed=5).status_code == 409


def test_status_and_best_so_far_follow_the_work(desk):
    project = desk.submit(search__budget=400)
    assert desk.get(project)["status"] == "queued"
    status = desk.work(project, runs=200)
    assert status["status"] == "running"
    assert 0.5 <= status["progress"]["fraction"] < 1
    assert status["progress"]["eta_seconds"] > 0
    assert desk.get(project, "/result")["scenarios"][0]["best"]["confirmed"] is False
    assert desk.work(project)["progress"]["fraction"] == 1
    assert desk.get(project, "/result")["scenarios"][0]["best"]["confirmed"] is True
    assert "it has one scenario" in desk.get(project, "/policy")["detail"]
    assert desk.user.post(f"/v1/projects/{project}/pause").status_code == 409


def test_the_policy_is_served_and_asked(desk):
    project = desk.submit(scenarios__count=3, scenarios__variables='["demand"]')
    assert desk.user.get(f"/v1/projects/{project}/policy").status_code == 409
    desk.work(project)
    policy = desk.get(project, "/policy")
    assert policy == desk.get(project, "/result")["policy"]
    choice = desk.user.post(f"/v1/projects/{project}/decide", json={"demand": 99}).json()
    assert choice["params"] == policy["configurations"][choice["configuration"]]["params"]
    assert choice["unstudied"] == ["demand"]
    missing = desk.user.post(f"/v1/projects/{project}/decide", json={"demnad": 1})
    assert missing.status_code == 422
    assert "demand" in missing.json()["detail"]
    table = desk.user.get(f"/v1/projects/{project}/policy?format=csv").text
    assert "x" in table.splitlines()[0].split(",")

    halved = Formula(Element("x"), Domain.of(-5, 5), 0, [Term(0.5, [Factor("demand")])])
    studied = [policy["variables"][0] | {"low": 0, "high": 10}]
    smooth = Policy(policy | {"variables": studied}).with_formulas([halved]).to_dict()
    record = desk.master.catalog.get(project)
    desk.master.store.projects.put_document(record, FINDINGS, json.dumps({"policy": smooth}))
    choice = desk.user.post(f"/v1/projects/{project}/decide", json={"demand": 3}).json()
    assert choice["params"] == {"x": 1.5}


def test_pages_and_csv_hold_every_run_and_text_stays_text(desk):
    toml = TOML.replace("[objective]", 'seed = { type = "bool", size = 2 }\n[objective]')
    project = desk.submit(zipped(toml=toml))
    total = desk.work(project, simulate=lambda p, s: {"cost": p["x"], "x": s, "=A1": "=1+1"})[
        "runs"
    ]
    runs, after = [], 0
    while after is not None:
        page = desk.get(project, f"/runs?limit=25&after={after}")
        runs, after = runs + page["runs"], page["next"]
    assert [run["number"] for run in runs] == list(range(1, total + 1))
    assert all(run["seed"] == run["results"]["x"] for run in runs)

    response = desk.user.get(f"/v1/projects/{project}/runs", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    assert list(rows[0])[5:] == ["x", "seed[0]", "seed[1]", "cost", "results.x", "'=A1", "error"]
    assert [float(row["x"]) for row in rows] == [run["params"]["x"] for run in runs]
    assert {row["'=A1"] for row in rows} == {"'=1+1"}


def test_metrics_and_workers_show_the_work(desk):
    project = desk.submit()
    failed = desk.take()
    desk.beat(failed, slots=3)
    desk.report(failed, results=[None], failures={0: {"error": "no", "stderr": "why"}})
    until(lambda: desk.get(project)["failed_runs"])
    desk.beat(desk.take(), slots=3)
    families = text_string_to_metric_families(desk.user.get("/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["scenopt_runs_total",] == values["scenopt_failed_runs_total",] == 1
    assert values["scenopt_busy_workers",] == values["scenopt_projects", "running"] == 1
    assert values["scenopt_backlog_runs",] > 0
    (worker,) = desk.user.get("/v1/workers").json()["workers"]
    assert (worker["slots"], worker["busy"], worker["runs"]) == (3, 1, 1)
    (run,) = desk.get(project, "/runs?failed=true")["runs"]
    assert (run["error"], run["stderr"], run["results"]) == ("no", "why", None)


def test_without_redis_the_master_is_alive_but_not_ready(open_desk, tmp_path):
    desk = open_desk(redis_url=f"unix://{tmp_path}/absent.sock")
    project = desk.submit()
    until(lambda: desk.user.get("/readyz").status_code == 503)
    assert desk.user.get("/healthz").status_code == 200
    assert "cannot use Redis" in desk.get(project)["error"]
