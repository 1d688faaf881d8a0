"""Telling a candidate's failure from a worker's, before the failure is stored.

A failed run is tried on another worker. If it works there, the first worker was at fault, or the
error was a passing one, and nothing of it is stored. If it fails there too, the error is the
candidate's, and later errors of that kind are believed at once.

Only a *proven* worker, one that has made a good run of the project, is believed on its own: any
number of workers may lack the same package. Where there is no other, an unproven worker is given
a run that is known to work.
"""

from __future__ import annotations

import random
import re
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from scenopt.wire import RunFailure
from scenopt_master.evaluator.crew import Crew
from scenopt_master.evaluator.roster import Roster

_OF_THE_MACHINE = re.compile(
    r"ModuleNotFoundError|ImportError|exit(ed with)? status 12[67]\b|: (command )?not found"
    r"|shared (librar|object)|SIGILL|nor on the worker's PATH|cannot be started"
)
"""Errors that point at an installation. One proves a worker at fault, and only all acquit it."""
_FIGURES = re.compile(r"0x[0-9a-f]+|[-+]?\d[\d.]*(?:e[-+]?\d+)?|(?<![\w.])/[^\s'\"]+")
_STRIKES_UNPROVEN, _STRIKES_PROVEN = 3, 8
"""A worker is set aside after so many failures in a row that were not the run's."""
_MANY, _SLOW_SECONDS = 8, 5.0
"""Until a run has worked, a failure must be seen on so many workers, or on two if so slow."""
_MOST_KINDS = 1000
_FIRST_WAIT, _LONGEST_WAIT = 0.5, 60.0
_REST, _LONGEST_REST = 0.01, 2.0
_FUTILE = 3
"""Once so many runs have used up their retries on an error that never passed, none waits."""


class Verdict(Enum):
    """What is to be done with a failed run."""

    STORE = auto()
    STORE_LAST = auto()
    """The workers disagree and none is proven, so wait while other runs may still prove one."""
    WAIT = auto()
    AGAIN = auto()
    """On the workers in `Case.only`, or on any."""
    CONTROL = auto()
    """Wait, and see whether the workers can make a run that is known to work."""


@dataclass
class Kind:
    """What is known of errors that differ only in their figures and paths."""

    example: str
    of_the_machine: bool
    seen_on: set[str] = field(default_factory=set)
    confirmed: bool = False
    """Some run has failed with it on enough workers."""
    passed_on: Counter[str] = field(default_factory=Counter)
    """By worker, the runs that failed with it there and worked later."""
    futile: int = 0


class Testimony(NamedTuple):
    """One failure of a run. Without a worker it is the master's own, and final."""

    worker: str | None
    failure: RunFailure
    kind: Kind
    seconds: float
    proofs: int
    """How many good reports the worker had made before."""


@dataclass
class Case:
    """A run's failures so far."""

    best: Testimony
    """The one to believe, and to store."""
    failed_on: dict[str, Testimony] = field(default_factory=dict)
    tries: int = 0
    at: float = 0.0
    """When it last failed."""
    only: frozenset[str] = frozenset()
    jitter: float = 1.0
    """Runs that failed together for want of one licence must not come back together."""


