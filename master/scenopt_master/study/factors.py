"""The independent inputs of a sensitivity analysis, and the runs that their values make.

Sobol indices need inputs that vary independently. So parameters that a constraint ties, and columns
of a table that go together, are one input. Each input is a function of one uniform number.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.stats import rankdata

from scenopt.space import Floats, Space
from scenopt.space.axes import Scales
from scenopt.spec import Params, ProjectSpec
from scenopt_master.lab import Scenario, scenarios_of
from scenopt_master.models.chaos import Basis
from scenopt_master.seeds import FIRST_SAMPLED, generator, scenario_seed

SCENARIO = "scenario"
"""The input that stands for all of a scenario that has no input of its own."""
_DEGREE = 16
_MOST_FUNCTIONS = 48
_MOST_LEVELS = 200
"""A stepped range with more values is as good as continuous."""
_MEMBERS = 4096
_TOGETHER = 0.5
"""Columns whose ranks or labels correlate more than this are one input."""


@dataclass(frozen=True, slots=True)
class Factor:
    """An input: a continuous axis, or a choice among members that have the given chances."""

    name: str
    degrees: Floats
    edges: Floats | None = None
    """Where each member's share of the unit interval ends."""
    functions: Floats | None = None
    """(members, functions) Orthonormal under those shares."""
    ordered: bool = True

    @classmethod
    def among(cls, name: str, weights: Floats, traits: Floats, labels: Floats) -> Factor:
        """Members with numeric `traits` from 0 to 1, and `labels` as columns of 0 and 1."""
        shares, kept, degrees = weights / weights.sum(), [np.ones(len(weights))], []
        for degree, column in itertools.islice(_functions(traits, labels), 4 * _MOST_FUNCTIONS):
            known = np.column_stack(kept)
            for _ in range(2):  # Once leaves too much of the rounding.
                column = column - known @ (known.T @ (shares * column))
            if (size := np.sqrt(shares @ column**2)) > 1e-6:
                kept.append(column / size)
                degrees.append(degree)
            if len(kept) >= min(len(weights), _MOST_FUNCTIONS + 1):
                break
        functions = np.column_stack(kept)[:, 1:]
        ordered = traits.shape[1] == 1 and not labels.size and bool((np.diff(traits.T) > 0).all())
        return cls(name, np.array(degrees, dtype=float), shares.cumsum()[:-1], functions, ordered)

    @property
    def has_gaps(self) -> bool:
        """Whether it has so many members without an order that its functions may miss an effect."""
        return self.edges is not None and not self.ordered and len(self.edges) > len(self.degrees)

    def member(self, uniforms: Floats) -> NDArray[np.intp]:
        """The member that each number picks."""
        assert self.edges is not None
        return np.searchsorted(self.edges, uniforms, side="right")

    def columns(self, uniforms: Floats) -> Floats:
        """The value of each of its functions."""
        if self.functions is not None:
            return np.asarray(self.functions[self.member(uniforms)])
        norms = np.sqrt(2 * self.degrees + 1)
        return np.asarray(legendre.legvander(2 * uniforms - 1, _DEGREE)[:, 1:] * norms)


def _functions(traits: Floats, labels: Floats) -> Iterable[tuple[int, Floats]]:
    """Labels and polynomials by rising degree, and last whatever tells few members apart."""
    yield from ((1, column) for column in labels.T)
    count = traits.shape[1]
    powers = [legendre.legvander(2 * column - 1, _DEGREE) for column in traits.T]
    for degree in range(1, _DEGREE + 1):
        for picks in itertools.combinations_with_replacement(range(count), degree):
            yield degree, np.prod([powers[at][:, picks.count(at)] for at in set(picks)], axis=0)
        if count > 1 and len(traits) <= _MOST_FUNCTIONS and degree == 2:
            break
    if len(traits) <= _MOST_FUNCTIONS + 1:
        yield from ((2, column) for column in np.eye(len(traits)))


def _joined(count: int, ties: Iterable[Iterable[int]]) -> list[list[int]]:
    """The numbers below `count`, in the groups that the ties connect."""
    groups = [{at} for at in range(count)]
    for tie in map(set, ties):
        tied = [group for group in groups if group & tie]
        groups = [group for group in groups if not group & tie] + [set().union(*tied)]
    return sorted(sorted(group) for group in groups if group)


