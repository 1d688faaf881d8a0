"""Following a policy through time without chasing noise."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from scenopt.errors import PolicyError
from scenopt.policy.fields import finite
from scenopt.policy.policy import Policy
from scenopt.policy.variables import Conditions, Number, parse_variable, read_conditions


class Decision(NamedTuple):
    """What a controller wants after one measurement."""

    params: dict[str, Any]
    configuration: int
    changed: bool
    """Whether it replaces another configuration. False for the first decision."""
    conditions: dict[str, Any]
    """The smoothed conditions that it rests on."""
    unstudied: list[str]
    """The variables whose smoothed values lie outside those studied."""


class Controller:
    """Applies a policy to a stream of measurements, for systems where switching has a cost.

    Args:
        smoothing: The time constant of an exponential average over each number variable.
        hysteresis: A share of each number variable's studied range. The current configuration
            stays while moving any one variable by this much would bring the policy back to it.
        min_dwell: The least time between two changes. The first change is never delayed.

    Times are in the unit of the `now` given to `update`. With all three at 0, the controller
    does exactly what `Policy.decide` does.
    """

    def __init__(
        self,
        policy: Policy,
        *,
        smoothing: float = 0.0,
        hysteresis: float = 0.05,
        min_dwell: float = 0.0,
    ) -> None:
        settings = {"smoothing": smoothing, "hysteresis": hysteresis, "min_dwell": min_dwell}
        for name, value in settings.items():
            if finite(value, name) < 0:
                raise PolicyError(f"{name} should be 0 or more, not {value}")
        self._policy = policy
        self._smoothing = smoothing
        self._hysteresis = hysteresis
        self._min_dwell = min_dwell
        self._params = policy.configurations
        self._variables = [parse_variable(each, "") for each in policy.to_dict()["variables"]]
        self._numbers = [each for each in self._variables if isinstance(each, Number)]
        self._smoothed: Conditions = {}
        self._weight = 0.0
        self._current: int | None = None
        self._measured_at = self._changed_at = -math.inf
        self.changes = 0
        """How many times the configuration has changed."""

    def update(self, conditions: Mapping[str, Any], now: float | None = None) -> Decision:
        """Take a measurement made at `now` (by default the clock, in seconds) and decide.

        A measurement that raises PolicyError leaves the controller as it was.
        """
        measured = read_conditions(self._variables, conditions)
        now = time.monotonic() if now is None else finite(now, "now")
        if now < self._measured_at:
            raise PolicyError(f"now ({now}) is before the last measurement ({self._measured_at})")
        self._smooth(measured, now)
        wanted = self._policy.choose(self._smoothed)
        changed = (
            self._current not in (None, wanted)
            and now - self._changed_at >= self._min_dwell
            and not self._current_is_near()
        )
        if changed:
            self._changed_at = now
            self.changes += 1
        if changed or self._current is None:
            self._current = wanted
        return Decision(
            copy.deepcopy(self._params[self._current]),
            self._current,
            changed,
            dict(self._smoothed),
            self._policy.unstudied(self._smoothed),
        )

    def _smooth(self, measured: Conditions, now: float) -> None:
        # Dividing by the sum of the weights keeps the first measurement from counting for more
        # than those just after it, as it would if the average merely started there.
        kept = math.exp((self._measured_at - now) / self._smoothing) if self._smoothing else 0.0
        self._weight = kept * self._weight + 1
        if self._weight > 1:
            for variable in self._numbers:
                average = self._smoothed[variable.name]
                measured[variable.name] = (
                    average + (measured[variable.name] - average) / self._weight
                )
        self._smoothed, self._measured_at = measured, now

    def _current_is_near(self) -> bool:
        for variable in self._numbers:
            margin = self._hysteresis * (variable.high - variable.low)
            value = self._smoothed[variable.name]
            for moved in (value - margin, value + margin):
                if self._policy.choose(self._smoothed | {variable.name: moved}) == self._current:
                    return True
        return False
