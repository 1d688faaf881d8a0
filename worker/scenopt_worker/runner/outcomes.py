"""From what a simulation returned or raised to a line of the outcome file."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Any

import orjson

from scenopt.errors import did_you_mean
from scenopt_worker.runner.logs import shorten, tail
from scenopt_worker.runner.protocol import KilledError, RunError, SetupError
from scenopt_worker.runner.returned import plain_results

OUR_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_PLAIN = frozenset({float, int, bool, str, type(None)})


class ResultEncoder:
    """Checks a run's results against what the project needs."""

    def __init__(self, required: list[str], max_bytes: int, arrays: Collection[str] = ()) -> None:
        self._arrays = arrays
        self._required = frozenset(required)
        self._max_bytes = max_bytes

    def line(self, results: Any) -> bytes:
        """The results as a JSON line, in which NaN and the infinities are null."""
        if type(results) is not dict or not _PLAIN.issuperset(map(type, results.values())):
            results = plain_results(results, self._required, self._arrays)
        try:
            line = orjson.dumps(results, option=orjson.OPT_APPEND_NEWLINE)
        except TypeError:
            results = plain_results(results, self._required, self._arrays)
            line = orjson.dumps(results, option=orjson.OPT_APPEND_NEWLINE)
        if not results.keys() >= self._required and not results.get("infeasible"):
            missing = sorted(self._required - results.keys())
            given = did_you_mean(missing[0], results).replace("choose from", "it gave")
            raise RunError(
                f"the simulation gave no result {', '.join(map(repr, missing))}; "
                f"{given if results else 'it gave no results at all'}"
            )
        if len(line) - 1 > self._max_bytes:
            raise RunError(
                f"the run's results take {len(line) - 1:,} bytes of JSON, and the limit is "
                f"{self._max_bytes:,} (SCENOPT_MAX_RESULT_KB on the master); return fewer figures"
            )
        return line


def failure_line(error: BaseException, bundle: str, logs: tuple[int, int]) -> bytes:
    """The error and the end of what the run printed, as a JSON line."""
    killed = isinstance(error, KilledError)
    return orjson.dumps([shorten(_explain(error, bundle)), *map(tail, logs), killed]) + b"\n"


def _explain(error: BaseException, bundle: str) -> str:
    if isinstance(error, RunError | SetupError):
        return str(error)
    import traceback

    report = traceback.TracebackException.from_exception(error)
    link: traceback.TracebackException | None = report
    while link:
        link.stack[:] = [frame for frame in link.stack if not frame.filename.startswith(OUR_FOLDER)]
        link = link.__cause__ or link.__context__
    # Paths within the bundle read as the user knows them, and the same on every worker.
    text = "".join(report.format()).replace(bundle + os.sep, "").rstrip()
    if isinstance(error, SystemExit):
        return f"{text}\nthe simulation called exit({error.code!r}) instead of returning results"
    if isinstance(error, ModuleNotFoundError):
        return f"{text} (a package goes in simulation.requirements or requirements.txt)"
    return text
