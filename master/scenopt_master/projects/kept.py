"""A project's kept files as one zip."""

from __future__ import annotations

import base64
import zipfile
from typing import IO

from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt.wire import KeptFiles
from scenopt_master.bench import identity
from scenopt_master.store import kept
from scenopt_master.store.projects import ProjectRecord
from scenopt_master.store.store import Store
from scenopt_master.study.showcases import showcases

_NOTE = "left-out.txt"


def write_archive(
    store: Store, project: ProjectRecord, spec: ProjectSpec, findings: Findings, target: IO[bytes]
) -> None:
    """A folder for each scenario's recommended candidate, and one for each failed run."""
    folders = {
        f"scenario-{scenario}": kept.of_candidate(scenario, identity(params))
        for scenario, params in showcases(spec, findings).items()
    }
    for number in kept.failures(store.database, project):
        folders[f"failed-run-{number}"] = kept.of_failure(number)
    notes = []
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for folder, document in folders.items():
            if (body := store.projects.document(project, document)) is None:
                continue
            run = KeptFiles.model_validate_json(body)
            for path, content in run.files.items():
                archive.writestr(f"{folder}/{path}", base64.b64decode(content))
            said = run.left_out or ([] if run.files else ["no file matches simulation.keep"])
            notes += [f"{folder}: {line}\n" for line in said]
        if notes:
            limit = f"A run may keep {spec.simulation.most_kept_mb:g} MB (simulation.keep_mb).\n"
            archive.writestr(_NOTE, "".join([*notes, limit]))
