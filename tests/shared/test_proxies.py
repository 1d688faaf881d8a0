"""Which requests go to a proxy. The only one that is ever called is this file's own."""

import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from scenopt import Client, ServiceError
from scenopt.settings import Settings
from scenopt_worker.link import Link
from scenopt_worker.settings import WorkerSettings

PROXY = "http://proxy.example:3128"


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("exempt", "url", "direct"),
    [
        ("fd00::/8", "http://[fd12::7]:8000", True),
        ("fd00::/8", "http://[2001:db8::7]:8000", False),
        ("fd00::/8, 192.0.2.0/24", "http://192.0.2.9:8000", True),
        ("192.0.2.0/25", "http://192.0.2.200:8000", False),
        ("[fd12::7]", "http://[fd12::7]", True),
        ("[fd12::7]:8000", "http://[fd12::7]:8000", True),
        ("corp.example", "http://master.corp.example", True),
        (".corp.example *.lab.example", "http://master.LAB.example", True),
        ("corp.example", "http://notcorp.example", False),
        ("master:8000", "http://master:8000", True),
        ("master:80", "http://master", True),
        ("master:9000", "http://master:8000", False),
        ("http://master", "http://master:8000", True),
        ("<local>,[,a:b:c,,", "http://master:8000", False),
        ("*", "http://master:8000", True),
        ("", "http://localhost:8000", True),
    ],
)
def test_no_proxy_is_read_as_curl_reads_it(monkeypatch, exempt, url, direct):
    monkeypatch.setenv("HTTP_PROXY", PROXY)
    monkeypatch.setenv("NO_PROXY", exempt)
    assert Settings().proxy_for(url) == (None if direct else PROXY)
    Client(url, "token").close()
    Link(WorkerSettings(url=url), "token")


@pytest.mark.parametrize(
    ("proxy", "advice"),
    [("socks5://me:secret@proxy.example", "socksio"), ("socks4://me:secret@x", "not the address")],
)
def test_a_proxy_that_cannot_be_used_matters_only_where_it_applies(monkeypatch, proxy, advice):
    monkeypatch.setattr("scenopt.proxies.find_spec", lambda name: None)
    monkeypatch.setenv("ALL_PROXY", proxy)
    with pytest.raises(ServiceError, match=f"ALL_PROXY .*{advice}.*SCENOPT_PROXY=none") as refusal:
        Client("http://master:8000", "token")
    assert "secret" not in str(refusal.value)
    monkeypatch.setenv("HTTPS_PROXY", PROXY)
    assert Settings().proxy_for("https://master:8000") == PROXY
    monkeypatch.setenv("SCENOPT_PROXY", "none")
    assert Settings().proxy_for("http://master:8000") is None


def test_a_proxy_that_applies_carries_the_request(monkeypatch):
    asked = []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"[]")

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("http_proxy", f"127.0.0.1:{proxy.server_port}")
        with Client("http://master.invalid:8000", "token", patience=0) as client:
            assert client.projects() == []
    assert asked == ["http://master.invalid:8000/v1/projects"]
