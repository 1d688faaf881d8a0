"""Arithmetic over parameters and results, parsed here so that nothing reaches `eval`.

An expression is evaluated for many rows at once. All arithmetic is floating point, so its cost
depends only on the length of the text: `9**9**9` is infinite, not slow.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import ProjectError, did_you_mean

Floats = NDArray[np.float64]
Columns = Mapping[str, NDArray[Any]]
"""The values of each name: shape (rows,), or (rows, size) for a vector."""

MAX_LENGTH = 20_000
MAX_DEPTH = 250
"""The most that a master can allow. A level takes up to three of Python's 1,000 frames."""

_ROUNDING = 1e-14
"""The relative slack of an inequality, so that 0.1 + 0.2 <= 0.3 holds."""
_EQUAL = 1e-9
"""The relative slack of an equality, which parameters of twelve digits have to be able to meet."""

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<symbol>\*\*|[<>=!]=|[-+*/%<>(),\[\]]|(?:and|or|not)(?![\w.]))
    |(?P<name>[^\W\d]\w*(?:\.\w+)*|`[^`]+`)
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<space>\s+)|(?P<stray>.)""",
    re.VERBOSE,
)
_HINTS = {
    "=": "write == to compare",
    "^": "write ** for a power",
    "&": "write and",
    "|": "write or",
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = {"or": 1, "and": 2, **dict.fromkeys(_COMPARISONS, 4), "+": 5, "-": 5}
_LEVELS |= {"*": 6, "/": 6, "%": 6, "**": 8}
_KINDS = {1: "or", 2: "and", 4: "compare"}
_CONDITIONS = ("compare", "and", "or", "not")
_NOT, _NEGATE = 3, 7
_BINARY: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}
_BINARY |= {"%": np.mod, "**": np.power}
_ELEMENTWISE: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name)
    for name in ("abs", "ceil", "cos", "exp", "floor", "log", "log10", "round", "sin", "sqrt")
}
_REDUCTIONS: dict[str, Callable[..., Floats]] = {
    name: getattr(np, name) for name in ("max", "mean", "min", "std", "sum")
}
_FITS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "mae": lambda model, data: np.abs(model - data).mean(axis=1),
    "rmse": lambda model, data: np.sqrt(np.square(model - data).mean(axis=1)),
    # Nash and Sutcliffe's efficiency: 1 is a perfect fit, and 0 is no better than the data's mean.
    "nse": lambda model, data: 1 - np.square(model - data).mean(axis=1) / data.var(axis=1),
}
_TAKES = {"where": 3, "quantile": 2, "position": 2}
_TAKES |= dict.fromkeys(_FITS, 2) | dict.fromkeys(_ELEMENTWISE, 1)
_FUNCTIONS = (*_REDUCTIONS, *_TAKES)


@dataclass(slots=True)
class _Node:
    kind: str
    value: Any = None
    children: tuple[_Node, ...] = ()
    text: str = ""
    """Of a call, of each of its arguments, of a name and of each side of a comparison."""
    height: int = field(init=False)

    def __post_init__(self) -> None:
        self.height = 1 + max((child.height for child in self.children), default=0)

    def walk(self) -> Iterator[_Node]:
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)

    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.value[0] for node in self.walk() if node.kind == "name"))

    def terms(self) -> Iterator[str]:
        """The names whose values it calculates with, and does not only test."""
        if self.kind == "name":
            yield self.value[0]
        elif self.kind not in _CONDITIONS:
            for child in self.children:
                yield from child.terms()

    def sides(self) -> Iterator[_Node]:
        """Of a condition, what it puts in order with <, <=, > or >=."""
        if self.kind == "compare":
            if not {"==", "!="} & set(self.value):
                yield from self.children
        elif self.kind in _CONDITIONS:
            for child in self.children:
                yield from child.sides()

    def read_by_text(self) -> Expression:
        """Become a name, and give what that stands for."""
        self.kind, self.value, self.children = "name", (self.text, None), ()
        return Expression(self.text)

    def reduction(self) -> Reduction | None:
        if self.kind == "name":
            indexed = self.value[1] is not None
            return Reduction(self.names(), needs_series=True, of_a_name=True) if indexed else None
        if self.kind != "call":
            return None
        special = self.value in (*_FITS, "quantile", "std")
        if (self.value in _REDUCTIONS and len(self.children) == 1) or (
            special and self.value != "std"
        ):
            return Reduction(self.names(), special, of_a_name=self.children[0].kind == "name")
        return None


class Reduction(NamedTuple):
    """A part of an expression that makes one number of a vector or a series."""

    names: tuple[str, ...]
    needs_series: bool
    """False for sum, mean, min and max, which have always taken a single number too."""
    of_a_name: bool
    """Whether it is applied to a name, and not to a formula."""


class Expression:
    """A parsed formula. `names` are those that it reads; `depth` is how deeply it nests."""

    def __init__(self, text: str) -> None:
        self.text = text
        parser = _Parser(text)
        self._root = parser.parse()
        self.names = tuple(parser.names)
        self.depth = parser.depth

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.text!r})"

    def evaluate(self, columns: Columns, rows: int) -> Floats:
        """One number for each row. Undefined arithmetic gives NaN or infinity."""
        values = self._run(lambda: _number(self._root, columns), rows)
        if values.shape[1] != 1:
            raise _fault(self.text, "gives a vector; reduce it with sum, mean, min or max")
        return values[:, 0]

    def elements(self, columns: Columns) -> Floats:
        """The vector or series that it gives for a single row."""
        return np.asarray(self._run(lambda: _number(self._root, columns), 1)[0])

    def reductions(self) -> list[Reduction]:
        """All that it holds, also within one another."""
        return [each for node in self._root.walk() if (each := node.reduction())]

    def fits(self) -> list[tuple[str, Expression, Expression]]:
        """Each call of rmse, mae or nse, with its two arguments."""
        calls = (node for node in self._root.walk() if node.kind == "call" and node.value in _FITS)
        return [
            (c.value, Expression(c.children[0].text), Expression(c.children[1].text)) for c in calls
        ]

    def split(self, chosen: Callable[[Reduction], bool]) -> dict[str, Expression]:
        """Take out the outermost reductions that are chosen. Each is then read by its text."""
        parts = {}
        for node in self._root.walk():
            if (reduction := node.reduction()) and chosen(reduction):
                parts[node.text] = node.read_by_text()
        self.names = self._root.names()
        return parts

    @property
    def is_condition(self) -> bool:
        """Whether its value is true or false."""
        return self._root.kind in _CONDITIONS

    def margin(self, columns: Columns, rows: int) -> Floats:
        """For a condition, how far each row is from meeting it: at most 0 where it holds."""
        return self._run(lambda: _excess(self._root, columns), rows)[:, 0]

    def _run(self, compute: Callable[[], Floats], rows: int) -> Floats:
        try:
            with np.errstate(all="ignore"):
                values = compute()
        except _Unfit as error:
            raise _fault(self.text, str(error)) from None
        except ValueError:
            raise _fault(self.text, "combines vectors of different sizes") from None
        return np.broadcast_to(values, (rows, values.shape[1]))


class Constraint(Expression):
    """A condition. It has one part for each comparison that must hold, and for each element."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        if not self.is_condition:
            raise _fault(text, "is not a condition; compare it with something, as in x <= 10")
        if not self.names:
            raise _fault(text, "names no parameter or result")

    def split_tests(
        self, is_result: Callable[[str], bool], barred: Collection[str]
    ) -> dict[str, Expression]:
        """Take out each side that only tests results, as in `(wait > 10) <= 0.05`.

        Each is then read by its text. A side that reads a `barred` name stays.
        """
        parts = {}
        for side in list(self._root.sides()):
            names = side.names()
            tests = any(map(is_result, names)) and not any(map(is_result, side.terms()))
            if tests and not any(name in barred for name in names):
                parts[side.text] = side.read_by_text()
        self.names = self._root.names()
        return parts

    def excess(
        self, columns: Columns, rows: int, optional: Collection[str] = (), *, waived: bool = True
    ) -> Floats:
        """By how much each part is missed, shape (rows, parts): at most 0 where it holds.

        An equality is two parts, one for each side, so that every part is smooth. The
        `optional` names may be NaN or None in some rows. A comparison that needs one is `waived`
        there, or else missed, with a `not` before it or without.
        """
        blanks = _Blanks(optional, -1.0 if waived else 1.0) if optional else None
        excess = self._run(lambda: _joined(list(_parts(self._root, columns, blanks))), rows)
        return np.where(np.isnan(excess), np.inf, excess)


class _Blanks(NamedTuple):
    """The names that may have no value, and the excess of a comparison that needs one."""

    names: Collection[str]
    excess: float


class _Unfit(Exception):
    """The values are not of the kind that the expression needs."""


def _fault(text: str, problem: str) -> ProjectError:
    shown = text if len(text) <= 80 else f"{text[:77]}..."
    return ProjectError(f"{shown!r} {problem}")


class _Parser:
    """Precedence climbing. A run of operators of one level is one node, so long sums stay flat."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise _fault(text, f"is longer than {MAX_LENGTH} characters, a fixed limit")
        self.text = text
        self.names: dict[str, None] = {}
        self.depth = 0
        self._tokens, self._starts = [("end", "")], [len(text)]
        for match in reversed(list(_TOKEN.finditer(text))):
            if match.lastgroup != "space":
                self._tokens.append((match.lastgroup or "", match[0]))
                self._starts.append(match.start())

    def parse(self) -> _Node:
        root = self._expression(0, 1)
        self._expect("")
        self._reach(root.height)
        return root

    def _marked(self, left: int, node: _Node) -> _Node:
        """The node with its text, which began when so many tokens were left."""
        start, end = self._starts[left - 1], self._starts[len(self._tokens) - 1]
        node.text = node.text or self.text[start:end].strip()
        return node

    def _unexpected(self, word: str) -> ProjectError:
        if not word:
            return _fault(self.text, "ends too soon")
        hint = f"; {_HINTS[word]}" if word in _HINTS else ""
        return _fault(self.text, f"has an unexpected {word[:40]!r}{hint}")

    def _accept(self, symbol: str) -> bool:
        found = self._tokens[-1][1] == symbol
        if found:
            self._tokens.pop()
        return found

    def _expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self._unexpected(self._tokens[-1][1])

    def _reach(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise _fault(
                self.text,
                f"nests deeper than {MAX_DEPTH} levels, "
                "the most that SCENOPT_MAX_EXPRESSION_DEPTH can allow",
            )
        self.depth = max(self.depth, depth)

    def _expression(self, above: int, depth: int) -> _Node:
        self._reach(depth)
        left, node = len(self._tokens), self._operand(depth)
        while (level := _LEVELS.get(self._tokens[-1][1], 0)) > above:
            compares = _KINDS.get(level) == "compare"
            symbols, operands = [], [self._marked(left, node) if compares else node]
            while _LEVELS.get(self._tokens[-1][1]) == level:
                symbols.append(self._tokens.pop()[1])
                right_of = level - 1 if symbols[-1] == "**" else level
                start, operand = len(self._tokens), self._expression(right_of, depth + 1)
                operands.append(self._marked(start, operand) if compares else operand)
            node = _Node(_KINDS.get(level, "arithmetic"), tuple(symbols), tuple(operands))
        return node

    def _operand(self, depth: int) -> _Node:
        kind, word = self._tokens.pop()
        if kind == "number":
            return _Node("constant", np.array([[float(word)]]))
        if kind == "text":
            return _Node("constant", np.array([[word[1:-1]]], dtype=object))
        if kind == "name":
            left = len(self._tokens) + 1
            node = self._call(word, depth) if self._accept("(") else self._name(word)
            return self._marked(left, node)
        if word == "(":
            node = self._expression(0, depth + 1)
            self._expect(")")
            return node
        if word == "+":
            return self._expression(_NEGATE, depth + 1)
        if word in ("-", "not"):
            operand = self._expression(_NEGATE if word == "-" else _NOT, depth + 1)
            return _Node("negate" if word == "-" else "not", None, (operand,))
        raise self._unexpected(word)

    def _name(self, word: str) -> _Node:
        if word in ("true", "false", "True", "False"):
            return _Node("constant", np.array([[float(word.lower() == "true")]]))
        name, index = word.strip("`"), None
        self.names[name] = None
        if self._accept("["):
            sign = -1 if self._accept("-") else 1
            digits = self._tokens.pop()[1]
            if not re.fullmatch("[0-9]{1,9}", digits):
                raise _fault(self.text, f"should index {name} with a whole number")
            index = sign * int(digits)
            self._expect("]")
        return _Node("name", (name, index))

    def _call(self, function: str, depth: int) -> _Node:
        if function not in _FUNCTIONS:
            advice = did_you_mean(function[:40], _FUNCTIONS)
            raise _fault(self.text, f"calls the unknown function {function[:40]!r}; {advice}")
        arguments: list[_Node] = []
        while not arguments or self._accept(","):
            left, argument = len(self._tokens), self._expression(0, depth + 1)
            arguments.append(self._marked(left, argument))
        self._expect(")")
        if len(arguments) != (takes := _TAKES.get(function, len(arguments))):
            raise _fault(self.text, f"gives {function} {len(arguments)} arguments, not {takes}")
        if function == "quantile":
            level = arguments[1].value if arguments[1].kind == "constant" else None
            if level is None or level.dtype == object or not 0 <= level.item() <= 1:
                raise _fault(self.text, "should give quantile a level from 0 to 1, such as 0.95")
        return _Node("call", function, tuple(arguments))


