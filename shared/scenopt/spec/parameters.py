"""The `[parameters]` table: the knobs of a simulation."""

from __future__ import annotations

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenopt.spec.section import Section

LARGEST_INTEGER = 2**53
"""Beyond this, JSON readers and floating-point arithmetic no longer tell integers apart."""

_TAKES = {
    "choice": ("values", "size", "group"),
    "bool": ("size", "group"),
    "permutation": ("values", "fixed"),
}


class Parameter(Section):
    """One knob, or with `size` a vector of like knobs."""

    type: Literal["int", "float", "choice", "bool", "permutation"]
    low: Any = None
    high: Any = None
    step: Any = None
    log: bool = False
    values: list[Any] | None = None
    size: int | None = Field(None, ge=1)
    group: str | None = None
    """Parameters that share a group move together in a neighbourhood search."""
    ordered: bool | None = Field(None, exclude_if=lambda given: given is None)
    """Whether neighbouring values of a choice are alike. Absent: if they are all numbers."""
    when: str | None = Field(None, exclude_if=lambda given: given is None)
    """A condition on other parameters. Where it does not hold, this one is None."""
    fixed: bool = Field(False, exclude_if=lambda given: not given)
    """Whether a permutation stays in the order listed."""
    dropped: list[Any] = Field(default_factory=list, exclude_if=lambda given: not given)
    """Values that steering took from a choice. They are not searched, but a baseline has them."""

    @property
    def length(self) -> int | None:
        """The length of the list that the simulation gets, if it gets one."""
        return len(self.values or ()) if self.type == "permutation" else self.size

    @property
    def unconditional(self) -> Self:
        """The same, always active."""
        return self.model_copy(update={"when": None}) if self.when else self

    @property
    def has_order(self) -> bool:
        """Whether it is a choice whose values lie along a line. Any two do, which says nothing."""
        if self.type != "choice" or len(self.values or ()) < 3:
            return False
        return all(map(_is_number, self.values or ())) if self.ordered is None else self.ordered

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values or items as listed, but the numbers of an ordered choice go by size."""
        values = (False, True) if self.type == "bool" else tuple(self.values or ())
        return tuple(sorted(values)) if self.has_order and all(map(_is_number, values)) else values

    @field_validator("low", "high", "step")
    @classmethod
    def _number(cls, value: Any) -> Any:
        if value is not None and not _is_number(value):
            raise ValueError(f"should be a finite number, not {value!r:.80}")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        takes = _TAKES.get(self.type, ("low", "high", "step", "log", "size", "group"))
        for key in ("low", "high", "step", "log", "values", "size", "group", "fixed"):
            value = getattr(self, key)
            if key not in takes and value is not None and value is not False:
                raise ValueError(f"a {self.type} parameter takes no {key}")
        if self.ordered is not None and self.type != "choice":
            raise ValueError(f"only a choice takes ordered, and this is of type {self.type}")
        if self.type in ("choice", "permutation"):
            self._check_values()
        elif self.type != "bool":
            self._check_range()
        return self

    def _check_values(self) -> None:
        if not self.values:
            raise ValueError(f"a {self.type} parameter needs a list of values")
        seen = set()
        for value in self.values:
            if self.type == "permutation" and not (isinstance(value, str) or _is_number(value)):
                raise ValueError(f"values holds {value!r:.80}; the items are text or numbers")
            if not isinstance(value, str | bool) and not _is_number(value):
                raise ValueError(f"values holds {value!r:.80}; use text, numbers or booleans")
            if (key := (isinstance(value, bool), value)) in seen:
                raise ValueError(f"values holds {value!r:.80} twice")
            seen.add(key)

    def _check_range(self) -> None:
        if self.low is None or self.high is None:
            raise ValueError(f"a parameter of type {self.type} needs low and high")
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high})")
        if not math.isfinite(self.high - self.low):
            raise ValueError("the range from low to high is too wide for floating point")
        if self.log and self.low <= 0:
            raise ValueError(f"a log range must start above 0, and low is {self.low}")
        if self.step is not None and self.step <= 0:
            raise ValueError(f"step ({self.step}) must be above 0")
        if self.step is not None and self.log:
            raise ValueError("step and log cannot be combined")
        if self.type == "int":
            for key in ("low", "high", "step"):
                value = getattr(self, key)
                if value is not None and (value != int(value) or abs(value) > LARGEST_INTEGER):
                    raise ValueError(f"{key} ({value}) must be a whole number within ±2^53")


def _is_number(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**63


def flatten_names(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Undo TOML's nesting of unquoted dotted names, so that `light.0.green` is one parameter."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and value and all(type(v) is dict for v in value.values())
        if nested:
            flat |= flatten_names(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
