"""A Functional Mock-up Unit as a simulation, through FMPy."""

from __future__ import annotations

import glob
import math
import os
import tempfile
import zipfile
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from scenopt.errors import did_you_mean
from scenopt.run import Run
from scenopt_worker.runner.protocol import RunError, SetupError

_TIME = "time"
_MOST_OUTPUTS = 100
"""The final values of so many outputs are stored, besides those that the project reads."""
_FEWEST_STEPS, _MOST_STEPS = 500, 1000


class Fmu:
    """Unpacks the FMU once, and makes a new instance of it for each run."""

    def __init__(self, settings: dict[str, Any], bundle: str, required: Collection[str]) -> None:
        try:
            import fmpy
            import fmpy.simulation
        except ImportError:
            raise SetupError(
                "an FMU needs FMPy on the worker: pip install 'scenopt[fmu]', or set "
                'simulation.requirements = ["fmpy"]'
            ) from None
        self._fmpy, self._name = fmpy, settings["fmu"]
        self._options, self._arrays, self._required = (
            settings["options"],
            settings["arrays"],
            required,
        )
        self._folder = tempfile.mkdtemp(prefix="fmu-")
        try:
            with zipfile.ZipFile(os.path.join(bundle, self._name)) as archive:
                archive.extractall(self._folder)
            self._model = model = fmpy.read_model_description(self._folder, validate=False)
        except OSError as error:
            if not isinstance(error, FileNotFoundError):
                raise
            raise SetupError(
                f"{self._name} is not an FMU: it has no modelDescription.xml"
            ) from None
        except Exception as error:
            raise SetupError(f"{self._name} is not an FMU that can be read: {error}") from None
        if fmpy.platform not in fmpy.supported_platforms(self._folder):
            built = sorted(glob.glob("*", root_dir=os.path.join(self._folder, "binaries")))
            raise SetupError(
                f"{self._name} has no binary for this worker ({fmpy.platform}), but "
                f"{', '.join(built) or 'none'}; export it for {fmpy.platform} too"
            )
        self._variables = {variable.name: variable for variable in model.modelVariables}
        self._interface = self._options.get("interface") or (
            "CoSimulation" if model.coSimulation else "ModelExchange"
        )
        outputs = [v.name for v in model.modelVariables if v.causality == "output" and not v.shape]
        self._outputs = outputs[:_MOST_OUTPUTS]
        try:
            self._fixed = self._start_values(self._options.get("set", {}), "simulation.options.set")
            if seed := self._options.get("seed"):
                self._start_values({seed: 0}, "simulation.options.seed")
        except RunError as error:
            raise SetupError(str(error)) from None

    def run(self, run: Run) -> Mapping[str, Any]:
        """Make one run. A series comes with `time`, and any other result is its final value."""
        columns = dict(run.scenario)
        times = columns.pop(_TIME) if isinstance(columns.get(_TIME), list) else None
        signals = {name: value for name, value in columns.items() if isinstance(value, list)}
        # Other columns may be labels, or be there for the objective.
        conditions = {n: v for n, v in columns.items() if n not in signals and self._settable(n)}
        values = self._fixed | self._start_values(conditions, "the scenario")
        values |= self._start_values(run.params, "parameters")
        if seed := self._options.get("seed"):
            values[seed] = run.seed
        series = [name for name, sure in self._arrays.items() if sure and name != _TIME]
        for name in self._required:
            self._variable(name, "the objective")
        wanted = [name for name in (*self._required, *series) if name in self._variables]
        recorded = list(dict.fromkeys([*wanted, *self._outputs]))

        instance = self._fmpy.instantiate_fmu(self._folder, self._model, self._interface)
        try:
            table = self._fmpy.simulate_fmu(
                self._folder,
                model_description=self._model,
                fmu_instance=instance,
                fmi_type=self._interface,
                start_values=values,
                input=self._input(times, signals),
                output=recorded,
                solver=self._options.get("solver", "CVode"),
                relative_tolerance=self._options.get("tolerance"),
                record_events=False,
                **self._span(times),
            )
        except RunError:
            raise
        except Exception as error:
            raise RunError(f"{self._name}: {error}") from None
        finally:
            instance.freeInstance()

        names = [name for name in recorded if name in table.dtype.names]
        results = {
            n: table[n] if n in series and table[n].ndim == 1 else table[n][-1] for n in names
        }
        grid = table[_TIME]
        same = times is not None and len(times) == len(grid) and np.allclose(times, grid, 1e-12, 0)
        return results | ({_TIME: grid} if series and not same else {})

    def _span(self, times: list[float] | None) -> dict[str, float]:
        """The project's settings, or else what the observations need, or else the FMU's own."""
        own = self._model.defaultExperiment

        def first(key: str, *others: Any) -> float | None:
            given = (self._options.get(key), *others)
            return next((float(each) for each in given if each is not None), None)

        start = first("start_time", own and own.startTime) or 0.0
        stop = first("stop_time", times and times[-1], own and own.stopTime)
        if stop is None or stop <= start:
            raise RunError(
                f"{self._name} would run from {start:g} to {stop}; set simulation.options.stop_time"
            )
        fixed = self._model.coSimulation and self._model.coSimulation.fixedInternalStepSize
        if (step := first("step")) is None:
            if (step := first("step", fixed, own and own.stepSize) or 0) > 0:
                # A multiple of the FMU's own step, which may be a millionth of the whole.
                step *= math.ceil((stop - start) / step / max(_MOST_STEPS, len(times or ())) - 1e-9)
            else:
                rows = max(len(times or ()) - 1, 1)
                step = (stop - start) / (rows * math.ceil(_FEWEST_STEPS / rows))
        if self._interface == "CoSimulation" and "stop_time" not in self._options:
            # An FMU may not be able to shorten its last step.
            stop = start + step * math.ceil((stop - start) / step - 1e-9)
        return {"start_time": start, "stop_time": stop, "output_interval": step}

    def _input(self, times: list[float] | None, signals: dict[str, list[Any]]) -> Any:
        if not signals or times is None:
            return None
        for name in signals:
            variable = self._variable(name, "observed.inputs")
            if variable.causality != "input" and variable.variability != "tunable":
                raise RunError(f"observed.inputs: {name} is not an input of {self._name}")
        rows = list(zip(times, *signals.values(), strict=True))
        return np.array(rows, dtype=[(name, float) for name in (_TIME, *signals)])

    def _start_values(self, given: Mapping[str, Any], where: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in given.items():
            if isinstance(value, dict):  # TOML's nesting of a dotted name.
                values |= self._start_values({f"{name}.{k}": v for k, v in value.items()}, where)
            elif isinstance(value, list) and name not in self._variables:
                # Before FMI 3 an array is a variable for each element, counted from 1.
                elements = {f"{name}[{at}]": each for at, each in enumerate(value, 1)}
                values |= self._start_values(elements, where)
            elif value is not None:
                values[name] = self._converted(name, value, where)
        return values

    def _converted(self, name: str, value: Any, where: str) -> Any:
        variable = self._variable(name, where)
        if not self._settable(name):
            raise RunError(f"{where}: {self._name} calculates {name} itself, so it cannot be set")
        if variable.type == "Enumeration" and isinstance(value, str) and variable.declaredType:
            items = {item.name: int(item.value) for item in variable.declaredType.items}
            if value not in items:
                raise RunError(f"{where}: {name} cannot be {value!r}; {did_you_mean(value, items)}")
            return items[value]
        if "Int" in variable.type and isinstance(value, float) and not value.is_integer():
            raise RunError(f"{where}: {name} is a whole number in {self._name}, and not {value:g}")
        return value

    def _settable(self, name: str) -> bool:
        variable = self._variables.get(name)
        return bool(variable and variable.start is not None and variable.variability != "constant")

    def _variable(self, name: str, where: str) -> Any:
        if name not in self._variables:
            hint = did_you_mean(name, list(self._variables)[:5000])
            raise RunError(f"{where}: {self._name} has no variable {name!r}; {hint}")
        return self._variables[name]
