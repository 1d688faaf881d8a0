"""A worker's end of the Redis queues."""

from __future__ import annotations

from contextlib import suppress

from redis import RedisError
from rq import Queue
from rq.exceptions import DequeueTimeout

from scenopt.jobs import own_queue, workload_of
from scenopt.wire import Workload


class Intake:
    """Takes jobs from the queue that all workers share, and from this worker's own."""

    def __init__(self, shared: Queue, worker: str, token: str) -> None:
        self._shared = shared
        self._queues = [shared, own_queue(shared, worker)]
        self._token = token

    def take(self) -> Workload | None:
        """The next workload, or None after a second without one."""
        shared = self._shared
        # Redis serves the first queue that has a job, and neither may starve the other.
        self._queues.reverse()
        try:
            taken = Queue.dequeue_any(
                self._queues, 1, shared.connection, serializer=shared.serializer
            )
        except DequeueTimeout:
            return None
        if not taken:
            return None
        # RQ does this only for a single queue. By it the master tells a worker that died before
        # its next heartbeat from a job that Redis lost.
        with suppress(RedisError):
            shared.connection.rpush(shared.intermediate_queue_key, taken[0].id)
        return workload_of(taken[0], self._token)
