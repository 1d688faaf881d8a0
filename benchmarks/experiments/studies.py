"""A project's findings, computed in this process."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

from benchmarks.direct import DirectLab
from scenopt import Run
from scenopt.results import Findings
from scenopt.spec import ProjectSpec
from scenopt_master.study import study


def findings_of(document: dict[str, Any], simulate: Callable[[Run], Any]) -> Findings:
    """The document may leave out the simulation, and the objective if that is to minimize `y`."""
    usual = {"simulation": {"python": "model:simulate"}, "objective": {"minimize": "y"}}
    spec = ProjectSpec.parse(usual | document)
    return asyncio.run(study(spec, DirectLab(spec, simulate)))
