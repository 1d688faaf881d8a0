"""Importing a bundle's modules, whatever their names.

A bundle may hold a `queue.py` or a `random.py`. Its own code then gets that file, while NumPy and
the standard library go on getting theirs.
"""

from __future__ import annotations

import builtins
import os
import sys
import zlib
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

from scenopt.errors import did_you_mean
from scenopt_worker.runner.protocol import SetupError

_ALIAS = "_bundle"
"""The package under which modules are loaded whose own names are taken."""


def load(bundle: str, reference: str) -> Any:
    """The callable that `module:name` refers to. A process does this once."""
    module_name, _, name = reference.partition(":")
    folders = [bundle, os.path.join(bundle, "src")]
    # A script finds its neighbours, so a model in a plain subfolder expects to as well.
    beside = os.path.join(bundle, *module_name.split(".")[:-1])
    if not os.path.exists(os.path.join(beside, "__init__.py")):
        folders.append(beside)
    folders = [os.path.normpath(folder) for folder in folders if os.path.isdir(folder)]
    folders = list(dict.fromkeys(folders))
    head = module_name.partition(".")[0]
    taken = {name for name in _module_names(folders, head) if _exists_elsewhere(name)}
    sys.path += folders
    if taken:
        _redirect(taken, folders)
    full_name = f"{_ALIAS}.{module_name}" if head in taken else module_name
    __import__(full_name)  # Unlike importlib, this keeps the import machinery out of tracebacks.
    found: Any = sys.modules[full_name]
    for part in name.split("."):
        if not hasattr(found, part):
            known = [key for key in dir(found) if key[0] != "_" and callable(getattr(found, key))]
            raise SetupError(f"{module_name} has no {name!r}; {did_you_mean(part, known)}")
        found = getattr(found, part)
    if not callable(found):
        raise SetupError(f"{reference} is of type {type(found).__name__}, and cannot be called")
    return found


def _module_names(folders: list[str], head: str) -> set[str]:
    """Top-level modules and packages. A folder without `__init__.py` counts only if it is named."""
    names = set()
    for folder in folders:
        for entry in os.listdir(folder):
            name = entry.partition(".")[0]
            if name and (entry == name or entry.endswith((".py", ".pyc", ".so"))):
                spec = PathFinder.find_spec(name, folders)
                if spec and (spec.origin or name == head):
                    names.add(name)
    return names


def _exists_elsewhere(name: str) -> bool:
    return name in sys.modules or find_spec(name) is not None


def _redirect(taken: set[str], folders: list[str]) -> None:
    # Numba's cache records modules' names, so what is compiled under other names is kept apart.
    caches = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(folders[0], "__pycache__")
    names = zlib.crc32(" ".join(sorted(taken)).encode())
    os.environ["NUMBA_CACHE_DIR"] = os.path.join(caches, f"{_ALIAS}-{names:08x}")
    package = ModuleSpec(_ALIAS, None, is_package=True)
    package.submodule_search_locations = folders
    sys.modules[_ALIAS] = module_from_spec(package)
    ordinary = builtins.__import__
    inside = folders[0] + os.sep

    def bundle_first(
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        head = name.partition(".")[0]
        if level == 0 and head in taken and globals:
            # A queue.py that imports queue does not mean itself.
            itself = globals.get("__name__") == f"{_ALIAS}.{head}" and "__path__" not in globals
            if str(globals.get("__file__")).startswith(inside) and not itself:
                module = ordinary(f"{_ALIAS}.{name}", globals, locals, fromlist, 0)
                return module if fromlist else sys.modules[f"{_ALIAS}.{head}"]
        return ordinary(name, globals, locals, fromlist, level)

    builtins.__import__ = bundle_first
