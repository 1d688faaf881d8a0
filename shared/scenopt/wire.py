"""The messages between master and workers. All are JSON."""

from __future__ import annotations

from itertools import chain
from typing import Annotated, Any, get_args

import orjson
from pydantic import BaseModel, ConfigDict, Field, SkipValidation, field_validator

from scenopt.spec import Simulation
from scenopt.spec.simulation import BundlePath

LOG_CHARACTERS = 16_384
"""How much is kept of a failed run's error, and of the end of its stdout and its stderr."""

TIMED_OUT = "(simulation.timeout)"
"""How the error of a run that took too long ends."""
_BASE64 = r"^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$"

Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Log = Annotated[str, Field(max_length=LOG_CHARACTERS)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Value = float | int | bool | str | None
"""One result of a run. NaN and the infinities travel as None."""

_VALUE_TYPES = frozenset(get_args(Value))
_IN_SERIES = _VALUE_TYPES - {str}


class Message(BaseModel):
    """The base of every message."""

    model_config = ConfigDict(allow_inf_nan=False)

    def to_json(self) -> bytes:
        """Several times quicker than pydantic's own, for messages that hold thousands of runs."""
        return orjson.dumps(self, default=vars, option=orjson.OPT_NON_STR_KEYS)


class Conditions(Message):
    """A scenario as the simulation sees it."""

    seed: int
    row: dict[str, Any]


class Keeping(Message):
    """Of which runs the files of `simulation.keep` are wanted."""

    runs: list[int] = Field(default_factory=list)
    """By position."""
    failures: int = 0
    """And of the first so many that fail."""
    most_bytes: int
    """For each run."""


class KeptFiles(Message):
    """The files of one run."""

    files: dict[
        Annotated[BundlePath, Field(max_length=4096)], Annotated[str, Field(pattern=_BASE64)]
    ]
    """By path in the run's folder, in Base64."""
    left_out: list[Log] = Field(default_factory=list, max_length=100)


class Workload(Message):
    """A batch of runs, sent as one queue job."""

    id: str
    project: str
    bundle: Sha256
    simulation: Simulation
    required: list[str]
    """A run that lacks one of these results has failed, unless it declares itself infeasible."""
    max_result_bytes: int
    """A run whose results take more JSON than this has failed."""
    scenarios: dict[int, Conditions]
    runs: SkipValidation[list[tuple[int, int, dict[str, Any]]]]
    """Scenario id, run seed and parameters. The master's signature vouches for their form."""
    arrays: dict[str, bool] = Field(default_factory=dict)
    """The results that may be series. Those that are true are expected to be."""
    keep: Keeping | None = None


class RunFailure(Message):
    """Why a run gave no results."""

    error: Log
    stdout: Log = ""
    stderr: Log = ""


class Report(Message):
    """What became of a workload."""

    workload: Name
    results: SkipValidation[list[dict[str, Value | list[float | None]] | None]] = Field(
        default_factory=list
    )
    """One entry for each run from the first, None where it failed. Any others are handed back."""
    failures: dict[Annotated[int, Field(ge=0)], RunFailure] = Field(default_factory=dict)
    """By position in `results`."""
    seconds: Seconds = 0
    """Time spent on these runs, without loading the simulation."""
    durations: list[Seconds] | None = None
    """The same for each entry of `results`. Absent, they share `seconds` evenly."""
    files: dict[Annotated[int, Field(ge=0)], KeptFiles] = Field(default_factory=dict)
    """By position in `results`."""
    setup_error: Log | None = None
    """The simulation cannot be loaded or its environment cannot be built on this worker."""

    @field_validator("results")
    @classmethod
    def _flat(cls, results: Any) -> Any:
        # Pydantic's check of a union would cost more than storing the run does.
        if type(results) is list and {dict, type(None)}.issuperset(map(type, results)):
            values = chain.from_iterable(map(dict.values, filter(None, results)))
            if _VALUE_TYPES.issuperset(map(type, values)) or all(map(_is_flat, results)):
                return results
        raise ValueError("should be a list of flat objects and nulls")


def _is_flat(results: dict[str, Any] | None) -> bool:
    return all(
        _IN_SERIES.issuperset(map(type, value))
        if type(value) is list
        else type(value) in _VALUE_TYPES
        for value in (results or {}).values()
    )


class Reports(Message):
    """What a worker has finished since its last post."""

    worker: Name
    reports: list[Report]


class Receipt(Message):
    """Sent once the reports are committed."""

    stored: int
    """Runs newly stored. A workload that was already settled adds none."""


class Heartbeat(Message):
    """A worker's sign of life, which renews the lease of every workload it holds."""

    worker: Name
    host: Name
    slots: int = Field(ge=0, le=100_000)
    """How many simulations it runs at a time. A worker that is leaving says 0."""
    busy: int = Field(ge=0, le=100_000)
    workloads: list[Name]
    trouble: Log | None = None
    """What keeps it from working, such as a full disk."""
    has: list[Name] = Field(default_factory=list)
    """What it offers to projects with `simulation.needs`."""
    understands: list[Name] | None = None
    """Keys of `[simulation]` that it knows. Release 0.1.0 does not say, and has no own queue."""
    lingering: dict[Name, tuple[Annotated[int, Field(ge=0)], Seconds]] = Field(default_factory=dict)
    """By workload, the position of a run that is taking long, and its seconds so far."""


class Orders(Message):
    """The master's answer to a heartbeat."""

    drop: list[str]
    """Workloads that nobody waits for any more."""
    interval: float
    """Seconds until the next heartbeat is due."""
