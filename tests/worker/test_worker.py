import socket
import threading

import pytest

from scenopt import ServiceError
from scenopt_worker.settings import WorkerSettings
from scenopt_worker.worker import Worker


def test_a_worker_with_limited_patience_gives_up_on_its_master_and_says_why():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"127.0.0.1:{deaf.getsockname()[1]}"
        settings = WorkerSettings(url=url, worker_token="token", patience_seconds=0.3)
        with pytest.raises(ServiceError, match=f"away for 0.3 s .*cannot reach .*{url}"):
            Worker(settings, 1, threading.Event()).run()
