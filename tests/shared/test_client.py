import subprocess
import sys

import httpx
import numpy as np
import pytest

import scenopt
from scenopt import ApiError, Client, ProjectFailedError
from tests.projects import SEVERAL, gated, write


class LosesFirstAnswers(httpx.HTTPTransport):
    """Each kind of request reaches the master, and the first time its answer is lost."""

    def __init__(self):
        super().__init__()
        self.lost = set()

    def handle_request(self, request):
        response = super().handle_request(request)
        if (kind := (request.method, request.url.path)) not in self.lost:
            self.lost.add(kind)
            response.close()
            raise httpx.ReadError("the connection was reset")
        return response


def test_lost_answers_never_submit_or_change_a_project_twice(cluster, tmp_path):
    with Client(cluster.url, cluster.token, transport=LosesFirstAnswers()) as client:
        project = client.submit(write(tmp_path), SEVERAL | {"name": "only once"}).id
        client.steer(project, add_scenarios={"count": np.int64(1)})
        seen = []
        result = client.wait(project, progress=seen.append)
        assert [status.name for status in client.projects()].count("only once") == 1
        assert (len(result.scenarios), len(client.changes(project))) == (5, 1)
        assert (seen[-1].status, seen[-1].runs) == ("finished", result.runs)

        conditions = {"demand": np.float32(1)}
        assert client.decide(project, conditions).params == client.policy(project).decide(
            conditions
        )
        runs, scenarios = client.dataframe(project), result.dataframe()
        assert len(runs) == result.runs
        assert {"stage", "x", "cost"} <= set(runs.columns)
        assert list(scenarios["x"]) == [scenario.best.params["x"] for scenario in result.scenarios]
        client.delete(project)
        with pytest.raises(ApiError, match="there is no project"):
            client.status(project)


def test_waiting_ends_on_time_or_with_the_reason(client, tmp_path):
    project = client.submit(gated(tmp_path)).id
    with pytest.raises(TimeoutError):
        client.wait(project, timeout=0)
    client.cancel(project)
    with pytest.raises(ProjectFailedError, match="was cancelled") as ended:
        client.wait(project)
    assert ended.value.result.status == "cancelled"


def test_a_wrong_token_and_a_strange_id_are_explained(cluster):
    with Client(cluster.url, "wrong") as client:
        with pytest.raises(ApiError, match=r"the token is wrong.*SCENOPT_TOKEN"):
            client.projects()
        with pytest.raises(ApiError, match="there is no project"):
            client.delete("../workers")


def test_the_local_token_is_not_offered_to_another_host(cluster, monkeypatch):
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(cluster.data_dir))
    offered = []

    def answer(request):
        offered.append(request.headers.get("authorization"))
        return httpx.Response(200, json=[])

    for url in ("http://master.invalid", cluster.url):
        Client(url, transport=httpx.MockTransport(answer)).projects()
    assert offered == [None, f"Bearer {cluster.token}"]


def test_every_export_exists_and_a_policy_needs_only_the_standard_library():
    assert all(getattr(scenopt, name).__name__ == name for name in scenopt.__all__)
    code = "import sys; from scenopt import Controller, Policy, Run; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "httpx"} & set(loaded)
