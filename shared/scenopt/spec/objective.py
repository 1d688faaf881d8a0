"""The `[objective]` table: what is wanted."""

from __future__ import annotations

from scenopt.spec.section import Section


class Objective(Section):
    """What to minimize or maximize, and under which constraints."""

    minimize: str | None = None
    maximize: str | None = None
    constraints: tuple[str, ...] = ()
