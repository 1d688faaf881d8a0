"""Finding a stored run and the project that it was made in, on a master or in saved results."""

from __future__ import annotations

import csv
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenopt.errors import ApiError, ScenoptError

if TYPE_CHECKING:
    from scenopt import Client
    from scenopt.results import StoredRun

_FOLDER = ".scenopt"
"""Among saved results. No bundle includes a folder of this name."""
_MOST_SAVED_BYTES = 100 * 2**20
_LONGEST_CELL = 2**30


@dataclass
class Origin:
    """A run, and what it takes to make it again."""

    source: str
    run: StoredRun
    spec: dict[str, Any]
    bundle: Path | None
    """None where it was too large to be saved."""


def save_origin(client: Client, project: str, spec: dict[str, Any], results: Path) -> None:
    """Add to a folder of results what `scenopt replay` needs besides runs.csv."""
    folder = results / _FOLDER
    folder.mkdir(exist_ok=True)
    (folder / "spec.json").write_text(json.dumps(spec), encoding="utf-8")
    (folder / "bundle.zip").unlink(missing_ok=True)
    with suppress(ApiError):  # It is too large, or the master is of release 0.1.0.
        client.save_bundle(project, folder / "bundle.zip", most_bytes=_MOST_SAVED_BYTES)


def on_master(client: Client, project: str, number: int, bundle: Path | None) -> Origin:
    """A run of a master's project. Its files are saved as `bundle`, if that is given."""
    run = client.run(project, number)
    if bundle:
        client.save_bundle(project, bundle)
    return Origin(f"project {project}", run, client.spec(project, defaults=False), bundle)


def among_results(results: Path, number: int) -> Origin:
    """A run in the folder that `scenopt run` has written."""
    from scenopt.results import StoredRun
    from scenopt.spec import ProjectSpec
    from scenopt.tables.records import Record

    try:
        document = json.loads((results / _FOLDER / "spec.json").read_bytes())
    except (OSError, ValueError):
        raise ScenoptError(
            f"{results} lacks {_FOLDER}/spec.json, which `scenopt run` writes beside runs.csv"
        ) from None
    parameters = ProjectSpec.parse(document).parameters
    csv.field_size_limit(_LONGEST_CELL)
    with (results / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        row = next((row for row in csv.DictReader(file) if row.get("number") == str(number)), None)
    if row is None:
        raise ScenoptError(f"{results / 'runs.csv'} has no run {number}")
    record = Record(number, dict(row), ".")
    own = {
        name: record.value(name) for name in ("number", "scenario", "replication", "stage", "seed")
    }
    params = dict.fromkeys(parameters) | record.params(parameters)
    others = [name for name in row if name not in (*own, *parameters, "error")]
    stored = {name.removeprefix("results."): record.value(name) for name in others}
    error = record.text("error") or None
    run = StoredRun(**own, params=params, results=None if error else stored, error=error)
    bundle = results / _FOLDER / "bundle.zip"
    return Origin(str(results), run, document, bundle if bundle.is_file() else None)
