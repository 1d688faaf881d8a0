"""What a real worker will and will not do, on the shared cluster."""

import json

from rq import Queue

from benchmarks.rig import until
from scenopt.jobs import JOB_FUNCTION, job_arguments, open_queue
from scenopt.settings import Settings
from tests.projects import PLAIN, gated, started, write


def test_only_signed_json_for_the_one_function_is_run(cluster, client, tmp_path):
    marker = tmp_path / "ran"
    touch = ["touch", str(marker)]
    queue = open_queue(Settings(data_dir=cluster.data_dir))
    project = client.submit(gated(tmp_path), PLAIN).id
    until(lambda: started(tmp_path))
    taken = queue.connection.lindex(queue.intermediate_queue_key, -1).decode()
    workload = json.loads(queue.fetch_job(taken).args[0])
    workload |= {"project": "other", "simulation": {"command": touch, "communicator": "json"}}
    client.cancel(project)

    def refusals():
        return (cluster.data_dir / "cluster.log").read_text().count("refused a job")

    until(lambda: not client.cluster().busy)
    for send in (
        lambda: queue.enqueue("subprocess.run", touch),
        lambda: Queue(queue.name, queue.connection).enqueue("subprocess.run", touch),
        lambda: queue.enqueue(JOB_FUNCTION, *job_arguments(json.dumps(workload).encode(), "guess")),
    ):
        before = refusals()
        # The master sweeps strangers' jobs away too, and may get there first.
        until(lambda send=send, before=before: refusals() > before or not send())
    assert not marker.exists()
    until(lambda: queue.connection.keys("rq:job:*") == [])


def test_simulations_see_no_secret_and_stay_warm(client, cluster, tmp_path):
    body = 'return {"cost": 1, "env": repr(dict(os.environ)), "pid": os.getpid()}'
    project = client.submit(write(tmp_path, body), PLAIN).id
    client.wait(project)
    results = [run.results for run in client.runs(project)]
    assert len({result["pid"] for result in results}) <= 2 < len(results)
    for secret in ("SCENOPT_", "redis.sock", cluster.token):
        assert secret not in results[0]["env"]


def test_each_run_is_stored_with_its_own_duration_and_worker(client, tmp_path):
    body = """
    started = time.perf_counter()
    time.sleep(0.02 * (run.params["x"] > 3))
    return {"cost": 1, "took": time.perf_counter() - started}
    """
    project = client.submit(write(tmp_path, body), PLAIN | {"search.width": 60}).id
    client.wait(project)
    runs = list(client.runs(project, timings=True))
    assert {run.worker for run in runs} <= {worker.id for worker in client.cluster().workers}
    slow = [run for run in runs if run.params["x"] > 3]
    assert slow
    assert all(run.seconds >= run.results["took"] for run in slow)
    assert {(run.worker, run.seconds) for run in client.runs(project)} == {(None, None)}


def test_candidates_that_hang_crash_or_raise_fail_alone_and_rank_last(client, tmp_path):
    body = """
if run.params["x"] == -5:
    time.sleep(99)
if run.params["x"] == -4:
    os.abort()
if run.params["x"] == -3:
    raise ValueError("no")
return {"cost": run.params["x"]}
"""
    settings = {"parameters.x.type": "int", "simulation.timeout": 1, "search.optimizer": "grid"}
    project = client.submit(write(tmp_path, body), settings).id
    assert client.wait(project).scenarios[0].best.params == {"x": -2}
    errors = {run.params["x"]: run.error for run in client.runs(project, failed=True)}
    assert errors.keys() == {-5, -4, -3}
    assert "timeout" in errors[-5]
    assert "SIGABRT" in errors[-4]
