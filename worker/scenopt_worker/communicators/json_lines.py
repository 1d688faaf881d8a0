"""`json`: one JSON object on stdin, and the results as the last JSON line of the output."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from scenopt.run import Run
from scenopt_worker.communicators.base import Communicator
from scenopt_worker.communicators.values import declares_infeasible, respell
from scenopt_worker.runner.protocol import RunError

_OBJECT_START = re.compile(r"^([^{\n]*)(?=\{)", re.MULTILINE)
_NOT_FINITE = re.compile(r"([:,\[]\s*)-?(?:nan|inf)(?=\s*[,}\]])")
"""As C's printf writes them. Python's parser takes `NaN` and `Infinity` as they are."""


class JsonCommunicator(Communicator):
    """An object may span several lines. Nested ones give dotted names, and lists series."""

    def send(self, run: Run) -> str:
        super().send(run)
        inputs = {
            "params": run.params,
            "scenario": run.scenario,
            "scenario_seed": run.scenario_seed,
            "seed": run.seed,
        }
        return json.dumps(inputs) + "\n"

    def receive(self, run: Run, output: str) -> Mapping[str, Any]:
        output = _NOT_FINITE.sub(r"\1null", output)
        last, end, fault = None, 0, "has no line that is a JSON object"
        for start in _OBJECT_START.finditer(output):
            if start.end() < end:
                continue
            if start[1].strip():
                if logged := self._after_prefix(output, start.end()):
                    last, end = logged
                continue
            try:
                last, end = json.JSONDecoder().raw_decode(output, start.end())
            except json.JSONDecodeError as error:
                line = output[start.end() : start.end() + 200].partition("\n")[0]
                # An earlier object, such as a progress report, must not stand in for a broken one.
                if re.match(r'\{\s*("|$)', line):
                    last, end = None, error.pos
                    fault = f"ends with JSON that is not valid ({error.msg}): {line}"
                    if re.search(r":\s*-?\d+,\d", line):
                        fault += "; JSON has no decimal comma, so print without the locale"
        if last is None:
            raise RunError(f"the simulation's output {fault}")
        results = respell(dict(_flat(last, "")), [*self._required, *self._arrays])
        results = {n: v for n, v in results.items() if n in self._arrays or type(v) is not list}
        if isinstance(results.get("infeasible"), str):
            results["infeasible"] = declares_infeasible(results["infeasible"].strip())
        return results

    def _after_prefix(self, output: str, start: int) -> tuple[dict[str, Any], int] | None:
        """An object after a logger's prefix, and its end. It counts only if it has the results."""
        end = output.find("\n", start) % (len(output) + 1)
        try:
            found, length = json.JSONDecoder().raw_decode(output[start:end])
        except json.JSONDecodeError:
            return None
        names = respell(dict(_flat(found, "")), self._required).keys()
        has_results = self._required and names >= set(self._required)
        return (found, start + length) if has_results or found.get("infeasible") is True else None


def _flat(results: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in results.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
