"""The `[simulation]` table: how to make one run."""

from __future__ import annotations

import math
import re
import shlex
from datetime import date, time
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from scenopt.errors import did_you_mean
from scenopt.spec.section import Section, explain
from scenopt.text import check_encoding

COMMUNICATORS = ("args", "json", "properties", "template")

_KEPT_MB, _MOST_KEPT_MB = 16, 40
"""In Base64, a run's files must fit in one request of SCENOPT_MAX_REQUEST_MB."""

_EXTERNAL_KEYS = {"external", "timeout", "max_parallel", "series"}
_COMMAND_KEYS = (
    "communicator",
    "templates",
    "parameters_file",
    "scenario_file",
    "results_file",
    "ok_exit_codes",
    "patterns",
    "decimal",
    "encoding",
    "options",
)


def _inside_bundle(path: str) -> str:
    parts = [part for part in path.replace("\\", "/").split("/") if part not in ("", ".")]
    if not parts or ".." in parts or "\0" in path or re.match(r"[/\\]|[A-Za-z]:[/\\]", path):
        raise ValueError(f"{path!r:.80} should be a path inside the project's folder")
    return "/".join(parts)


def _without_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError(f"{text!r:.80} holds a NUL character")
    return text


def _is_reference(text: str) -> bool:
    module, _, name = text.partition(":")
    return all(re.fullmatch(r"[\w-]+", part) for part in [*module.split("."), *name.split(".")])


