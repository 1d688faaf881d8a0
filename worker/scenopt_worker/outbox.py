"""Finished workloads on their way to the master."""

from __future__ import annotations

import logging
import threading
import time

import orjson

from scenopt.errors import ApiError, UnreachableError
from scenopt.wire import KeptFiles, Report, Reports, RunFailure
from scenopt_worker.link import Link

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.25
_MOST_IN_ONE_POST = 64
_REFUSED = "this run's results were refused: "


class Outbox:
    """Posts on its own thread, so that slots run on, and keeps a report until it is stored."""

    def __init__(self, link: Link, worker: str) -> None:
        self._link = link
        self._worker = worker
        self._reports: list[Report] = []
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="outbox", daemon=True).start()

    def put(self, report: Report) -> None:
        """Send a report as soon as the master will take it."""
        with self._changed:
            self._reports.append(report)
            self._changed.notify_all()

    def workloads(self) -> list[str]:
        """The workloads whose reports are not stored yet."""
        with self._changed:
            return [report.workload for report in self._reports]

    def wait_below(self, count: int, timeout: float) -> bool:
        """Wait until fewer than `count` reports are left."""
        with self._changed:
            return self._changed.wait_for(lambda: len(self._reports) < count, timeout)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._reports)
                batch = self._reports[:_MOST_IN_ONE_POST]
            self._deliver(batch)
            with self._changed:
                del self._reports[: len(batch)]
                self._changed.notify_all()

    def _deliver(self, batch: list[Report]) -> None:
        warned = False
        while True:
            try:
                return self._link.report(Reports(worker=self._worker, reports=batch))
            except (ApiError, UnreachableError) as error:
                if isinstance(error, ApiError) and error.status_code in (400, 413, 422):
                    return self._deliver_less(batch, str(error))
                if not warned:
                    log.warning("keeping finished runs until they can be stored: %s", error)
                warned = True
                time.sleep(_RETRY_SECONDS)
            except orjson.JSONEncodeError as error:
                return self._deliver_less(batch, f"they cannot be written as JSON: {error}")

    def _deliver_less(self, batch: list[Report], refusal: str) -> None:
        """Narrow a refusal down to the one run that causes it, and report that run as failed."""
        if len(batch) > 1:
            for report in batch:
                self._deliver([report])
            return
        report = batch[0]
        if len(report.results) == 1 and 0 in report.files and report.files[0].files:
            lost = KeptFiles(files={}, left_out=[f"the files were refused: {refusal[:1000]}"])
            self._deliver([report.model_copy(update={"files": {0: lost}})])
            return
        if half := len(report.results) // 2:
            failures = {at: failure for at, failure in report.failures.items() if at < half}
            smaller = {
                "results": report.results[:half],
                "failures": failures,
                "files": {at: kept for at, kept in report.files.items() if at < half},
                "seconds": report.seconds * half / len(report.results),
                "durations": report.durations and report.durations[:half],
            }
            self._deliver([report.model_copy(update=smaller)])
            return
        already_refused = 0 in report.failures and report.failures[0].error.startswith(_REFUSED)
        if report.results and not already_refused:
            failure = RunFailure(error=_REFUSED + refusal[:1000])
            self._deliver([Report(workload=report.workload, results=[None], failures={0: failure})])
        else:
            log.error("giving up on workload %s: %s", report.workload, refusal)