def _value(node: _Node, columns: Columns) -> NDArray[Any]:
    """Shape (rows or 1, size), so that scalars, vectors and constants broadcast together."""
    if node.kind == "constant":
        return np.asarray(node.value)
    if node.kind == "name":
        return _column(columns, *node.value)
    if node.kind == "negate":
        return -_number(node.children[0], columns)
    if node.kind not in ("arithmetic", "call"):
        excess = _excess(node, columns)
        return np.where(np.isnan(excess), np.nan, excess <= 0)
    if node.value == "position":
        return _position(node.children[0], node.children[1], columns)
    first, *rest = operands = [*map(_number, node.children, repeat(columns))]
    if node.kind == "arithmetic":
        for symbol, operand in zip(node.value, rest, strict=True):
            first = _BINARY[symbol](first, operand)
        return first
    if node.value == "where":
        return np.where(np.isnan(first), np.nan, np.where(first != 0, *rest))
    if node.value in _ELEMENTWISE:
        return _ELEMENTWISE[node.value](first)
    if node.value in _FITS:
        return _FITS[node.value](*np.broadcast_arrays(first, *rest))[:, None]
    if node.value == "quantile":
        return np.asarray(np.quantile(first, rest[0].item(), axis=1, keepdims=True))
    if not rest:
        return _REDUCTIONS[node.value](first, axis=1, keepdims=True)
    return _REDUCTIONS[node.value](np.broadcast_arrays(*operands), axis=0)