def json_value(value: Any, depth: int = 0) -> Any:
    """A free-form TOML value as it will reach the simulation. Dates and times become text."""
    if depth > 20:
        raise ValueError("is nested too deeply")
    if isinstance(value, dict):
        return {key: json_value(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(inner, depth + 1) for inner in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("holds a whole number beyond 64 bits; put it in quotes")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"holds {value}, which is not a finite number")
    return value


def check_offer(name: str) -> str:
    """A name for what a worker has and a project needs."""
    if not re.fullmatch(r"[\w.+:=-]{1,100}", name):
        raise ValueError(f"{name!r:.80} should be one word, such as 'gpu' or 'matlab-2024a'")
    return name


Offer = Annotated[str, AfterValidator(check_offer)]
BundlePath = Annotated[str, AfterValidator(_inside_bundle)]
Encoding = Annotated[str, AfterValidator(check_encoding)]
SystemText = Annotated[str, AfterValidator(_without_nul)]


class FmuOptions(Section):
    """`[simulation.options]` for an FMU. What is absent is as the FMU has it."""

    start_time: float | None = None
    stop_time: float | None = None
    step: float | None = Field(None, gt=0)
    tolerance: float | None = Field(None, gt=0)
    interface: Literal["CoSimulation", "ModelExchange"] | None = None
    solver: Literal["CVode", "Euler"] | None = None
    seed: str | None = None
    """The variable that gets the run's seed."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Start values that are the same in every run."""


def _absent(given: Any) -> bool:
    return given is None


class Simulation(Section):
    """How a worker runs the simulation: as a Python function, a command or an FMU."""

    python: str | None = None
    """`module:function`."""
    batch: bool = False
    external: bool = Field(False, exclude_if=lambda given: not given)
    """The user makes the runs, by ask and tell."""

    command: tuple[SystemText, ...] | None = Field(None, min_length=1)
    communicator: str | None = None
    """One of `COMMUNICATORS`, or `module:Class`. Absent, it is `template` or `args`."""
    templates: tuple[BundlePath, ...] = ()
    """Input files whose placeholders are filled before each run."""
    parameters_file: BundlePath | None = None
    scenario_file: BundlePath | None = None
    results_file: BundlePath | None = None
    """Where the command leaves its results, if not on stdout."""
    ok_exit_codes: tuple[Annotated[int, Field(ge=0, le=255)], ...] | None = Field(
        None, min_length=1
    )
    """The statuses with which a good run ends. Absent, only 0."""
    patterns: dict[str, str] = Field(default_factory=dict)
    """For each result, a regular expression whose one group is its value."""
    decimal: Literal[".", ","] | None = None
    encoding: Encoding | None = None
    options: Annotated[dict[str, Any], AfterValidator(json_value)] = Field(default_factory=dict)
    """For a communicator of the user's own, or `FmuOptions`."""

    fmu: BundlePath | None = Field(None, exclude_if=_absent)
    series: tuple[str, ...] | None = Field(None, exclude_if=_absent)
    """Results that are arrays, where the expressions alone do not show that."""
    keep: tuple[BundlePath, ...] | None = Field(None, min_length=1, exclude_if=_absent)
    """Patterns of files to bring back from recommended candidates and from failed runs."""
    keep_mb: float | None = Field(None, gt=0, le=_MOST_KEPT_MB, exclude_if=_absent)

    requirements: tuple[SystemText, ...] | None = None
    """Lines of a requirements file. Absent, reading the bundle takes its requirements.txt."""
    env: dict[SystemText, SystemText] = Field(default_factory=dict)
    timeout: float | None = Field(None, gt=0)
    """Seconds for one run."""
    memory_mb: int | None = Field(None, gt=0)
    retries: int = Field(0, ge=0, le=10)
    # These are left out of dumps while they are absent, so finished searches keep their names.
    cores: int | None = Field(None, ge=1, le=1024, exclude_if=_absent)
    """Slots of one worker that a run takes."""
    max_parallel: int | None = Field(None, ge=1, exclude_if=_absent)
    """Runs at a time across the cluster, as for the seats of a licence."""
    needs: tuple[Offer, ...] | None = Field(None, exclude_if=_absent)
    """Only workers started with `--has` and each of these names take its runs."""

    @property
    def most_kept_mb(self) -> float:
        """How much one run may keep."""
        return self.keep_mb or _KEPT_MB

    @field_validator("python")
    @classmethod
    def _function(cls, text: str | None) -> str | None:
        if text is None:
            return None
        module, colon, name = text.strip().partition(":")
        reference = module.removeprefix("./").removesuffix(".py").replace("/", ".") + colon + name
        if not _is_reference(reference):
            raise ValueError(f"{text!r:.80} should be module:function, such as 'model:simulate'")
        return reference

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: Any) -> Any:
        if isinstance(command, str):
            words = ", ".join(f'"{word}"' for word in shlex.split(command[:200]))
            raise ValueError(f"should be a list, since no shell splits it: [{words}]")
        if isinstance(command, list):
            return [str(word) if type(word) in (int, float) else word for word in command]
        return command

    @field_validator("communicator")
    @classmethod
    def _known_communicator(cls, name: str | None) -> str | None:
        if name is None or name in COMMUNICATORS or _is_reference(name):
            return name
        hint = did_you_mean(name, COMMUNICATORS)
        raise ValueError(f"unknown communicator {name!r:.80}; {hint} (your own is module:Class)")

    @field_validator("patterns")
    @classmethod
    def _one_group_each(cls, patterns: dict[str, str]) -> dict[str, str]:
        for name, pattern in patterns.items():
            try:
                groups = re.compile(pattern).groups
            except (re.error, RecursionError, OverflowError) as error:
                raise ValueError(f"{name} is not a regular expression: {error}") from None
            if groups != 1:
                raise ValueError(f"{name} needs one (group) around the value, and has {groups}")
        return patterns

    @field_validator("env", mode="before")
    @classmethod
    def _variables(cls, env: Any) -> Any:
        if not isinstance(env, dict):
            return env
        for name in env:
            if not name or "=" in str(name):
                raise ValueError(f"{name!r:.80} cannot be the name of an environment variable")
        return {name: str(v) if type(v) in (int, float) else v for name, v in env.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.external:
            for key in self.model_dump(exclude_defaults=True).keys() - _EXTERNAL_KEYS:
                raise ValueError(f"{key} cannot go with external = true, since no worker runs it")
            return self
        if [self.python, self.command, self.fmu].count(None) != 2:
            raise ValueError(
                'give either python = "module:function", command = [...], fmu = "plant.fmu" '
                "or external = true"
            )
        if self.keep and self.batch:
            raise ValueError("keep cannot tell whose a file is when runs are made in a batch")
        if self.keep_mb and not self.keep:
            raise ValueError("keep_mb goes with keep")
        if self.fmu:
            for key in (*_COMMAND_KEYS, "batch"):
                if key != "options" and getattr(self, key):
                    raise ValueError(f"{key} does not go with fmu")
            try:
                FmuOptions.model_validate(self.options)
            except ValidationError as error:
                raise ValueError(f"options: {explain(error)}") from None
            return self
        if self.python:
            for key in _COMMAND_KEYS:
                if getattr(self, key):
                    raise ValueError(f"{key} goes with command, not with python")
            return self
        if self.batch:
            raise ValueError("batch goes with python, not with command")
        if self.communicator == "template" and not self.templates:
            raise ValueError("the template communicator needs templates = [...]")
        if ":" not in (self.communicator or ""):
            if self.options:
                raise ValueError("options go with a communicator of your own")
            for key in ("parameters_file", "scenario_file"):
                if getattr(self, key) and self.communicator != "properties":
                    raise ValueError(f'{key} goes with communicator = "properties"')
        return self
