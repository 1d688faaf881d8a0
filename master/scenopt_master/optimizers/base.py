"""What an optimizer is, and the rules for writing one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from scenopt.errors import ProjectError
from scenopt.space import Floats, Space
from scenopt.spec import Objective
from scenopt.spec.section import Section, explain
from scenopt_master.statistics import Scores


class Options(Section):
    """An optimizer's `[search.options]`. Subclass it with typed, bounded fields."""


@dataclass(frozen=True, slots=True)
class Trial:
    """Points to run, and the replications to run them on."""

    points: Floats
    """(n, dimensions)"""
    replications: NDArray[np.int64]
    """(r,) for the same seeds at every point, or (n, r)."""
    lag: int | None = None
    """Set by a `Sender`: the optimizer may go on while so many runs are still out."""
    deliver: Callable[[NDArray[np.intp], Trial, Scores], None] | None = None
    """Set by a `Sender`: takes some rows once they are in. The optimizer is then told no scores."""


@dataclass(slots=True)
class InFlight:
    """The runs that a search has out while its optimizer computes. The driver keeps it current."""

    lag: int = 0
    """How many should stay out during a step. If asynchronous, it follows the slots."""
    closing_lag: int = 0
    """How many stragglers the last step may do without."""
    out: int = 0
    asynchronous: bool = False
    """Whether runs arrive as they finish. To wait for particular ones then idles many slots."""

    @property
    def shortfall(self) -> int:
        """The runs to send beyond a usual batch, because fewer than the lag are out."""
        return max(self.lag - self.out, 0)

    @property
    def wide(self) -> bool:
        """Whether there are so many slots to follow that waiting for a whole batch costs much."""
        return self.slots > 8

    @property
    def slots(self) -> int:
        """If asynchronous, the runs that it takes to fill the slots. Otherwise 0."""
        return self.lag * self.asynchronous