def _position(order: _Node, item: _Node, columns: Columns) -> Floats:
    """Where an item first comes in a list, counted from 0."""
    items = _value(order, columns)
    found = items == _value(item, columns)
    there = found.any(axis=1, keepdims=True)
    if item.kind == "constant" and not (there | _is_blank(items[:, :1])).all():
        raise _Unfit(f"asks for the position of {item.text}, which is not an item of {order.text}")
    return np.where(there, found.argmax(axis=1, keepdims=True), np.nan)


def _column(columns: Columns, name: str, index: int | None) -> NDArray[Any]:
    if name not in columns:
        raise _Unfit(f"reads the unknown name {name!r}; {did_you_mean(name, columns)}")
    values = columns[name]
    if values.ndim == 1 and index is not None:
        raise _Unfit(f"indexes {name}, which is not a vector parameter")
    if index is None:
        return values[:, None] if values.ndim == 1 else values
    if not -values.shape[1] <= index < values.shape[1]:
        raise _Unfit(f"reads {name}[{index}], but its indices are 0 to {values.shape[1] - 1}")
    return values[:, index, None]


def _number(node: _Node, columns: Columns) -> Floats:
    return _numeric(_value(node, columns))


def _numeric(values: NDArray[Any]) -> Floats:
    if values.dtype == object:
        raise _Unfit("calculates with text, which can only be compared with == or !=")
    return values.astype(float, copy=False)


