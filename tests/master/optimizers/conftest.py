"""Two ways to exercise an optimizer: as a whole search, and step by step."""

import asyncio
import itertools
from dataclasses import dataclass

import numpy as np
import orjson
import pytest

from benchmarks.direct import DirectLab
from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.lab import scenarios_of
from scenopt_master.optimizers import Problem, registry
from scenopt_master.search import check, search
from scenopt_master.seeds import Stream
from scenopt_master.statistics import Scorer


def project(optimizer, parameters, objective=None, seed=1, **settings):
    return ProjectSpec.parse(
        {
            "seed": seed,
            "simulation": {"python": "model:simulate"},
            "parameters": parameters,
            "objective": objective or {"minimize": "y"},
            "search": {"optimizer": optimizer, **settings},
        }
    )


class Solved:
    """A finished search. With `after`, it continues an earlier one as a changed project does."""

    def __init__(self, optimizer, parameters, simulate, *, after=None, lab=None, **settings):
        spec = project(optimizer, parameters, **settings)
        check(spec)
        self.lab = after.lab if after else lab or DirectLab(spec, simulate)
        if after:
            self.lab.change(spec)
        before = self.lab.runs
        self.result = asyncio.run(search(spec, self.lab, scenarios_of(spec)[0])).result
        self.best = self.result.best
        self.runs = self.lab.runs
        new = list(self.lab.known)[before:]
        self.tried = [orjson.loads(params) for _, params, _ in new]
        self.searched = [orjson.loads(p) for _, p, n in new if Stream.of(n) is Stream.SEARCH]


@dataclass(eq=False)
class Step:
    values: np.ndarray
    """The parameter `x` of each candidate."""
    replications: np.ndarray
    loss: np.ndarray


class Stepped:
    """An optimizer of one vector parameter `x`, served without the driver."""

    def __init__(self, name, x, loss, options=None, *, starts=(), budget=10_000, seed=0, **problem):
        spec = project(name, {"x": x})
        self.space, self._scorer, self._loss = Space.of(spec), Scorer(spec), loss
        starts = self.space.encode([{"x": list(start)} for start in starts])
        problem = Problem(self.space, spec.objective, budget, starts=starts, **problem)
        self.optimizer = registry.load(name)(problem, np.random.default_rng(seed), options)
        self._seen = set()

    def step(self):
        if (trial := self.optimizer.ask()) is None:
            return None
        candidates, known = self.space.decode(trial.points), len(self._seen)
        runs = [(tuple(c["x"]), int(n)) for c in candidates for n in trial.replications]
        self._seen.update(runs)
        scores = self._scorer.score(candidates, [{"y": self._loss(np.array(x))} for x, _ in runs])
        self.optimizer.tell(scores, len(self._seen) - known)
        return Step(np.array([c["x"] for c in candidates]), trial.replications, scores.loss)

    def steps(self, count):
        return list(itertools.islice(iter(self.step, None), count))


@pytest.fixture
def solve():
    return Solved


@pytest.fixture
def stepped():
    return Stepped


@pytest.fixture
def spec_for():
    return project
