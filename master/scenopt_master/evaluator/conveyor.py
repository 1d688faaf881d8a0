"""The master's end of the Redis queue. Nothing here is needed after a restart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from redis import RedisError
from rq import Queue
from rq.job import Job

from scenopt.jobs import JOB_FUNCTION, job_arguments, own_queue, reconnect


class Shipment(NamedTuple):
    """A workload on its way to the queue."""

    id: str
    payload: bytes
    at_front: bool
    worker: str | None
    """Whose own queue it goes into, if not the shared one."""


class Conveyor:
    """Methods raise `RedisError` when Redis is away."""

    def __init__(self, queue: Queue, worker_token: str) -> None:
        self._queue = queue
        self._worker_token = worker_token
        self._directed: dict[str, str] = {}
        """The worker of each job that may be waiting in an own queue."""

    def exchange(self, send: Sequence[Shipment], remove: Collection[str]) -> None:
        """Remove every trace of some jobs and enqueue others, in one round trip."""
        queue = self._queue
        with queue.connection.pipeline() as pipeline:
            for job_id in remove:
                pipeline.lrem(self._queue_of(self._directed.pop(job_id, None)).key, 0, job_id)
                pipeline.lrem(queue.intermediate_queue_key, 0, job_id)
                pipeline.delete(Job.key_for(job_id))
            jobs = defaultdict(list)
            for shipment in send:
                if shipment.worker:
                    self._directed[shipment.id] = shipment.worker
                jobs[shipment.worker].append(
                    Queue.prepare_data(
                        JOB_FUNCTION,
                        job_arguments(shipment.payload, self._worker_token),
                        job_id=shipment.id,
                        description="workload",
                        timeout=-1,
                        at_front=shipment.at_front,
                    )
                )
            for worker, its_jobs in jobs.items():
                self._queue_of(worker).enqueue_many(its_jobs, pipeline=pipeline)
            pipeline.execute()

    def survey(self) -> tuple[dict[str, str | None], set[str]]:
        """At one instant, the waiting jobs with the worker that each is for, and those taken."""
        queue, prefix = self._queue, self._queue_of("*").key[:-1]
        # RQ keeps a set of the queues in use, by which a new master finds those of the last.
        keys = _texts(queue.connection.smembers(queue.redis_queues_keys))
        workers = [key.removeprefix(prefix) for key in keys if key.startswith(prefix)]
        with queue.connection.pipeline() as pipeline:
            pipeline.lrange(queue.intermediate_queue_key, 0, -1)
            for worker in (None, *workers):
                pipeline.lrange(self._queue_of(worker).key, 0, -1)
            # A replica would answer the rest, and pass for a server that works.
            pipeline.delete(f"{queue.key}:probe")
            taken, shared, *own = map(_texts, pipeline.execute()[:-1])
        if empty := [
            prefix + worker for worker, jobs in zip(workers, own, strict=True) if not jobs
        ]:
            queue.connection.srem(queue.redis_queues_keys, *empty)
        self._directed = {job: w for w, jobs in zip(workers, own, strict=True) for job in jobs}
        return {**dict.fromkeys(shared), **self._directed}, set(taken)

    def taken(self) -> set[str]:
        """The jobs that workers have taken. Unlike the other methods, any thread may call this."""
        queue = self._queue
        return set(_texts(queue.connection.lrange(queue.intermediate_queue_key, 0, -1)))

    def reconnect(self, error: RedisError) -> str:
        """Start afresh after an error, and say what is wrong."""
        return reconnect(self._queue, error)

    def _queue_of(self, worker: str | None) -> Queue:
        return own_queue(self._queue, worker) if worker else self._queue


def _texts(values: Any) -> list[str]:
    return [value.decode(errors="replace") for value in values]
