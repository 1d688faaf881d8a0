"""Which parameters and conditions drive each result: choosing the runs, and reporting."""

from __future__ import annotations

import numpy as np

from scenopt.errors import ProjectError, ProjectFailedError, did_you_mean
from scenopt.results import Findings
from scenopt.results.experiments import Indices, ResultVariance, SensitivityReport
from scenopt.space import Floats
from scenopt.spec import ProjectSpec
from scenopt.spec.experiments import Sensitivity
from scenopt_master.bench import Bench
from scenopt_master.lab import Failure, Lab
from scenopt_master.models import chaos
from scenopt_master.statistics import Scorer
from scenopt_master.statistics.sobol import Shares, shares_of
from scenopt_master.study.apportioning import from_blocks, from_scattered
from scenopt_master.study.factors import Inputs
from scenopt_master.study.outcomes import numbers_of, numeric_results
from scenopt_master.study.sampling import MOST_SCATTERED, Numbers, Sampling
from scenopt_master.study.warnings.experiments import about_sensitivity
from scenopt_master.study.watch import Watch

NO_RESULT = "failure rate"
"""A result of its own, where some runs gave none: 1 for those, and 0 for the others."""
_MOST_RESULTS = 20
_MOST_INPUTS = 200
_FEWEST_POINTS = 16
_FEWEST_BLOCKS = 150
"""Fewer blocks locate the misfit too roughly to be worth the surrogate's having half the runs."""
_GOOD_FIT = 0.04
_CHUNK = 20_000


def planned_runs(spec: ProjectSpec, given: Sensitivity) -> int:
    """The budget. Raises ProjectError if it cannot do."""
    count = len(Inputs(spec, whole_rows=given.whole_rows).factors)
    if not 0 < count <= _MOST_INPUTS:
        raise ProjectError(
            f"sensitivity: {count} parameters and conditions vary, and it takes 1 to {_MOST_INPUTS}"
        )
    if given.budget < (least := 40 + 3 * count):
        raise ProjectError(
            f"sensitivity.budget: {count} inputs need at least {least} runs, and "
            f"{30 * count + 100} are a good start"
        )
    return given.budget


class _Runs:
    """Makes numbered runs, and keeps their numeric results."""

    def __init__(self, spec: ProjectSpec, given: Sensitivity, lab: Lab) -> None:
        self.sampling, self._given = Sampling(spec, whole_rows=given.whole_rows), given
        self.inputs, self._lab, self._scorer = self.sampling.inputs, lab, Scorer(spec)
        self._formula = None
        if spec.objective.statistic != "of_means" and not given.results:
            # Each run has its own value of the objective.
            self._formula = spec.objective.model_copy(update={"statistic": "mean"}).label
        self.names: list[str] = []
        self.left_out: list[str] = []
        self.spent = 0

    async def make(self, numbers: Numbers) -> Floats:
        """(runs, names) NaN where a run gave no such number. The first runs settle the names."""
        blocks = [np.empty((0, len(self.names)))] if self.names else []
        for first in range(0, len(numbers), _CHUNK):
            _, candidates, _ = runs = self.sampling.runs(numbers[first : first + _CHUNK])
            outcomes = await Bench(self._lab).evaluate(runs)
            outcomes = [
                Failure("infeasible") if isinstance(o, dict) and o.get("infeasible") else o
                for o in outcomes
            ]
            self.names = self.names or self._choose(numeric_results(outcomes))
            columns = {name: numbers_of(outcomes, name) for name in self.names}
            columns[NO_RESULT] = np.array([isinstance(o, Failure) for o in outcomes], dtype=float)
            if self._formula:
                losses = self._scorer.score(candidates, outcomes).samples[:, 0]
                columns[self._formula] = self._scorer.sign * losses
            blocks.append(np.column_stack([columns[name] for name in self.names]))
        self.spent += len(numbers)
        return np.vstack(blocks)

    def _choose(self, reported: list[str]) -> list[str]:
        for name in self._given.results if reported else ():
            if name not in reported:
                raise ProjectFailedError(
                    f"sensitivity.results: no run gave a number for {name!r}; "
                    f"{did_you_mean(name, reported)}"
                )
        read = [name for name in self._scorer.results if name in reported]
        names = self._given.results or [*filter(None, [self._formula]), *read, *reported]
        most = len(self._given.results) or _MOST_RESULTS
        self.left_out = list(dict.fromkeys(names))[most:]
        return [*list(dict.fromkeys(names))[:most], NO_RESULT]


