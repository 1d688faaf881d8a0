"""A scenario's row as a simulation gets it."""

from __future__ import annotations

from typing import Any

from scenopt.text import fold


class Row(dict[str, Any]):
    """Finds a column however its header is capitalised, since tables get saved again."""

    def _spelling(self, name: object) -> Any:
        if super().__contains__(name) or not isinstance(name, str):
            return name
        folded = fold(name)
        return next((column for column in self if fold(column) == folded), name)

    def __missing__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return self[self._spelling(name)]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._spelling(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._spelling(name), default)
