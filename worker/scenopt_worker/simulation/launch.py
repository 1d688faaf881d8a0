"""The command line and environment variables with which a simulation's process starts."""

from __future__ import annotations

import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from scenopt.spec import Simulation
from scenopt_worker import runner
from scenopt_worker.process_group import inherited_environment

_LENT = ("scenopt", "scenopt_worker", "numpy", "orjson", "javaproperties")
"""What the runner, `run.rng` and `scenopt.Policy` need in an environment that lacks them."""

_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)

_DEFAULTS = {
    # Every core has a slot already, so more threads would only get in each other's way.
    **dict.fromkeys(_THREADS, "1"),
    # Otherwise the order of a set of strings, and so a model's answer, differs between workers.
    "PYTHONHASHSEED": "0",
    "MPLBACKEND": "Agg",
}


def command_line(prefix: Path | None, descriptors: list[int]) -> list[str]:
    """Start the runner in the virtual environment at `prefix`, or else in the worker's own."""
    python = str(prefix / "bin" / "python") if prefix else sys.executable
    script = Path(runner.__file__).with_name("__main__.py")
    return [python, "-P", str(script), *map(str, descriptors), *_lent_packages()]


@cache
def _lent_packages() -> list[str]:
    origins = {name: spec.origin for name in _LENT if (spec := find_spec(name))}
    return [f"{name}={Path(origin).parent.parent}" for name, origin in origins.items() if origin]


def variables(simulation: Simulation, prefix: Path | None, home: Path) -> dict[str, str]:
    """The environment variables. `home` holds the working folder and the temporary one."""
    env = _DEFAULTS | inherited_environment()
    if simulation.cores:
        env |= dict.fromkeys(_THREADS, str(simulation.cores))
    programs = prefix / "bin" if prefix else Path(sys.executable).parent
    env["PATH"] = f"{programs}{os.pathsep}{env.get('PATH', os.defpath)}"
    env["PWD"] = str(home / "work")
    env["TMPDIR"] = str(home / "tmp")
    if prefix:
        env["VIRTUAL_ENV"] = str(prefix)
        env.pop("PYTHONPATH", None)
    return env | simulation.env
