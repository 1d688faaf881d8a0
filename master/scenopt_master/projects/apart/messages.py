"""What passes between a study's process and the master: JSON arrays, each after its length."""

from __future__ import annotations

import struct
from typing import Any

import orjson

from scenopt_master.lab import Failure, Outcome, Scenario

LENGTH = struct.Struct("!Q")


def framed(*message: Any) -> bytes:
    """A message as it is sent."""
    body = orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)
    return LENGTH.pack(len(body)) + body


def write_scenario(scenario: Scenario) -> list[Any]:
    """See `read_scenario`."""
    return [scenario.id, scenario.seed, dict(scenario.row), scenario.weight, scenario.zero_padded]


def read_scenario(fields: list[Any]) -> Scenario:
    """See `write_scenario`."""
    number, seed, row, weight, zero_padded = fields
    return Scenario(number, seed, row, weight, tuple(zero_padded))


def write_outcome(outcome: Outcome) -> dict[str, Any] | str:
    """A failure is its error alone."""
    return outcome.error if isinstance(outcome, Failure) else outcome


def read_outcome(given: dict[str, Any] | str) -> Outcome:
    """See `write_outcome`."""
    return Failure(given) if isinstance(given, str) else given
