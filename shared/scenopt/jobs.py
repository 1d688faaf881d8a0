"""How a workload travels through RQ: as signed JSON, for one permitted function."""

from __future__ import annotations

import hmac
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import orjson
from pydantic import ValidationError
from redis import AuthenticationError, ReadOnlyError, Redis, RedisError, ResponseError
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.exceptions import DeserializationError
from rq.job import Job

from scenopt.errors import ServiceError
from scenopt.settings import Settings
from scenopt.wire import Workload

JOB_FUNCTION = "scenopt_worker.run_workload"


class RefusedJobError(ServiceError):
    """The queue held something other than a workload from this cluster's master."""


class _PlainJob(Job):
    """Stored uncompressed, which RQ also reads. Compressing was a tenth of the master's work."""

    def to_dict(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        data, self.data = self.data, b""
        stored = super().to_dict(*arguments, **options)
        self.data = data
        return stored | {"data": data}


def open_queue(settings: Settings) -> Queue:
    """The cluster's queue. It connects on first use, and leaves retrying to the caller."""
    if settings.redis_url is None:
        url, password = f"unix://{quote(str(settings.redis_socket()))}", None
    else:
        url, password = settings.redis_url.get_secret_value(), settings.secret("redis_password")
    trust = {}
    if url.startswith("rediss:") and settings.ca_file:
        trust["ssl_ca_certs"] = str(settings.ca_file)
    try:
        connection = Redis.from_url(
            url,
            password=password,
            socket_timeout=5,
            socket_connect_timeout=2,
            retry=Retry(NoBackoff(), 0),
            **trust,
        )
    except ValueError as error:
        raise ServiceError(f"SCENOPT_REDIS_URL: {error}") from None
    return Queue(settings.queue, connection=connection, job_class=_PlainJob, serializer=orjson)


def own_queue(shared: Queue, worker: str) -> Queue:
    """The queue of the jobs that are for one worker alone."""
    name = f"{shared.name}.{worker}"
    own = Queue(name, connection=shared.connection, job_class=_PlainJob, serializer=orjson)
    own.redis_server_version = shared.redis_server_version
    return own


def reconnect(queue: Queue, error: RedisError) -> str:
    """Drop the connections after an error, and say what is wrong.

    After a failover the old primary still answers. Only a new connection finds the new one.
    """
    reason = str(error)
    if isinstance(error, AuthenticationError):
        reason += " (check the password)"
    elif isinstance(error, ReadOnlyError):
        reason = "it is a read-only replica; SCENOPT_REDIS_URL must lead to the primary"
    elif isinstance(error, ResponseError):
        with suppress(RedisError):
            if queue.connection.info("cluster").get("cluster_enabled"):
                reason = (
                    "it is in cluster mode, which Scenopt does not support; set SCENOPT_REDIS_URL "
                    "to a server with `cluster-enabled no`, which may have replicas"
                )
    queue.connection.connection_pool.disconnect()
    return f"cannot use Redis: {reason}"


def job_arguments(payload: bytes, worker_token: str) -> tuple[str, str]:
    """A workload's JSON and its signature. Write access to Redis must not mean running code."""
    return payload.decode(), _signature(payload, worker_token)


def workload_of(job: Job, worker_token: str) -> Workload:
    """The workload in a job. The function that the job names is compared, never imported."""
    try:
        function, arguments = job.func_name, job.args
    except DeserializationError:
        raise RefusedJobError("it is not JSON") from None
    if function != JOB_FUNCTION:
        raise RefusedJobError(f"it names {function!r:.80}, not {JOB_FUNCTION}")
    match arguments:
        case [str(text), str(signature)]:
            payload = text.encode(errors="replace")
            expected = _signature(payload, worker_token)
            if hmac.compare_digest(signature.encode(errors="replace"), expected.encode()):
                try:
                    return Workload.model_validate(orjson.loads(payload))
                except ValidationError:
                    raise RefusedJobError("this worker is older than its master") from None
    raise RefusedJobError("it is not signed with this cluster's worker token")


def _signature(payload: bytes, worker_token: str) -> str:
    return hmac.digest(worker_token.encode(), payload, "sha256").hex()
