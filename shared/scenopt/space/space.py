"""A project's parameters and the constraints on them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson
from numpy.typing import NDArray

from scenopt.errors import ProjectError, did_you_mean
from scenopt.expression import Constraint
from scenopt.space import orders
from scenopt.space.activity import Activity, Inactive, blanked
from scenopt.space.axes import Axis, Floats, Scales
from scenopt.space.repair import reorder, repair, violation
from scenopt.space.values import arrangement, columns_of, comparable, flattened, position, scalar
from scenopt.spec.parameters import Parameter

if TYPE_CHECKING:
    from scenopt.spec import Params, ProjectSpec

_LARGEST_GROUP = 8
"""A larger group has too many corners to list, so its members move all one way instead."""
_MANY = 64
"""From so many points on, writing their JSON by columns repays its preparation."""
_REDRAWS = 6
_COUNTED = 100_000
"""Up to so many candidates of a space with conditional parameters are counted one by one."""


class Space:
    """Candidates as points of the unit cube: arrays of shape (n, `dimensions`).

    Each scalar that can vary is an axis; constants are not. Any array of the right shape decodes
    to valid parameter values, and two points are the same candidate when they `snap` to the same.
    The axes of an inactive parameter snap to their middle, and it decodes to None.
    """

    def __init__(
        self, parameters: Mapping[str, Parameter], constraints: Iterable[str] = ()
    ) -> None:
        self.parameters = dict(parameters)
        parsed = [Constraint(text) for text in constraints]
        self.constraints = [c for c in parsed if all(name in parameters for name in c.names)]
        """Those of the given constraints that read only parameters."""
        self._axes_of = {name: Axis.of(name, parameter) for name, parameter in parameters.items()}
        self.axes = [a for axes in self._axes_of.values() for a in axes if a.levels > 1]
        self.dimensions = len(self.axes)
        self.levels = np.array([axis.levels for axis in self.axes], dtype=float)
        """How many values each axis has; infinite where it is continuous."""
        self.categorical = np.array([axis.categorical for axis in self.axes], dtype=bool)
        """Which axes are bools, or choices whose values have no order."""
        self.listed = np.array([bool(axis.values) for axis in self.axes], dtype=bool)
        """Which axes stand for a list of values, with an order or without."""
        self.widths = np.where(self.categorical, self.levels, 1).astype(int)
        """The columns that each axis takes in a model: one for each value if it is categorical."""
        self._scales = Scales(self.axes)
        self.orders, self.positional = self._scales.orders, self._scales.positional
        """The axes of each permutation, and which those are. Each holds one item's position."""
        self.metric = ~self.categorical & ~self.positional
        """Along which axes a point can move by itself, and by a little."""
        self._first = {a.name: at for at, a in reversed(list(enumerate(self.axes)))}
        self.activity = Activity(self.parameters)
        self._middle = self._scales.numbers(np.full((1, self.dimensions), 0.5))
        self._inactive(self._middle)  # A fault of type in a `when` shows on any values.

    @classmethod
    def of(cls, spec: ProjectSpec) -> Space:
        """The space that a project searches."""
        return cls(spec.parameters, spec.objective.constraints)

    @cached_property
    def size(self) -> float:
        """How many candidates there are, constraints aside; infinite with a continuous axis.

        Of very many with conditional parameters, it is a bound from above.
        """
        if self.activity.when and (points := self._listing(_COUNTED)) is not None:
            return float(len(points))
        return math.prod(map(self._count, self.parameters), start=1.0)

    def span(self, name: str) -> slice:
        """The axes of a parameter. A constant has none."""
        first = self._first.get(name)
        return slice(0, 0) if first is None else slice(first, first + len(self._axes_of[name]))

    @cached_property
    def groups(self) -> list[list[int]]:
        """The axes that move together. An axis outside any declared group is a group of one."""
        groups: dict[str | int, list[int]] = {}
        for at, axis in enumerate(self.axes):
            groups.setdefault(at if axis.group is None else axis.group, []).append(at)
        return list(groups.values())

    def snap(self, points: Floats) -> Floats:
        """The exact points of the candidates that these decode to."""
        numbers = self._scales.numbers(points)
        if self.activity.when:
            rows = numbers.reshape(math.prod(numbers.shape[:-1]), self.dimensions).copy()
            for name, inactive in self._inactive(rows).items():
                rows[inactive, self.span(name)] = self._middle[0, self.span(name)]
            numbers = rows.reshape(numbers.shape)
        return self._scales.points(numbers)

    def decode(self, points: Floats) -> list[Params]:
        """Plain Python values in the project's order, so that equal candidates have equal JSON."""
        numbers = self._scales.numbers(points)
        columns = [self._column(name, numbers).tolist() for name in self.parameters]
        names = list(self.parameters)
        for name, inactive in self._inactive(numbers).items():
            column = columns[names.index(name)]
            for row in np.flatnonzero(inactive).tolist():
                column[row] = None
        return [dict(zip(names, row)) for row in zip(*columns)]  # noqa: B905 (a third faster)

    def as_json(self, points: Floats) -> list[bytes]:
        """The JSON of what `decode` gives. For many points it is quicker to go without that."""
        if len(points) < _MANY or not self.parameters or self.activity.when:
            return list(map(orjson.dumps, self.decode(points)))
        numbers, names = self._scales.numbers(points), list(self.parameters)
        cells = [b""] * (len(points) * len(names))
        for at, name in enumerate(names):
            cells[at :: len(names)] = _json_cells(self._column(name, numbers))
        members = (orjson.dumps(name).replace(b"%", b"%%") + b":%b" for name in names)
        line = b"{%b}\n" % b",".join(members)
        return (line * len(points) % tuple(cells)).split(b"\n")[:-1]

    def encode(self, candidates: Sequence[Params]) -> Floats:
        """The point of each candidate. It must be one that `validate` returned or `decode` gave."""
        numbers = np.repeat(self._middle, len(candidates), axis=0)
        for at, axis in enumerate(self.axes):
            values = [candidate[axis.name] for candidate in candidates]
            rows: slice | list[int] = slice(None)
            if axis.name in self.activity.when:
                rows = [row for row, value in enumerate(values) if value is not None]
                values = [values[row] for row in rows]
            if axis.item is not None:
                values = [order.index(axis.item) for order in values]
            elif axis.index is not None:
                values = [vector[axis.index] for vector in values]
            numbers[rows, at] = [position(axis, v) for v in values] if axis.values else values
        return self.snap(self._scales.points(numbers))

    def validate(self, given: Mapping[str, Any], where: str, *, bounded: bool = True) -> Params:
        """A user's candidate in canonical form. Constants may be left out.

        So may an inactive parameter, which becomes None whatever is given for it.
        Without `bounded` it may break bounds, steps and constraints, as a baseline may.
        """
        given = flattened(given)
        for name in given:
            if name not in self.parameters:
                advice = did_you_mean(name, self.parameters)
                raise ProjectError(f"{where}: unknown parameter {name!r}; {advice}")
        params: Params = dict.fromkeys(self.parameters)
        for name in self.activity.order:
            when = self.activity.when.get(name)
            if when and not self._meets(params, when, waived=False):
                continue
            try:
                params[name] = self._canonical(name, given.get(name), bounded)
            except ValueError as error:
                raise ProjectError(f"{where}.{name}: {error}") from None
        if bounded and (broken := self.broken_by(params)):
            raise ProjectError(f"{where}: breaks the constraint {broken[0]!r}")
        return params

    def broken_by(self, params: Params) -> list[str]:
        """The constraints on parameters that a candidate does not meet."""
        return [each.text for each in self.constraints if not self._meets(params, each)]

    def _meets(self, params: Params, constraint: Constraint, *, waived: bool = True) -> bool:
        columns = columns_of([params], constraint.names, self.parameters)
        return not constraint.excess(columns, 1, self.activity.when, waived=waived).max() > 0

    def admit(self, candidate: Mapping[str, Any]) -> Params | None:
        """The candidate in canonical form, or None where it lies outside this space."""
        try:
            return self.validate(candidate, "candidate")
        except ProjectError:
            return None

    def violation(self, points: Floats) -> Floats:
        """By how much each point misses the constraints on parameters; 0 where it meets them."""
        if not self.constraints:
            return np.zeros(len(points))
        return violation(self._excess(self._scales.numbers(points)))

    def repair(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Snapped points, each moved onto the constraints. Check `violation`: that can fail."""
        points = self.snap(points)
        if self.constraints and self.dimensions and (broken := self.violation(points) > 0).any():
            for name, span in self._constrained_orders.items():
                excess = partial(self._excess, reading=name)
                numbers = reorder(self._scales.numbers(points[broken]), span, excess, rng)
                points[broken] = self._scales.points(numbers)
            movable = ~self.listed & ~self.positional
            numbers = repair(points[broken], self._scales, self._excess, movable, rng)
            points[broken] = self._scales.points(numbers)
            return self.snap(points) if self.activity.when else points
        return points

    @cached_property
    def _constrained_orders(self) -> dict[str, slice]:
        read = dict.fromkeys(name for constraint in self.constraints for name in constraint.names)
        return {name: self.span(name) for name in read if self.span(name) in self.orders}

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Random feasible points. They are uniform, unless the feasible share is very small."""
        if not self.constraints:
            return self.snap(rng.random((count, self.dimensions)))
        drawn = rng.random((8 * count, self.dimensions))
        found = self.snap(drawn[self.violation(drawn) == 0])
        for attempt in range(7):
            if len(found) >= count:
                break
            drawn = self.repair(rng.random((count - len(found) + 2**attempt, self.dimensions)), rng)
            found = np.vstack([found, drawn[self.violation(drawn) == 0]])
        if not len(found) and count:
            found = self.candidates() if self.size <= 100_000 else found
            if not len(found):
                texts = ", ".join(repr(constraint.text) for constraint in self.constraints)
                raise ProjectError(f"objective.constraints: found no candidate that meets {texts}")
        return found[rng.permutation(max(count, len(found)))[:count] % max(len(found), 1)]

    def values(self, axis: int, count: int) -> Floats:
        """Coordinates along one axis: all of them, or at most `count` spread from end to end."""
        scales = Scales([self.axes[axis]])
        if self.levels[axis] <= count:
            numbers = scales.low + scales.step * np.arange(self.levels[axis])[:, None]
        else:
            numbers = scales.numbers(np.linspace(0, 1, count)[:, None])
        return np.unique(scales.points(scales.numbers(scales.points(numbers))))

    def candidates(self) -> Floats:
        """Every feasible point of a finite space. Look at `size` first."""
        points = self._listing(self.size)
        assert points is not None
        return np.asarray(points[self.violation(points) == 0])

    def _count(self, name: str) -> float:
        """How many values a parameter has."""
        if (span := self.span(name)) in self.orders:
            return math.prod(range(1, span.stop - span.start + 1), start=1.0)
        return math.prod(self.levels[self.span(name)].tolist(), start=1.0)

    def _listing(self, most: float) -> Floats | None:
        """Every point, unless there are more than `most`."""
        points = self._scales.points(self._middle)
        for name in filter(self._first.__contains__, self.activity.order):
            inactive = np.zeros(len(points), dtype=bool)
            if name in self.activity.when:
                inactive = self._inactive(self._scales.numbers(points))[name]
            if not len(active := points[~inactive]):
                continue
            if inactive.sum() + len(active) * self._count(name) > most:
                return None
            own = self._every_value(name)
            varied = np.tile(active, (len(own), 1))
            varied[:, self.span(name)] = np.repeat(own, len(active), axis=0)
            points = np.vstack([points[inactive], varied])
        return points

    def _every_value(self, name: str) -> Floats:
        """The coordinates of each value of a finite parameter."""
        if (span := self.span(name)) in self.orders:
            size = span.stop - span.start
            return np.array(list(itertools.permutations((np.arange(size) + 0.5) / size)))
        values = self.values(span.start, int(self.levels[span.start]))
        places = np.arange(int(self._count(name)))[:, None]
        digits = places // len(values) ** np.arange(span.stop - span.start) % len(values)
        return np.asarray(values[digits])

    def shift(self, points: Floats, directions: Floats, stride: float = 0.0) -> Floats:
        """Move each axis in the direction -1, 0 or 1, by one step or by `stride` if that is more.

        `stride` is a share of the range; where it is 0, a continuous axis moves by a twentieth.
        A categorical axis moves `directions` places along its values, and wraps round.
        """
        scales = self._scales
        numbers = scales.numbers(points)
        reach = np.where(scales.step > 0, stride, stride or 0.05)
        strode = scales.numbers(scales.points(numbers) + directions * reach)
        stepped = numbers + directions * scales.step
        moved = np.where(np.abs(strode - numbers) > scales.step, strode, stepped)
        moved = np.where(
            self.categorical, stepped % np.where(self.categorical, self.levels, 1), moved
        )
        return self.snap(scales.points(np.clip(moved, scales.low, scales.high)))

    def neighbours(self, point: Floats, stride: float = 0.0) -> Floats:
        """The distinct points one move away, constraints aside (Restivo 2006, 6.1.1).

        A move shifts one lone axis, or every axis of a group at once, each up or down. In a
        permutation it swaps two items, reverses a stretch, or takes one item elsewhere.
        """
        found = [self.shift(point[None], self._moves, stride)]
        for span in self.orders:
            moves = orders.neighbouring_moves(span.stop - span.start)
            found.append(self._moved(np.tile(point, (len(moves), 1)), span, moves))
        points = np.unique(np.vstack(found), axis=0)
        return np.asarray(points[(points != self.snap(point)).any(axis=1)])

    def reordered(
        self, points: Floats, rng: np.random.Generator, marked: NDArray[np.bool_] | None = None
    ) -> Floats:
        """Snapped points after a random move of one permutation, or of each with a marked axis.

        A move that takes a point further from the constraints is drawn again, a few times.
        """
        if marked is None:
            firsts = rng.choice([span.start for span in self.orders], (len(points), 1))
            marked = firsts == np.arange(self.dimensions)
        points = self.snap(points)
        for span in self.orders:
            rows = np.flatnonzero(marked[:, span].any(axis=1))
            for _ in range(_REDRAWS):
                if not rows.size:
                    break
                moves = orders.random_moves(rng, len(rows), span.stop - span.start)
                moved = self._moved(points[rows], span, moves)
                taken = self.violation(moved) <= self.violation(points[rows])
                points[rows[taken]], rows = moved[taken], rows[~taken]
        return points

    def with_orders_crossed(
        self, points: Floats, mothers: Floats, fathers: Floats, rng: np.random.Generator
    ) -> Floats:
        """The points, with each permutation replaced by a child of these parents'."""
        points = points.copy()
        for span in self.orders:
            pair = orders.ranks_of(mothers[:, span]), orders.ranks_of(fathers[:, span])
            points[:, span] = (orders.crossed(*pair, rng) + 0.5) / (span.stop - span.start)
        return points

    def _moved(self, points: Floats, span: slice, moves: orders.Ints) -> Floats:
        ranks, moved = orders.moved(orders.ranks_of(points[:, span]), moves), points.copy()
        moved[:, span] = (ranks + 0.5) / (span.stop - span.start)
        return self.snap(moved)

    @cached_property
    def _moves(self) -> Floats:
        moves = [np.zeros((0, self.dimensions))]
        for group in self.groups:
            count = len(group)
            if self.positional[group[0]]:
                continue
            if count == 1 and self.categorical[group[0]]:
                signs = np.arange(1, self.levels[group[0]])[:, None]
            elif count <= _LARGEST_GROUP:
                signs = (np.arange(2**count)[:, None] >> np.arange(count) & 1) * 2.0 - 1
            else:
                one_way = np.vstack([np.ones(count), np.eye(count)])
                signs = np.vstack([one_way, -one_way])
            moves.append(np.zeros((len(signs), self.dimensions)))
            moves[-1][:, group] = signs
        return np.vstack(moves)

    def _excess(self, numbers: Floats, reading: str | None = None) -> Floats:
        """Of every constraint, or of those `reading` one parameter."""
        constraints = [each for each in self.constraints if reading in (None, *each.names)]
        names = {name for constraint in constraints for name in constraint.names}
        inactive = self._inactive(numbers)
        columns = {n: blanked(self._readable(n, numbers), inactive.get(n)) for n in names}
        return np.hstack([c.excess(columns, len(numbers), inactive) for c in constraints])

    def _inactive(self, numbers: Floats) -> Inactive:
        if not self.activity.when:
            return {}
        return self.activity.inactive(lambda name: self._readable(name, numbers), len(numbers))

    def _readable(self, name: str, numbers: Floats) -> NDArray[Any]:
        return comparable(self._column(name, numbers, whole=False), self.parameters[name])

    def _column(self, name: str, numbers: Floats, *, whole: bool = True) -> NDArray[Any]:
        axes, parameter = self._axes_of[name], self.parameters[name]
        column: NDArray[Any]
        if (first := self._first.get(name)) is None:
            column = np.full((len(numbers), len(axes)), axes[0].low)
        else:
            column = numbers[:, first : first + len(axes)]
        if parameter.type == "permutation":
            return np.array(parameter.choices, dtype=object)[orders.inverse(column)]
        if axes[0].values:
            column = np.array(axes[0].values, dtype=object)[np.rint(column).astype(int)]
        elif parameter.type == "int" and whole:
            column = column.astype(np.int64)
        return column[:, 0] if parameter.size is None else column

    def _canonical(self, name: str, value: Any, bounded: bool) -> Any:
        parameter, axis = self.parameters[name], self._axes_of[name][0]
        if value is None:
            if axis.levels > 1:
                where = f" where {parameter.when}" if parameter.when else ""
                raise ValueError(f"is required{where}")
            return self._column(name, np.empty((1, 0))).tolist()[0]
        if parameter.type == "permutation":
            order = arrangement(parameter, value)
            if bounded and parameter.fixed and order != parameter.values:
                raise ValueError(f"is fixed at {parameter.values!r:.200}")
            return order
        if parameter.size is None:
            return scalar(axis, parameter, value, bounded)
        if not isinstance(value, list | tuple) or len(value) != parameter.size:
            raise ValueError(f"should be a list of {parameter.size} values, not {value!r:.80}")
        return [scalar(axis, parameter, element, bounded) for element in value]


def _json_cells(column: NDArray[Any]) -> list[bytes]:
    if column.dtype == object:
        return list(map(orjson.dumps, column.tolist()))
    rows = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return rows.split(b",") if column.ndim == 1 else rows.replace(b"],[", b"]\n[").split(b"\n")
