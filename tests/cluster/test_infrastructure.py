"""What stands between master and workers: reverse proxies, and Redis as it is hosted."""

import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from benchmarks.rig import TOKEN, free_port, until
from scenopt import Client
from tests.projects import PLAIN, gated, started

REFUSALS = {1: (404, b"404 page not found"), 2: (429, b'{"detail": "slow down"}')}


def reverse_proxy(target, seen):
    """Refuses the first two requests for each route, as one does while it is being reconfigured."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            seen[route := (self.command, self.path.split("/")[2])] += 1
            if not (answer := REFUSALS.get(seen[route])):
                got = target.request(
                    self.command, self.path, content=body, headers=self.headers.items()
                )
                answer = got.status_code, got.content
            self.send_response(answer[0])
            self.end_headers()
            self.wfile.write(answer[1])

        do_POST = do_GET

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def test_a_project_outlasts_redis_in_cluster_mode_a_failover_and_a_proxys_refusals(rig, tmp_path):
    clustered = rig.start_redis(
        options=["--cluster-enabled", "yes", "--cluster-port", str(free_port())]
    )
    rig.start_master()
    rig.client.cluster()
    rig.redis.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
    seen = Counter()
    with (
        httpx.Client(base_url=rig.url, trust_env=False) as target,
        reverse_proxy(target, seen) as proxy,
        Client(url := f"http://127.0.0.1:{proxy.server_port}", TOKEN) as client,
    ):
        worker = rig.start_worker(url=url)
        project = client.submit(gated(tmp_path), PLAIN | {"search.budget": 12}).id
        until(lambda: rig.redis.cluster("info")["cluster_state"] == "ok")
        assert "cluster mode" in until(lambda: client.status(project).error)
        assert "cluster mode" in until(
            lambda: "".join(w.trouble or "" for w in client.cluster().workers)
        )
        rig.kill(clustered)

        rig.start_redis()
        rig.start_standby()
        until(lambda: started(tmp_path))
        until(lambda: rig.redis.info("replication")["connected_slaves"])
        rig.demote()
        until(lambda: "read-only replica" in (client.status(project).error or ""))
        assert target.get("/readyz").status_code == 503
        rig.promote()
        (tmp_path / "gate").touch()
        until(lambda: client.status(project).status == "finished")
        assert client.status(project).runs == len(started(tmp_path)) > 10
        assert worker.poll() is None
        assert min(seen[route] for route in [("GET", "bundles"), ("POST", "reports")]) > 2
        rig.kill(worker)
        proxy.shutdown()
