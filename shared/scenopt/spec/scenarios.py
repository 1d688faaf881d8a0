"""The `[scenarios]` table: the conditions that the user cannot control."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenopt.spec.section import Section
from scenopt.spec.simulation import BundlePath, Encoding

Seed = Annotated[int, Field(ge=0, lt=2**31)]


class Scenarios(Section):
    """Scenarios by number, by seed or as measured rows. With none of these there is one."""

    count: int | None = Field(None, ge=1)
    seeds: tuple[Seed, ...] | None = Field(None, min_length=1)
    table: BundlePath | None = None
    """A file in the bundle. Reading the bundle turns it into `rows`."""
    sheet: str | None = None
    encoding: Encoding | None = None
    decimal: Literal[".", ","] | None = None
    """These three say how to read `table`, where the file itself leaves that open."""
    rows: tuple[dict[str, Any], ...] | None = Field(None, min_length=1)
    weight: str | None = None
    """The column that says how much each row matters."""
    variables: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("count", "seeds", "table", "rows") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        return self

    @property
    def size(self) -> int:
        """How many scenarios there are."""
        return self.count or len(self.seeds or self.rows or [None])
