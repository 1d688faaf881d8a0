"""The start of a simulation's process, run by its path since its environment may lack Scenopt.

Arguments: four file descriptors, then `package=folder` for each package that the worker lends.
"""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec, PathFinder


class LentPackages:
    """Finds a few of the worker's packages, where the environment has none of that name."""

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._folders:
            return None
        # A folder without __init__.py that happens to have the name does not count.
        own = PathFinder.find_spec(name)
        return own if own and own.origin else PathFinder.find_spec(name, [self._folders[name]])


if __name__ == "__main__":
    descriptors = [int(argument) for argument in sys.argv[1:5]]
    sys.meta_path.insert(0, LentPackages(dict(lent.split("=", 1) for lent in sys.argv[5:])))
    del sys.argv[1:]  # A model may parse its arguments when it is imported.

    from scenopt_worker.runner.loop import serve

    serve(*descriptors)
