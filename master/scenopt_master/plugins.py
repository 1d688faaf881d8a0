"""Classes chosen by name: the built-in ones, and those that other packages add by entry point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from scenopt.errors import ProjectError, did_you_mean


@dataclass(frozen=True, slots=True)
class Registry:
    """A class is imported only when a project asks for it."""

    setting: str
    """The key of project.toml that names one, such as `aggregation.method`."""
    group: str
    base: type
    package: str
    built_in: Mapping[str, str]
    """Each name's `module:Class` within the package."""

    def names(self) -> list[str]:
        """Every name that a project can give."""
        return sorted({*self.built_in, *entry_points(group=self.group).names})

    def load(self, name: str) -> type[Any]:
        """The named class."""
        if name in self.built_in:
            entry = EntryPoint(name, f"{self.package}.{self.built_in[name]}", self.group)
        elif name in (plugins := entry_points(group=self.group)).names:
            entry = plugins[name]
        else:
            kind, advice = self.setting.rpartition(".")[2], did_you_mean(name, self.names())
            raise ProjectError(f"{self.setting}: unknown {kind} {name!r:.80}; {advice}")
        try:
            found = entry.load()
        except (ImportError, AttributeError) as error:
            raise ProjectError(f"{self.setting}: {name!r} cannot be loaded: {error}") from error
        if not (isinstance(found, type) and issubclass(found, self.base)):
            base = self.base.__name__
            raise ProjectError(f"{self.setting}: {entry.value} is not a subclass of {base}")
        return found