def _joined(parts: list[Floats]) -> Floats:
    rows = max(len(part) for part in parts)
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


def _excess(node: _Node, columns: Columns, blanks: _Blanks | None = None) -> Floats:
    return reduce(np.maximum, [*_parts(node, columns, blanks)])


def _parts(node: _Node, columns: Columns, blanks: _Blanks | None = None) -> Iterator[Floats]:
    """Distances from truth, which show a search the way where a plain yes or no would not."""
    if node.kind == "and":
        for child in node.children:
            yield from _parts(child, columns, blanks)
    elif node.kind == "or":
        yield reduce(np.minimum, [*map(_excess, node.children, repeat(columns), repeat(blanks))])
    elif node.kind == "not":
        negated = blanks and blanks._replace(excess=-blanks.excess)
        excess = _excess(node.children[0], columns, negated)
        yield np.where(excess == 0, _ROUNDING, -excess)
    elif blanks and (names := [name for name in node.names() if name in blanks.names]):
        blank = {name: _is_blank(_column(columns, name, None)[:, :1]) for name in names}
        # Text that is None compares without fault, so the result does not show that it was needed.
        compared = [child.value[0] for child in node.children if child.kind == "name"]
        texts = [blank[n] for n in names if n in compared and columns[n].dtype == object]
        for part in _parts(node, columns):
            undefined = np.isnan(part) & reduce(np.logical_or, blank.values())
            yield np.where(reduce(np.logical_or, texts, undefined), blanks.excess, part)
    elif node.kind == "compare":
        sides = [*map(_value, node.children, repeat(columns))]
        for symbol, left, right in zip(node.value, sides, sides[1:], strict=False):
            yield from _compared(symbol, left, right)
    else:
        yield 0.5 - np.sign(np.abs(_number(node, columns)))


def _is_blank(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(values == None if values.dtype == object else np.isnan(values))  # noqa: E711


def _compared(symbol: str, left: NDArray[Any], right: NDArray[Any]) -> Iterator[Floats]:
    if symbol in ("==", "!=") and object in (left.dtype, right.dtype):
        yield np.where((left == right) == (symbol == "=="), -1.0, 1.0)
        return
    left, right = _numeric(left), _numeric(right)
    above = left - right
    size = np.maximum(np.abs(left), np.abs(right))
    slack = _EQUAL * np.maximum(size, 1) if symbol in ("==", "!=") else _ROUNDING * size + 1e-300
    # The cap has whole numbers compared exactly, however large they are.
    slack = np.fmin(slack, 1e-3)
    if symbol == "!=":
        yield slack - np.abs(above)
    if symbol in ("<=", "==", "<"):
        yield above + slack if symbol == "<" else above - slack
    if symbol in (">=", "==", ">"):
        yield slack - above if symbol == ">" else -above - slack