class Inquiry:
    """The evidence on one project's errors. The evaluator's lock guards it."""

    def __init__(self, crew: Crew, roster: Roster) -> None:
        self.kinds: dict[str, Kind] = {}
        self.proven: Counter[str] = Counter()
        """By worker, its reports that held a good run."""
        self._strikes: Counter[str] = Counter()
        self._crew, self._roster = crew, roster

    def prove(self, worker: str) -> None:
        """Note that a worker has made a good run."""
        self.proven[worker] += 1
        self._strikes.pop(worker, None)

    def failed(
        self, case: Case | None, failure: RunFailure, worker: str | None, seconds: float
    ) -> Case:
        """A run's case after one more failure."""
        latest = Testimony(worker, failure, self._kind(failure), seconds, self.proven[worker or ""])
        case = case or Case(latest)
        case.best, case.tries = latest, case.tries + 1
        case.at, case.jitter = time.monotonic(), random.uniform(0.75, 1.5)
        if worker:
            latest.kind.seen_on.add(worker)
            case.failed_on[worker] = latest
        return case

    def worked(self, case: Case, worker: str) -> None:
        """Note that a run which had failed has now worked."""
        for other, (_, _, kind, _, proofs) in case.failed_on.items():
            kind.passed_on[other] += 1
            # An error that comes and goes on both is the simulation's way, not one worker's.
            if worker in kind.passed_on or worker in self._crew.project.set_aside:
                continue
            if kind.of_the_machine:
                self._crew.set_aside(other, kind.example, kind.example)
            elif proofs == self.proven[other]:
                self.strike(other, kind.example, kind.example)

    def strike(self, worker: str, error: str, reason: str) -> None:
        """Note that a worker has failed at a run that is known to work."""
        self._strikes[worker] += 1
        limit = _STRIKES_PROVEN if self.proven[worker] else _STRIKES_UNPROVEN
        if self._strikes[worker] >= limit:
            self._crew.set_aside(worker, error, reason)

    def judge(self, case: Case, run_seconds: float, has_control: Callable[[], bool]) -> Verdict:
        """Decide on a failed run. `has_control` says whether some run is known to work."""
        case.only, waited = frozenset(), time.monotonic() - case.at
        if case.best.worker is None:
            return Verdict.STORE
        aside = self._crew.project.set_aside
        witnesses = {w: said for w, said in case.failed_on.items() if w not in aside}
        verdict = self._weigh(case, witnesses, waited, has_control) if witnesses else Verdict.AGAIN
        if verdict is Verdict.AGAIN:
            # A worker of release 0.1.0 cannot be kept from taking the same run again and again.
            rest = min(_REST * (case.tries - len(case.failed_on)), _LONGEST_REST)
            return verdict if waited >= rest else Verdict.WAIT
        if verdict in (Verdict.WAIT, Verdict.CONTROL):
            return verdict
        kind = case.best.kind
        if case.tries > self._crew.simulation.retries:
            kind.futile += 1
            return verdict
        wait = min(max(_FIRST_WAIT, run_seconds) * 2 ** (case.tries - 1), _LONGEST_WAIT)
        hopeless = kind.futile >= _FUTILE and not kind.passed_on
        return Verdict.AGAIN if hopeless or waited >= wait * case.jitter else Verdict.WAIT

    def _weigh(
        self,
        case: Case,
        witnesses: dict[str, Testimony],
        waited: float,
        has_control: Callable[[], bool],
    ) -> Verdict:
        """Whether the failure is the candidate's, or what it would take to know."""
        proven = {worker for worker in witnesses if self.proven[worker]}
        case.best = max(
            witnesses.values(), key=lambda it: (it.worker in proven, not it.kind.of_the_machine)
        )
        kind = case.best.kind
        if proven and kind.confirmed and not kind.passed_on:
            return Verdict.STORE
        agreeing = {worker for worker, said in witnesses.items() if said.kind is kind}
        unheard = self._crew.able.keys() - witnesses.keys()
        others = set(filter(self._roster.is_well, unheard))
        if proven:
            enough = len(proven) > 1 and (others <= kind.seen_on or not kind.of_the_machine)
        else:
            # To ask every worker would multiply the time that a slow failure takes.
            slow = sum(witnesses[worker].seconds > _SLOW_SECONDS for worker in agreeing)
            many = len(agreeing) >= _MANY and others <= kind.seen_on
            enough = (slow > 1 or many) and not any(self.proven[worker] for worker in others)
        if others and not enough:
            case.only = self._most_telling(others, case)
            return Verdict.AGAIN
        doubtful = not proven or kind.of_the_machine
        if (doubtful or len(proven) < 2) and self._roster.expects_more(
            waited, lost_too=doubtful, ailing=unheard != others
        ):
            return Verdict.WAIT
        if proven:
            kind.confirmed |= len(agreeing) > 1
            return Verdict.STORE
        if has_control():
            return Verdict.CONTROL
        return Verdict.STORE if len(agreeing) == len(witnesses) else Verdict.STORE_LAST

    def _most_telling(self, others: set[str], case: Case) -> frozenset[str]:
        """Proven workers, then those that never had the error, then those on other machines."""
        able = self._crew.able
        hosts = {able[worker].host for worker in case.failed_on if worker in able}
        others = {worker for worker in others if self.proven[worker]} or others
        others = others - case.best.kind.seen_on or others
        return frozenset({worker for worker in others if able[worker].host not in hosts} or others)

    def _kind(self, failure: RunFailure) -> Kind:
        line = one_line(failure.error, failure.stderr)
        name = _FIGURES.sub("0", line)
        if name not in self.kinds and len(self.kinds) >= _MOST_KINDS:
            name = name.partition(":")[0][:20]
        of_the_machine = bool(_OF_THE_MACHINE.search(f"{line}\n{failure.stderr[-500:]}"))
        # An exit status is a figure too, and 127 is not the same error as 1.
        return self.kinds.setdefault(f"{of_the_machine} {name}", Kind(line, of_the_machine))


def one_line(error: str, stderr: str = "") -> str:
    """The gist of an error. Where it is only an exit status, the end of stderr says more."""
    line, printed = ("".join(text.strip().splitlines()[-1:]).strip() for text in (error, stderr))
    if printed and re.search(r"exited with status \d+$", line):
        line = f"{line}: {printed}"
    return line[:300]