@dataclass(frozen=True, slots=True)
class Problem:
    """What an optimizer knows before it starts."""

    space: Space
    objective: Objective
    budget: int
    """The runs that the optimizer may spend. Selection and confirmation are already set aside."""
    noisy: bool = True
    replications: int = 1
    """The runs that a point costs, unless the optimizer asks otherwise with a `Trial`."""
    fixed_replications: bool = False
    """Whether the user or the objective's statistic demands that many."""
    cheap: bool = False
    """Whether the project suggests that runs are so quick that computing between them shows."""
    width: int | None = None
    """The runs that the user wants in flight at once, to keep the workers busy."""
    starts: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Points to begin from, best first; perhaps none. They have been run, so asking is free."""
    radius: float | None = None
    """How far from the starts the optimum is thought to lie, as a share of each range."""
    first_fresh: int = 1
    """The first replication that no run has used."""
    history: tuple[tuple[Trial, Scores], ...] = ()
    """The runs made before the optimizer began, for methods that fit a model."""
    known_loss: Callable[[Floats], Floats] | None = None
    """The loss at any points, where it depends on the parameters alone."""
    flight: InFlight = field(default_factory=InFlight)


NO_SCORES = Scores(*(np.empty((0,) * axes) for axes in (1, 1, 2, 2, 2, 3, 3)))
"""What an optimizer is told of a trial whose rows go to its `deliver`."""

Steps = Generator[Floats | Trial, Scores, None]
OptionsT = TypeVar("OptionsT", bound=Options)


class Optimizer(ABC, Generic[OptionsT]):
    """Proposes points and is told their scores.

    Write `steps` as the algorithm reads in its paper, with `scores = yield points` wherever it
    needs runs. The rules:

    - Points are rows of the unit cube (see `Space`), and at least one is yielded at a time. They
      are clipped, snapped and moved onto the constraints for you; `self.evaluated` then holds what
      was really run. There is always at least one axis.
    - Plain points are run on the same `problem.replications` seeds every time, so their scores
      compare across batches, and a repeated point costs nothing. For new seeds, yield
      `self.fresh(points)`.
    - Lower is better. Compare with `Scores.order` and `Scores.key`, which respect constraints and
      lexicographic goals. A failed point has an infinite loss; `Scores.penalized` is always finite.
    - Loop for ever, or return when there is nothing left to try. The driver keeps the budget and
      the stop rules, and it may stop you at any `yield`. `self.spent` is the runs charged so far.
    - The driver remembers the best points, races them and confirms the winner. If you believe in
      a point for better reasons than its own score (a mean, a model's optimum), set
      `self.incumbent`.
    - Begin from `problem.starts` (see `initial`): that is how a changed project resumes. Where the
      method allows, yield `self.width` points at once.
    - A `yield` waits for its slowest run. A method that can go on without the latest results
      keeps more workers busy with a `Sender`.
    - Draw only from `self.rng`. Read no clock and do no I/O. The cost of a step must not grow with
      the number of runs made.
    """

    options_model: ClassVar[type[Options]] = Options
    selects: ClassVar[bool] = False
    """Whether it races its own finalists, so that its incumbent needs no further selection."""
    takes_orders: ClassVar[bool] = False
    """Whether it suits permutations, which `Space.reordered` and `Space.neighbours` move."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, options: Mapping[str, Any] | None = None
    ) -> None:
        self.problem = problem
        self.space = problem.space
        self.rng = rng
        self.options = cast(OptionsT, self.parse_options(options or {}))
        self.spent = 0
        self.evaluated = np.empty((0, self.space.dimensions))
        self.incumbent: Floats | None = None
        """A point, or several with the best first."""
        self.front: tuple[Floats, Floats] | None = None
        """Points and their goals, if it has better grounds for a Pareto front than their runs."""
        self._next_fresh = max(problem.first_fresh, problem.replications)
        self._steps: Steps | None = None
        self._scores: Scores | None = None

    @classmethod
    def parse_options(cls, options: Mapping[str, Any]) -> Options:
        """The typed options, or a `ProjectError` that names the wrong one."""
        try:
            return cls.options_model.model_validate(dict(options))
        except ValidationError as error:
            raise ProjectError(f"search.options: {explain(error)}") from None

    @classmethod
    def check(cls, space: Space, objective: Objective, options: Any) -> None:
        """Raise `ProjectError`, at submission, if this optimizer cannot serve the project."""

    @abstractmethod
    def steps(self) -> Steps:
        """The algorithm."""

    def ask(self) -> Trial | None:
        """What to run next, or None when the optimizer has finished."""
        try:
            if self._steps is None:
                self._steps = self.steps()
                asked = next(self._steps)
            elif self._scores is None:
                raise RuntimeError("ask was called twice without tell")
            else:
                scores, self._scores = self._scores, None
                asked = self._steps.send(scores)
        except StopIteration:
            return None
        if not isinstance(asked, Trial):
            asked = Trial(asked, np.arange(self.problem.replications))
        points = np.atleast_2d(asked.points)
        self.evaluated = self.feasible(points) if len(points) else points
        return replace(asked, points=self.evaluated)

    def tell(self, scores: Scores, spent: int) -> None:
        """Give the scores of the last trial, and the number of new runs that it took."""
        self._scores = scores
        self.spent += spent

    @property
    def width(self) -> int:
        """How many points to yield at once, where the method has the choice."""
        runs = self.problem.width or min(max(self.problem.budget // 50, 4), 256)
        return max(1, max(runs, self.problem.flight.slots) // self.problem.replications)

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return min(1.0, self.spent / max(self.problem.budget, 1))

    def initial(self, count: int) -> Floats:
        """`count` points to begin with: the starts, then random ones."""
        starts = self.problem.starts[:count].reshape(-1, self.space.dimensions)
        return np.vstack([starts, self.space.sample(self.rng, count - len(starts))])

    def fresh(self, points: Floats, replications: int | None = None) -> Trial:
        """These points on common seeds that nothing has been run on. Without noise, the usual."""
        if not self.problem.noisy:
            return Trial(points, np.arange(self.problem.replications))
        first = self._next_fresh
        self._next_fresh += replications or self.problem.replications
        return Trial(points, np.arange(first, self._next_fresh))

    @property
    def first_fresh(self) -> int:
        """The first replication that nothing has been run on."""
        return self._next_fresh

    def reserve(self, trial: Trial) -> Trial:
        """A trial on replications of your own choice. `fresh` will not give those out again."""
        self._next_fresh = max(self._next_fresh, int(trial.replications.max()) + 1)
        return trial

    def feasible(self, points: Floats) -> Floats:
        """Points that can be run: repaired, or replaced by random ones where that fails."""
        points = self.space.repair(np.where(np.isnan(points), 0.5, points), self.rng)
        if self.space.constraints and (broken := self.space.violation(points) > 0).any():
            points[broken] = self.space.sample(self.rng, int(broken.sum()))
        return points