class _Scattered:
    """Points that fill the space. The first so many are run twice, to measure the noise."""

    def __init__(self, runs: _Runs) -> None:
        self._runs = runs
        self.uniforms = np.empty((0, len(runs.inputs.factors)))
        self._made: list[list[Floats]] = [[], []]

    def _count(self, repeat: int) -> int:
        return sum(map(len, self._made[repeat]))

    async def grow(self, runs: int, repeated: float) -> None:
        """To so many runs in all, with about this share of the points run twice."""
        had = self._count(0), self._count(1)
        twice = min(max(int(runs * repeated / (1 + repeated)), had[1]), runs - had[0])
        self.uniforms = self._runs.sampling.points(2 * np.arange(runs - twice))
        once = 2 * np.arange(had[0], runs - twice)
        numbers = np.r_[once, 2 * np.arange(had[1], twice) + 1]
        values = await self._runs.make(numbers)
        self._made[0].append(values[: len(once)])
        self._made[1].append(values[len(once) :])

    def of(self, result: int) -> tuple[Floats, Floats]:
        """The points at which a result is known, and its (n, 2) values there."""
        values = np.full((len(self.uniforms), 2), np.nan)
        for repeat, made in enumerate(self._made):
            values[: self._count(repeat), repeat] = np.vstack(made)[:, result]
        values = np.where(np.isnan(values[:, :1]), values[:, ::-1], values)
        known = ~np.isnan(values[:, 0])
        return self.uniforms[known], values[known]

    def varying(self) -> list[int]:
        """The results that have enough values, and not all the same."""
        each = (self.of(at)[1] for at in range(len(self._runs.names)))
        return [
            at
            for at, values in enumerate(each)
            if len(values) >= _FEWEST_POINTS and np.nanmax(values) > np.nanmin(values)
        ]

    def worth_repeating(self) -> float:
        """The share of points to run twice. Under much noise, that is as good as a new point."""
        shares = []
        for _, values in map(self.of, self.varying()):
            gaps = np.diff(values[~np.isnan(values[:, 1])], axis=1) / np.nanstd(values)
            shares += [float((gaps**2).mean() / 2)] if gaps.any() else []
        return float(np.clip(2.5 * np.mean(shares), 0.15, 1)) if shares else 0.0

    def shares(self, result: int) -> Shares:
        """A result's indices."""
        uniforms, values = self.of(result)
        runs = int((~np.isnan(values)).sum())
        scale = _Scale(values)
        return scale.back(
            shares_of(from_scattered(self._runs.inputs, uniforms, scale(values)), runs)
        )


class _Scale:
    """Standardizes a result, so that its fourth powers fit floating point."""

    def __init__(self, values: Floats) -> None:
        self._centre, self._size = float(np.nanmean(values)), float(np.nanstd(values)) or 1.0

    def __call__(self, values: Floats) -> Floats:
        return (values - self._centre) / self._size

    def back(self, shares: Shares) -> Shares:
        variance, factor = shares.variance, self._size**2
        assert variance.mean is not None and variance.ci95
        variance.mean *= factor
        variance.ci95 = factor * variance.ci95[0], factor * variance.ci95[1]
        return shares


