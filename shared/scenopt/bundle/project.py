"""The project that a canonical zip describes, with the files that it names read and checked."""

from __future__ import annotations

import re
import tomllib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenopt.bundle.selection import IGNORE_FILE, PROJECT_FILE
from scenopt.errors import LimitError, ProjectError, did_you_mean
from scenopt.spec import ProjectSpec, Simulation
from scenopt.spec.observed import PREFIX
from scenopt.spec.overrides import with_overrides
from scenopt.text import UndecodableError, decode, decode_roughly

if TYPE_CHECKING:
    from scenopt.tables import TableLimits

REQUIREMENTS_FILE = "requirements.txt"
_SETTINGS_BYTES = 16 * 2**20


def read_project(
    bundle: Path, overrides: Mapping[str, Any], limits: TableLimits | None = None
) -> ProjectSpec:
    """The project with the overrides applied, its table as `rows` and its requirements listed."""
    with zipfile.ZipFile(bundle) as archive:
        try:
            document = _parse_toml(_read(archive, PROJECT_FILE))
            document = with_overrides(document, overrides)
            spec = ProjectSpec.parse(document)
        except RecursionError:
            raise LimitError(f"{PROJECT_FILE} is nested too deeply") from None
        names = archive.namelist()
        found: dict[str, Any] = {}
        unlisted = spec.simulation.requirements is None and not spec.simulation.external
        if unlisted and REQUIREMENTS_FILE in names:
            listed = _requirements(_read(archive, REQUIREMENTS_FILE))
            found["simulation.requirements"] = listed
        installs = bool(found.get("simulation.requirements") or spec.simulation.requirements)
        _check_files(spec.simulation, names, installs)
        if table := spec.scenarios.table:
            from scenopt.tables import TableLimits, read_scenarios

            _require("scenarios.table", table, names)
            limits = limits or TableLimits()
            limits.check_file(table, archive.getinfo(table).file_size)
            rows, reading = read_scenarios(archive.read(table), spec.scenarios, limits)
            found |= {"scenarios.rows": rows, "scenarios.reading": reading.model_dump()}

        def named_file(where: str, path: str) -> bytes:
            from scenopt.tables import TableLimits

            _require(where, path, names)
            (limits or TableLimits()).check_file(path, archive.getinfo(path).file_size)
            return archive.read(path)

        if spec.observed and (file := spec.observed.table):
            from scenopt.tables.observations import read_observations

            read = (name for each in spec.objective.expressions() for name in each.names)
            compared = [name.removeprefix(PREFIX) for name in read if name.startswith(PREFIX)]
            data = named_file("observed.table", file)
            for key, value in read_observations(data, spec.observed, compared, limits).items():
                found[f"observed.{key}"] = value
        if (history := spec.search.history) and history.file and history.rows is None:
            from scenopt.bundle.history import with_rows

            data = named_file("search.history", history.file)
            found["search.history"] = with_rows(history, data, spec.parameters, limits)
        if (given := spec.evaluation) and (given.table or given.policy):
            from scenopt.bundle.alternatives import with_policy, with_table

            if file := given.table:
                data = named_file("evaluation.table", file)
                given = with_table(given, data, file, spec.parameters, limits)
            if file := given.policy:
                given = with_policy(given, named_file("evaluation.policy", file), file)
            found["evaluation"] = given.model_dump(mode="json", exclude_unset=True)
    return ProjectSpec.parse(with_overrides(document, found)) if found else spec


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > _SETTINGS_BYTES:
        raise LimitError(f"{name} is larger than {_SETTINGS_BYTES >> 20} MB, a fixed limit")
    return archive.read(name)


def _parse_toml(data: bytes) -> dict[str, Any]:
    try:
        return _parse_text(decode(data))
    except UndecodableError as doubt:
        # The code page does not matter where only comments depend on it.
        rough = decode_roughly(data)
        if all(line.partition("#")[0].isascii() for line in rough.split("\n")):
            document = _parse_text(rough)
            if repr(document).isascii():
                return document
        raise ProjectError(f"{PROJECT_FILE}: {doubt}; save the file as UTF-8") from None


def _parse_text(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        if "\u00a0" in text:  # Text copied from a web page has no-break spaces for its spaces.
            return _parse_text(text.replace("\u00a0", " "))
        message = f"{PROJECT_FILE}: {error}"
        if at := re.search(r"at line (\d+)", message):
            line = text.split("\n")[int(at[1]) - 1].strip()
            message += f"\n    {line:.200}{_toml_hint(line)}"
        raise ProjectError(message) from None


def _toml_hint(line: str) -> str:
    for sign, hint in (
        ("^```", "remove the Markdown fence around the file"),
        ("[\u201c\u201d\u2018\u2019]", "use straight quotes, not curly ones"),
        (r"=\s*-?\d+,\d", "write numbers with a decimal point and without thousands separators"),
        (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
        (r'"[^"]*\\', "put text with backslashes in 'single quotes'"),
        (r"=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
    ):
        if re.search(sign, line[:200]):
            return f"\n{hint}"
    return ""


def _requirements(data: bytes) -> list[str]:
    lines = decode_roughly(data).replace("\\\n", " ").split("\n")
    return [bare for line in lines if (bare := re.split(r"(?:^|\s)#", line)[0].strip())]


def _check_files(simulation: Simulation, names: list[str], installs: bool) -> None:
    for key in ("python", "communicator"):
        module, colon, _ = (getattr(simulation, key) or "").partition(":")
        # With requirements, the module may come from one of them.
        if colon and not installs:
            _require_module(f"simulation.{key}", module, names)
    if simulation.fmu:
        _require("simulation.fmu", simulation.fmu, names)
    for template in simulation.templates:
        _require("simulation.templates", template, names)
    if simulation.command and simulation.command[0].startswith("./"):
        program = simulation.command[0].removeprefix("./")
        if "{" not in program:
            _require("simulation.command", program, names)


def _require_module(where: str, module: str, names: list[str]) -> None:
    stem = re.escape(module.replace(".", "/"))
    pattern = re.compile(rf"(src/)?{stem}(/__init__)?(\.pyc?|(\.[\w-]+)?\.so)")
    if not any(map(pattern.fullmatch, names)):
        modules = [name[:-3].replace("/", ".") for name in names if name.endswith(".py")]
        hint = did_you_mean(module, modules[:1000])
        raise ProjectError(f"{where}: the project has no module {module!r:.80}; {hint}")


def _require(where: str, path: str, names: list[str]) -> None:
    if path not in names:
        raise ProjectError(
            f"{where}: the project has no file {path!r:.200}, or {IGNORE_FILE} leaves it out; "
            f"{did_you_mean(path, names[:1000])}"
        )
