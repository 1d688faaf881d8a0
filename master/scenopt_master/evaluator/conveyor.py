"""The master's end of the Redis queue. Nothing here is needed after a restart."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from redis import RedisError
from rq import Queue
from rq.job import Job

from scenopt.jobs import JOB_FUNCTION, job_arguments, reconnect


class Shipment(NamedTuple):
    """A workload on its way to the queue."""

    id: str
    payload: bytes
    at_front: bool


class Conveyor:
    """Methods raise `RedisError` when Redis is away."""

    def __init__(self, queue: Queue, worker_token: str) -> None:
        self._queue = queue
        self._worker_token = worker_token

    def exchange(self, send: Sequence[Shipment], remove: Collection[str]) -> None:
        """Remove every trace of some jobs and enqueue others, in one round trip."""
        queue = self._queue
        with queue.connection.pipeline() as pipeline:
            for job_id in remove:
                pipeline.lrem(queue.key, 0, job_id)
                pipeline.lrem(queue.intermediate_queue_key, 0, job_id)
                pipeline.delete(Job.key_for(job_id))
            jobs = [
                Queue.prepare_data(
                    JOB_FUNCTION,
                    job_arguments(shipment.payload, self._worker_token),
                    job_id=shipment.id,
                    description="workload",
                    timeout=-1,
                    at_front=shipment.at_front,
                )
                for shipment in send
            ]
            if jobs:
                queue.enqueue_many(jobs, pipeline=pipeline)
            pipeline.execute()

    def survey(self) -> tuple[set[str], set[str]]:
        """The jobs that are waiting, and those that a worker has taken, at one instant."""
        with self._queue.connection.pipeline() as pipeline:
            pipeline.lrange(self._queue.key, 0, -1)
            pipeline.lrange(self._queue.intermediate_queue_key, 0, -1)
            # A replica would answer the rest, and pass for a server that works.
            pipeline.delete(f"{self._queue.key}:probe")
            lists = pipeline.execute()[:-1]
        waiting, taken = ({job.decode(errors="replace") for job in jobs} for jobs in lists)
        return waiting, taken

    def reconnect(self, error: RedisError) -> str:
        """Start afresh after an error, and say what is wrong."""
        return reconnect(self._queue, error)
