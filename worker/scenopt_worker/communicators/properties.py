"""`properties`: the three Java property files of Restivo 2006, section 5.1.5."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from scenopt.run import Run
from scenopt_worker.communicators.base import Communicator
from scenopt_worker.communicators.output import read_output
from scenopt_worker.communicators.placeholders import as_text

_FILES = {
    "parameters_file": "parameters.properties",
    "scenario_file": "scenario.properties",
    "results_file": "results.properties",
}


class PropertiesCommunicator(Communicator):
    """The program reads its parameters, and writes its results and, if it has one, its scenario."""

    def __init__(self, settings: Mapping[str, Any], required: Collection[str]) -> None:
        import javaproperties  # Only those who use it should wait for it.

        files = {key: settings[key] or default for key, default in _FILES.items()}
        super().__init__({**settings, **files}, required)
        self._dumps, self._loads = javaproperties.dumps, javaproperties.loads

    def send(self, run: Run) -> None:
        super().send(run)
        inputs = {"seed": run.seed, "scenario_seed": run.scenario_seed}
        inputs |= {f"scenario.{name}": value for name, value in run.scenario.items()}
        inputs |= run.params
        texts = {}
        for name, value in inputs.items():
            texts[name] = as_text(value)
            if isinstance(value, list):
                texts |= {f"{name}.{index}": as_text(each) for index, each in enumerate(value)}
        path = Path(self.settings["parameters_file"])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self._dumps(texts, timestamp=False), "ascii")

    def receive(self, run: Run, output: str) -> Mapping[str, Any]:
        texts: dict[str, str] = {}
        if (scenario := Path(self.settings["scenario_file"])).is_file():
            texts = self._loads(read_output(scenario, self.settings, self._required))
        texts |= self._loads(output)
        series = [name for name, sure in self._arrays.items() if sure and name in texts]
        lists = self._values.series({name: texts.pop(name).split(",") for name in series})
        return self._values.read(texts, keep=texts) | lists