def _one_hot(values: Sequence[Any]) -> Floats:
    labels = list(dict.fromkeys(values))[: _MOST_FUNCTIONS + 1]
    return np.array([[value == label for label in labels] for value in values], dtype=float)


class _Axes:
    """The inputs of a space: of the parameters, or of the ranges of conditions."""

    def __init__(self, space: Space, seed: int) -> None:
        self._space, axes = space, space.axes
        read = [{*each.names, *space.activity.deciding(each.names)} for each in space.constraints]
        ties = [[n for n, axis in enumerate(axes) if axis.name in names] for names in read]
        orders = (name for name, each in space.parameters.items() if each.values and not each.size)
        ties += [[n for n, axis in enumerate(axes) if axis.name == name] for name in orders]
        self._groups = _joined(len(axes), ties)
        self._members: list[Floats | None] = []
        self.factors: list[Factor] = []
        bound = {axis for tie in ties[: len(space.constraints)] for axis in tie}
        joint = [len(group) > 1 or group[0] in bound for group in self._groups]
        # Inputs are drawn apart, so one that is inactive in a member still needs a value.
        tied = set().union(*read)
        drawn = {n: p if n in tied else p.unconditional for n, p in space.parameters.items()}
        allowed = Space(drawn, [each.text for each in space.constraints]).sample(
            generator(seed, "members"), _MEMBERS * any(joint)
        )
        for group, together in zip(self._groups, joint, strict=True):
            name = " + ".join(dict.fromkeys(axes[at].name for at in group))
            if together:
                self._add(name, group, allowed[:, group])
            elif space.levels[group[0]] <= _MOST_LEVELS or space.categorical[group[0]]:
                self._add(axes[group[0]].label, group, self._evenly(group[0]))
            else:
                self._members.append(None)
                self.factors.append(Factor(axes[group[0]].label, np.arange(1.0, _DEGREE + 1)))

    def _evenly(self, axis: int) -> Floats:
        """An axis's values, each as often as it is likely."""
        levels, shape = int(self._space.levels[axis]), self._space.axes[axis]
        if not shape.log:
            return self._space.values(axis, levels)[:, None]
        scales = Scales([shape])
        return scales.points(scales.numbers((np.arange(_MEMBERS)[:, None] + 0.5) / _MEMBERS))

    def _add(self, name: str, group: list[int], sample: Floats) -> None:
        members, counts = np.unique(sample, axis=0, return_counts=True)
        unordered = self._space.categorical[group]
        labels = [_one_hot(column.tolist()) for column in members[:, unordered].T]
        labels.append(np.empty((len(members), 0)))
        self._members.append(members)
        self.factors.append(
            Factor.among(name, counts.astype(float), members[:, ~unordered], np.hstack(labels))
        )

    def decode(self, uniforms: Floats) -> list[Params]:
        points = np.empty((len(uniforms), self._space.dimensions))
        each = zip(self._groups, self._members, self.factors, uniforms.T, strict=True)
        for group, members, factor, own in each:
            points[:, group] = own[:, None] if members is None else members[factor.member(own)]
        return self._space.decode(points)


