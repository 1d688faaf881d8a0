"""From what a simulation returned or raised to a line of the outcome file."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import orjson

from scenopt.errors import did_you_mean
from scenopt_worker.runner.logs import shorten, tail
from scenopt_worker.runner.protocol import KilledError, RunError, SetupError

OUR_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_PLAIN = frozenset({float, int, bool, str, type(None)})


class ResultEncoder:
    """Checks a run's results against what the project needs."""

    def __init__(self, required: list[str], max_bytes: int) -> None:
        self._required = frozenset(required)
        self._max_bytes = max_bytes

    def line(self, results: Any) -> bytes:
        """The results as a JSON line, in which NaN and the infinities are null."""
        if type(results) is not dict or not _PLAIN.issuperset(map(type, results.values())):
            results = _plain_results(results)
        try:
            line = orjson.dumps(results, option=orjson.OPT_APPEND_NEWLINE)
        except TypeError:
            results = _plain_results(results)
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
                f"{self._max_bytes:,}; return summary figures"
            )
        return line


def _plain_results(results: Any) -> dict[str, Any]:
    if not isinstance(results, Mapping):
        raise RunError(
            'the simulation should return a dict of results, such as {"cost": 1.5}, '
            f"and returned {results!r:.200}"
        )
    for name in results:
        if not isinstance(name, str):
            raise RunError(f"the name of a result should be text, not {name!r:.80}")
    return {_valid_text(name): _plain(name, value) for name, value in results.items()}


def _valid_text(text: str) -> str:
    return text.encode(errors="replace").decode()


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, float):
        return float(value)
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return _valid_text(value)
    if isinstance(value, int) and abs(value) < 2**63:
        return int(value)
    if hasattr(value, "__float__") and not getattr(value, "ndim", 0):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    raise RunError(
        f"the result {name!r} is of type {type(value).__name__}; each result should be one "
        "number, boolean or text"
    )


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