async def analyse(spec: ProjectSpec, given: Sensitivity, lab: Lab) -> Findings:
    """Spend the budget, and give every result's indices."""
    watch = Watch(spec, lab)
    runs = _Runs(spec, given, watch)
    scattered, size, budget = _Scattered(runs), len(runs.inputs.factors), given.budget
    half = min(budget // 2, MOST_SCATTERED)
    first = min(half, 200)
    await scattered.grow(first, 0 if spec.search.deterministic else max(0.15, 8 / first))
    if (failures := watch.failures).failed == failures.runs:
        raise ProjectFailedError(
            f"none of {failures.runs} runs gave a result: {next(iter(failures.errors))}"
        )
    repeated, found = scattered.worth_repeating(), {}
    blocks = (budget - half) // (size + 3 - (not repeated))
    too_many_to_fit = budget > 2 * MOST_SCATTERED
    if in_blocks := blocks >= _FEWEST_BLOCKS or too_many_to_fit:
        await scattered.grow(half, repeated)
        found = {at: scattered.shares(at) for at in scattered.varying()}
        # Where noise is the larger error, blocks would not find the misfit either.
        poor = any(s.misfit > max(_GOOD_FIT, s.noise.mean or 0) for s in found.values())
        in_blocks = poor or too_many_to_fit
    if in_blocks:
        found = await _with_blocks(runs, scattered, found, blocks, noisy=bool(repeated))
    else:
        await scattered.grow(budget, repeated)
        found = {at: scattered.shares(at) for at in scattered.varying()}

    names, inputs = runs.names, runs.inputs.names
    indices = {
        names[at]: {
            name: Indices(first=first, total=total)
            for name, first, total in zip(inputs, shares.first, shares.total, strict=True)
        }
        for at, shares in found.items()
    }
    report = SensitivityReport(
        runs=runs.spent,
        blocks=blocks * in_blocks,
        results={
            names[at]: ResultVariance(
                variance=shares.variance,
                noise=shares.noise,
                misfit=shares.misfit,
                missing=1 - len(scattered.of(at)[0]) / len(scattered.uniforms),
            )
            for at, shares in found.items()
        },
        constant=[name for name in names[:-1] if name not in indices],
        left_out=runs.left_out,
    )
    findings = Findings(scenarios=[], sensitivity=indices, sensitivity_report=report)
    noisy = any(shares.noise.mean for shares in found.values()) if found else None
    findings.warnings = list(about_sensitivity(spec, findings, watch.failures, noisy))
    return findings


async def _with_blocks(
    runs: _Runs, scattered: _Scattered, found: dict[int, Shares], count: int, *, noisy: bool
) -> dict[int, Shares]:
    """Make pick-and-freeze blocks. A result gets their indices, if they promise to be tighter."""
    inputs, size = runs.inputs, len(runs.inputs.factors)
    numbers = runs.sampling.blocks(count)
    uniforms = runs.sampling.points(numbers.ravel()).reshape(count, -1, size)
    slots = [slot for slot in range(size + 3) if noisy or slot != 2]
    made = await runs.make(numbers[:, slots].ravel())
    values = made.reshape(count, len(slots), -1)
    values = values if noisy else np.insert(values, 2, values[:, 0], axis=1)
    improved = dict(found)
    for result, before in found.items():
        # Leaving out the blocks with a failed run would change the inputs' distribution.
        whole = ~np.isnan(values[..., result]).any(axis=1)
        if whole.mean() < 0.98:
            continue
        points, known = scattered.of(result)
        scale, weights = _Scale(known), (~np.isnan(known)).sum(axis=1).astype(float)
        means = np.nanmean(scale(known), axis=1)
        model = chaos.fit(inputs.basis, inputs.columns(points), means, weights)
        variances = from_blocks(inputs, model, uniforms[whole], scale(values[whole, :, result]))
        after = scale.back(shares_of(variances, runs.spent))
        improved[result] = min(before, after, key=_width)
    return improved


def _width(shares: Shares) -> float:
    intervals = (each.ci95 or (0, 1) for each in (*shares.first, *shares.total))
    return sum(high - low for low, high in intervals)
