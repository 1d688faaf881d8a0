"""A project's files: those that it was submitted with, and those that its runs left."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from typing import Any

from fastapi.responses import FileResponse, StreamingResponse

from scenopt_master.api.dependencies import TheMaster, TheProject, router_for
from scenopt_master.projects.kept import write_archive

_ZIP = "application/zip"
_AS_ZIP: dict[int | str, dict[str, Any]] = {200: {"content": {_ZIP: {}}}}

router = router_for("user", "results", "/v1/projects/{id}")


@router.get("/bundle", response_class=FileResponse, responses=_AS_ZIP)
def get_project_bundle(master: TheMaster, project: TheProject) -> FileResponse:
    """The project's files as they were submitted."""
    path = master.store.bundles.path(project.bundle)
    return FileResponse(path, media_type=_ZIP, filename="project.zip")


@router.get("/files", response_class=StreamingResponse, responses=_AS_ZIP)
def get_kept_files(master: TheMaster, project: TheProject) -> StreamingResponse:
    """What `simulation.keep` has brought back from recommended candidates and failed runs."""
    spec, findings = master.catalog.spec(project), master.catalog.findings(project)

    def chunks() -> Iterator[bytes]:
        with tempfile.TemporaryFile() as file:
            write_archive(master.store, project, spec, findings, file)
            file.seek(0)
            while chunk := file.read(2**20):
                yield chunk

    headers = {"Content-Disposition": 'attachment; filename="kept-files.zip"'}
    return StreamingResponse(chunks(), media_type=_ZIP, headers=headers)
