"""What every table of project.toml has in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from scenopt.errors import did_you_mean

Params = dict[str, Any]
"""A candidate: each parameter's name and value, in the project's order."""


class Section(BaseModel):
    """An immutable table whose misspelled keys are refused with a suggestion."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise ValueError(f"unknown key {key!r}; {did_you_mean(str(key), known)}")
        return data


def explain(error: ValidationError) -> str:
    """One `where: what` line for each fault that pydantic found."""
    return explain_faults(error.errors(include_url=False))


def explain_faults(faults: Sequence[Mapping[str, Any]]) -> str:
    """The same, from pydantic's list of faults."""
    lines = []
    for fault in faults[:10]:
        message = fault["msg"].removeprefix("Value error, ")
        given = fault["input"]
        if fault["type"] == "missing":
            message = "is required"
        elif fault["type"] in ("model_type", "dict_type"):
            message = "should be a table"
        elif fault["type"] == "literal_error" and isinstance(given, str):
            choices = fault["ctx"]["expected"].split("'")[1::2]
            message = f"unknown value {given!r:.80}; {did_you_mean(given, choices)}"
        elif fault["type"] not in ("value_error", "json_invalid"):
            message = f"{message.removeprefix('Input ')}, not {given!r:.80}"
        where = ".".join(str(part) for part in fault["loc"])
        lines.append(f"{where}: {message}" if where else message)
    return "\n".join(lines)
