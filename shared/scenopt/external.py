"""What passes between a master and a user who makes a project's runs."""

from __future__ import annotations

from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, ValidationError, model_validator

from scenopt.errors import ProjectError
from scenopt.results.model import Model
from scenopt.results.status import Status
from scenopt.spec.section import Section, explain

if TYPE_CHECKING:
    import numpy as np

MOST_RUNS = 10_000
"""In one request."""


class Request(Section):
    """What a user sends."""

    @classmethod
    def checked(cls, document: Any) -> Self:
        """Validate it as JSON gives it."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise ProjectError(explain(error)) from None


class Ask(Request):
    """A request for runs to make."""

    count: int = Field(1, ge=1, le=MOST_RUNS)
    """The most to hand out."""
    lease_seconds: float | None = Field(None, ge=0, le=1e9)
    """For so long nobody else is given them. Absent: `simulation.timeout`, or else a day."""
    wait_seconds: float = Field(30, ge=0, le=120)
    """The longest to wait while the master works out the next runs."""


class LeasedRun(Model):
    """A run to make. It can be passed to a `simulate` that was written for `scenopt.Run`."""

    id: str
    params: dict[str, Any]
    scenario: dict[str, Any]
    scenario_seed: int
    seed: int
    expires_at: datetime
    """After this it may be handed out again. Its results are still taken if they come first."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """A generator seeded with `seed`."""
        from numpy.random import default_rng

        return default_rng(self.seed)


class Asked(Model):
    """Runs to make. There are none while the project waits for others, or once it has ended."""

    runs: list[LeasedRun]
    status: Status


class Answer(Request):
    """What became of one run."""

    id: str = Field(max_length=100)
    results: dict[str, Any] | None = None
    error: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _one_outcome(self) -> Self:
        if (self.results is None) == (self.error is None):
            raise ValueError("give either results or error")
        return self


class Tell(Request):
    """Runs that have been made, in any order. They are taken together or refused together."""

    runs: list[Answer] = Field(max_length=MOST_RUNS)


class Told(Model):
    """Sent once the runs are committed."""

    stored: int
    repeated: list[str]
    """The runs that had been told before. What was said first stands."""
    unfilled: int = 0
    """The rows of a table that have no results yet."""
