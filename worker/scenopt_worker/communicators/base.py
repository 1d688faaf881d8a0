"""The base of every communicator, which by itself is `args` and `template`."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Mapping
from typing import Any

from scenopt.run import Run
from scenopt_worker.communicators.log_lines import named_values
from scenopt_worker.communicators.placeholders import Template, fill_command
from scenopt_worker.communicators.result_table import last_table, listed_values
from scenopt_worker.communicators.values import ValueReader
from scenopt_worker.runner.protocol import RunError


class Communicator:
    """Subclass this and override any of `send`, `command` and `receive`.

    They are called in that order for each run, in the run's working folder. One object serves many
    runs, and which ones is up to the worker, so it must carry nothing over from run to run. An
    exception fails the run. A subclass's `__init__` passes its arguments on.
    """

    def __init__(self, settings: Mapping[str, Any], required: Collection[str]) -> None:
        self.settings = settings
        """The `[simulation]` table."""
        self.options: dict[str, Any] = settings["options"]
        self._required = required
        self._arrays: Mapping[str, bool] = settings.get("arrays", {})
        self._values = ValueReader(settings["decimal"], required)
        self._templates = [Template(path, settings["encoding"]) for path in settings["templates"]]
        self._patterns = {
            name: re.compile(pattern, re.MULTILINE)
            for name, pattern in settings["patterns"].items()
        }

    def send(self, run: Run) -> str | bytes | None:
        """Write the input files, and return what goes to the command's stdin."""
        for template in self._templates:
            template.write(run)
        return None

    def command(self, run: Run) -> list[str]:
        """The program and its arguments."""
        return fill_command(self.settings["command"], run)

    def receive(self, run: Run, output: str) -> Mapping[str, Any]:
        """The results. `output` is the command's stdout, or `results_file` if that is set."""
        columns = self._columns(output)
        texts = self._printed(output, columns)
        for name, pattern in self._patterns.items():
            if (matches := pattern.findall(output)) and self._arrays.get(name):
                columns[name] = matches
            elif matches:
                texts[name] = matches[-1]
        singles = {name: text for name, text in texts.items() if name not in columns}
        results = self._values.read(singles, keep=self._patterns) | self._values.series(columns)
        for name, pattern in self._patterns.items():
            if name in self._required and name not in results and not results.get("infeasible"):
                raise RunError(f"nothing in the output matches patterns.{name}, {pattern.pattern}")
        return results

    def _columns(self, output: str) -> dict[str, list[str]]:
        """The cells of each series that needs no pattern. Series may be in different tables."""
        sought = [
            name for name, sure in self._arrays.items() if sure and name not in self._patterns
        ]
        columns: dict[str, list[str]] = {}
        for name in sought:
            if name not in columns and (table := last_table(output, [name])):
                columns = table.columns(sought) | columns
        return columns

    def _printed(self, output: str, series: Collection[str]) -> dict[str, str]:
        """The text of each other result that needs no pattern."""
        sought = [name for name in self._required if name not in (*self._patterns, *series)]
        named = named_values(output, sought)
        texts = {name: found.text for name, found in named.items()}
        if not texts.keys() >= set(sought):
            table = last_table(output, sought)
            return texts | table.last_row if table else listed_values(output, sought) | texts
        with contextlib.suppress(RunError):
            below = 1 + max((named[name].line for name in sought), default=0)
            # Many rows after named results are a trace of the run, and not its outcome.
            if (table := last_table(output, sought, below)) and len(table.rows) == 1:
                return texts | table.last_row
        return texts
