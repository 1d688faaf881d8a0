"""A first project file for an FMU, from its own description and perhaps a table of measurements."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scenopt.errors import ProjectError
from scenopt.tables.records import read_records
from scenopt.text import fold

_MOST_ACTIVE = 12
"""More parameters than this are written as comments, for the user to choose from."""
_MOST_LISTED = 500
_UNBOUNDED = 1e30
"""Tools write the largest number of the type where there is no bound."""


def project_file(fmu: Path, name: str, measurements: Path | None) -> str:
    """The text of project.toml, for a folder that holds these files."""
    model = _description(fmu)
    variables = model.modelVariables
    outputs = [v.name for v in variables if v.causality == "output" and v.type != "String"]
    tunable = [
        variable
        for variable in variables
        if variable.start is not None
        and variable.type not in ("String", "Binary")
        # FMI 1.0 has no such causality.
        and "parameter" in (variable.causality, variable.variability)
    ]
    if not tunable:
        raise ProjectError(
            f"{fmu} has no parameter that can be set, so there is nothing to optimize"
        )
    lines = [
        f"name = {_text(name)}",
        "",
        "[simulation]",
        f"fmu = {_text(fmu.name)}",
        "timeout = 600",
    ]
    experiment = model.defaultExperiment
    if not measurements:
        stop = float(experiment.stopTime) if experiment and experiment.stopTime else 1.0
        lines += ["", "[simulation.options]", f"stop_time = {stop!r}"]
    lines += ["", "[parameters]", "# Delete those that are to stay as the FMU has them."]
    lines += _parameters(tunable)
    if measurements:
        lines += _calibration(measurements, variables)
    else:
        listed = ", ".join(outputs[:20]) or "none"
        example = _read(outputs[0] if outputs else variables[-1].name)
        lines += ["", "[objective]", _comment(f"The FMU's outputs: {listed}.")]
        lines += ["# A name is its final value. max(name) and mean(name) are over the whole run."]
        lines += [f"minimize = {_text(example)}"]
    lines += [
        "",
        "[search]",
        "budget = 400",
        "deterministic = true    # the FMU draws no random numbers",
    ]
    return "\n".join(lines) + "\n"


def _description(fmu: Path) -> Any:
    try:
        from fmpy import read_model_description
    except ImportError:
        raise ProjectError("reading an FMU needs FMPy: pip install 'scenopt[fmu]'") from None
    try:
        return read_model_description(str(fmu), validate=False)
    except Exception as error:
        raise ProjectError(f"{fmu} is not an FMU that can be read: {error}") from None


def _parameters(variables: list[Any]) -> Iterator[str]:
    for at, variable in enumerate(variables[:_MOST_LISTED]):
        table, remarks = _parameter(variable)
        remarks = [*filter(None, [variable.description, variable.unit]), *remarks]
        key = (
            variable.name
            if re.fullmatch(r"[\w-]+", variable.name, re.ASCII)
            else _text(variable.name)
        )
        line = f"{key} = {{ {table} }}  {_comment('; '.join(remarks))}"
        yield line if at < _MOST_ACTIVE else f"# {line}"


def _parameter(variable: Any) -> tuple[str, list[str]]:
    remarks = [f"starts at {variable.start}"]
    size = f", size = {math.prod(variable.shape)}" if variable.shape else ""
    declared = variable.declaredType
    if variable.type == "Boolean":
        return f'type = "bool"{size}', remarks
    if variable.type == "Enumeration" and declared:
        items = ", ".join(_text(item.name) for item in declared.items)
        return f'type = "choice", values = [{items}]{size}', remarks
    whole = variable.type not in ("Real", "Float32", "Float64")
    starts = [float(each) for each in str(variable.start).split()]
    given = [
        _bound(getattr(variable, end) or getattr(declared, end, None)) for end in ("min", "max")
    ]
    # A guess: from a tenth of the start value to ten times it, within any bound that is given.
    guesses = [each * factor for each in starts for factor in (0.1, 10)] if any(starts) else [-1, 1]
    low, high = min(guesses), max(guesses)
    if given[0] is not None and given[1] is not None:
        low, high = given[0], given[1]
    else:
        remarks.append("the range is a guess")
        low = low if given[0] is None else max(low, given[0])
        high = high if given[1] is None else min(high, given[1])
    if whole:
        return f'type = "int", low = {math.floor(low)}, high = {math.ceil(high)}{size}', remarks
    log = ", log = true" if 0 < 50 * low <= high else ""
    return f'type = "float", low = {low:.12g}, high = {high:.12g}{log}{size}', remarks


def _bound(given: Any) -> float | None:
    return float(given) if given is not None and abs(float(given)) < _UNBOUNDED else None


def _calibration(table: Path, variables: list[Any]) -> list[str]:
    known = {variable.name: variable for variable in variables if fold(variable.name) != "time"}
    records = read_records(table.read_bytes(), table.name, ["time", *list(known)[:2000]])
    time = "time" if "time" in records.columns else records.columns[0]
    shared = [known[name] for name in records.columns if name in known and name != time]
    inputs = [each.name for each in shared if each.causality == "input"]
    compared = [each.name for each in shared if each.causality not in ("input", "parameter")]
    if not compared:
        outputs = ", ".join([v.name for v in variables if v.causality == "output"][:20])
        raise ProjectError(f"no column of {table} is named after a variable of the FMU: {outputs}")
    pairs = [f"{_read(name)}, {_read(f'observed.{name}')}" for name in compared]
    lines = ["", "[observed]", f"table = {_text(table.name)}", f"time = {_text(time)}"]
    lines += [f"inputs = [{', '.join(map(_text, inputs))}]"] if inputs else []
    if len(pairs) == 1:
        return [*lines, "", "[objective]", f"minimize = {_text(f'rmse({pairs[0]})')}"]
    # Efficiencies have no unit, so that no column outweighs the others.
    mean = f"({' + '.join(f'nse({pair})' for pair in pairs)}) / {len(pairs)}"
    return [*lines, "", "[objective]", f"maximize = {_text(mean)}"]


def _read(name: str) -> str:
    """A name as an expression writes it."""
    plain = re.fullmatch(r"[^\W\d]\w*(\.\w+)*", name) and name not in ("and", "or", "not")
    return name if plain else f"`{name}`"


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + " ".join("".join(c if c.isprintable() else " " for c in text).split())[:200]