class _Rows:
    """The inputs of listed scenarios. Each picks a row, and takes its own columns from it."""

    def __init__(self, spec: ProjectSpec, *, whole: bool) -> None:
        self._scenarios = scenarios = [each for each in scenarios_of(spec) if each.weight > 0]
        table, weights = spec.scenarios, np.array([each.weight for each in scenarios])
        cells = {n: [each.row[n] for each in scenarios] for n in table.full_columns}
        cells = {n: c for n, c in cells.items() if len(set(c)) > 1 and n != table.weight}
        numbers = {n: c for n, c in cells.items() if not table.full_columns[n]}
        numbers |= {n: list(map(float, cells[n])) for n in table.zero_padded if n in cells}
        features = {n: (rankdata(c)[:, None] - 0.5) / len(c) for n, c in numbers.items()}
        # A label that most rows have to themselves, such as a date, names a row and no condition.
        few = (n for n, c in cells.items() if n not in numbers and 2 * len(set(c)) <= len(c))
        features |= {name: _one_hot(cells[name]) for name in few}
        names = list(features)
        pairs = itertools.combinations(range(len(names)), 2) if len(names) <= 100 else ()
        ties = [p for p in pairs if _correlation(*(features[names[at]] for at in p)) > _TOGETHER]
        groups = [[names[at] for at in group] for group in _joined(len(names), ties)]
        wanted = () if whole or len(names) > 100 else table.variables or names
        self._groups = [group for group in groups if any(name in wanted for name in group)]
        rest = [name for name in names if not any(name in group for group in self._groups)]

        self._rows: list[NDArray[np.intp]] = []

        def factor(name: str, columns: list[str]) -> Factor:
            none, rows = np.empty((len(scenarios), 0)), np.arange(len(scenarios))
            traits = np.hstack([none, *(features[n] for n in columns if n in numbers)])
            labels = np.hstack([none, *(features[n] for n in columns if n not in numbers)])
            like = rows
            if len(self._rows) < len(self._groups):
                # Rows with the same values are one member.
                _, rows, like = np.unique(
                    np.hstack([traits, labels]), axis=0, return_index=True, return_inverse=True
                )
            self._rows.append(rows)
            shares = np.asarray(np.bincount(like, weights), dtype=float)
            return Factor.among(name, shares, traits[rows], labels[rows])

        self.factors = [factor(" + ".join(group), group) for group in self._groups]
        self.factors += [factor(SCENARIO, rest)] if len(scenarios) > 1 else []

    def scenarios(self, uniforms: Floats, ids: Sequence[int]) -> list[Scenario]:
        listed = self._scenarios
        if not self.factors:
            return listed * len(ids)
        each = zip(self._rows, self.factors, uniforms.T, strict=True)
        *picks, last = (rows[factor.member(own)].tolist() for rows, factor, own in each)
        if not picks:
            return [listed[at] for at in last]
        made = []
        for number, base, *rows in zip(ids, last, *picks, strict=True):
            own = {
                n: listed[at].row[n] for g, at in zip(self._groups, rows, strict=True) for n in g
            }
            made.append(Scenario(number, listed[base].seed, {**listed[base].row, **own}))
        return made


def _correlation(first: Floats, second: Floats) -> float:
    width = first.shape[1]
    return float(np.abs(np.corrcoef(first.T, second.T)[:width, width:]).max())


class Inputs:
    """All of a project's: its parameters, and then its conditions."""

    def __init__(self, spec: ProjectSpec, *, whole_rows: bool) -> None:
        self._seed, self._parameters = spec.seed, _Axes(Space.of(spec), spec.seed)
        ranges = spec.scenarios.ranges
        self._conditions = (
            _Axes(Space(ranges), spec.seed) if ranges else _Rows(spec, whole=whole_rows)
        )
        self.factors = self._parameters.factors + self._conditions.factors
        taken = [factor.name for factor in self._parameters.factors]
        self.names = taken + [
            f"{SCENARIO}.{each.name}" if each.name in taken else each.name
            for each in self._conditions.factors
        ]
        sizes = [len(factor.degrees) for factor in self.factors]
        self.basis = Basis(
            np.repeat(np.arange(len(sizes)), sizes),
            np.concatenate([np.empty(0), *(factor.degrees for factor in self.factors)]),
            len(sizes),
        )

    def columns(self, uniforms: Floats) -> Floats:
        """(points, functions) The basis at points, which have a number for each input."""
        pairs = zip(self.factors, uniforms.T, strict=True)
        return np.asfortranarray(np.hstack([factor.columns(own) for factor, own in pairs]))

    def runs(self, uniforms: Floats, numbers: Sequence[int]) -> tuple[list[Scenario], list[Params]]:
        """The scenario and the candidate at each point. A scenario that is made gets a number."""
        split = len(self._parameters.factors)
        ids, conditions = [FIRST_SAMPLED + number for number in numbers], uniforms[:, split:]
        if isinstance(self._conditions, _Rows):
            scenarios = self._conditions.scenarios(conditions, ids)
        else:
            rows = zip(ids, self._conditions.decode(conditions), strict=True)
            scenarios = [Scenario(n, scenario_seed(self._seed, n), row) for n, row in rows]
        return scenarios, self._parameters.decode(uniforms[:, :split])
