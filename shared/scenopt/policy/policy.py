"""A policy file, as docs/policy-format.md defines it."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from scenopt.errors import PolicyError
from scenopt.policy.fields import field, index_field
from scenopt.policy.rules import Row, Tree, parse_rule
from scenopt.policy.smooth import Formula, Linear, Smooth, elements_of, with_solved
from scenopt.policy.smooth_file import parse_smooth
from scenopt.policy.variables import Conditions, parse_variable, read_conditions

FORMAT = 1
SMOOTH_FORMAT = 2
"""Only a smooth rule is written in it, so that older releases can read every other policy."""


class Policy:
    """A few configurations, and the rule that picks one from the current conditions.

    It keeps no state and needs no server. `Controller` adds what a live system needs.
    """

    def __init__(self, document: dict[str, Any]) -> None:
        version = field(document, "format", int, "policy")
        if version not in (FORMAT, SMOOTH_FORMAT):
            raise PolicyError(
                f"the policy has format {version}, and this version of Scenopt reads formats "
                f"{FORMAT} and {SMOOTH_FORMAT}; upgrade Scenopt"
            )
        self._document = document = copy.deepcopy(document)
        self._params = [
            field(entry, "params", dict, f"policy.configurations[{position}]")
            for position, entry in enumerate(field(document, "configurations", list, "policy"))
        ]
        if not self._params:
            raise PolicyError("policy.configurations is empty")
        self._variables = [
            parse_variable(entry, f"policy.variables[{position}]")
            for position, entry in enumerate(field(document, "variables", list, "policy"))
        ]
        self._rows = [
            self._parse_row(entry, f"policy.table[{position}]")
            for position, entry in enumerate(field(document, "table", list, "policy"))
        ]
        rule = field(document, "rule", dict, "policy")
        self._rule = parse_rule(rule, self._variables, self._rows, len(self._params))
        self._smooth: Smooth | None = None
        if rule["type"] == "smooth":
            if version != SMOOTH_FORMAT:
                raise PolicyError(f"a smooth rule needs policy.format {SMOOTH_FORMAT}")
            self._smooth = parse_smooth(rule, self._variables, self._params)

    def _parse_row(self, entry: Any, where: str) -> Row:
        given = field(entry, "conditions", dict, where)
        return Row(
            read_conditions(self._variables, given, f"{where}: the variable"),
            index_field(entry, "configuration", range(len(self._params)), where),
        )

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Policy:
        """The policy in a parsed policy file, such as a result's `policy`."""
        return cls(document)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Policy:
        """Read a policy file, or the policy inside a result file."""
        try:
            with open(path, "rb") as file:
                document = json.load(file)
        except OSError as error:
            raise PolicyError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, RecursionError) as error:
            raise PolicyError(f"{path} is not JSON: {error}") from None
        if isinstance(document, dict) and "format" not in document and "policy" in document:
            document = document["policy"]
            if document is None:
                raise PolicyError(f"{path} holds no policy; that takes two or more scenarios")
        try:
            return cls(document)
        except PolicyError as error:
            raise PolicyError(f"{path}: {error}") from None

    def with_formulas(
        self, formulas: Sequence[Formula], constraints: Iterable[Linear] = ()
    ) -> Policy:
        """A smooth policy that has this one's tree and configurations to fall back on."""
        if not isinstance(self._rule, Tree):
            raise PolicyError("a smooth rule is built on a tree, and this policy has none")
        rule = {
            "type": "smooth",
            "formulas": [formula.entry() for formula in formulas],
            "constraints": [each.entry() for each in with_solved(constraints, formulas)],
            "nodes": self._document["rule"]["nodes"],
        }
        return Policy(self._document | {"format": SMOOTH_FORMAT, "rule": rule})

    def to_dict(self) -> dict[str, Any]:
        """The policy file's content."""
        return copy.deepcopy(self._document)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy file."""
        text = json.dumps(self._document, indent=2, ensure_ascii=False)
        try:
            with open(path, "w", encoding="utf-8") as file:
                file.write(text + "\n")
        except OSError as error:
            raise PolicyError(f"cannot write {path}: {error.strerror}") from None

    @property
    def variables(self) -> list[str]:
        """The names that `decide` needs."""
        return [variable.name for variable in self._variables]

    @property
    def configurations(self) -> list[dict[str, Any]]:
        """The parameters of each configuration."""
        return copy.deepcopy(self._params)

    @property
    def smooth(self) -> bool:
        """Whether formulas give some parameters, so that a decision need be no configuration."""
        return self._smooth is not None

    def decide(self, conditions: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters to use under these conditions."""
        values = read_conditions(self._variables, conditions)
        return self._decided(values, self._rule.choose(values))

    def _decided(self, conditions: Conditions, index: int) -> dict[str, Any]:
        if self._smooth is None:
            return copy.deepcopy(self._params[index])
        return self._smooth.applied(conditions, self._params[index])

    def choose(self, conditions: Mapping[str, Any]) -> int:
        """The index in `configurations` of the one to use, or that a smooth rule starts from."""
        return self._rule.choose(read_conditions(self._variables, conditions))

    def unstudied(self, conditions: Mapping[str, Any]) -> list[str]:
        """The variables whose values lie outside those studied, where a decision is a guess."""
        values = read_conditions(self._variables, conditions)
        return [each.name for each in self._variables if not each.studied(values[each.name])]

    def rules(self) -> list[str]:
        """The rule in words, as lines whose indentation matters."""
        lines = self._rule.in_words()
        return lines if self._smooth is None else self._smooth.in_words(lines)

    def table(self) -> list[list[Any]]:
        """The flat table: a header, then rows of conditions, configuration and parameters.

        A vector parameter takes one column for each of its elements.
        """
        names = list(dict.fromkeys(name for params in self._params for name in _flattened(params)))
        # An inactive vector is a single None, and has the columns of its elements.
        names = [name for name in names if f"{name}[0]" not in names]
        body = [
            [
                *conditions.values(),
                index,
                *map(_flattened(self._decided(conditions, index)).get, names),
            ]
            for conditions, index in self._rows
        ]
        return [[*self.variables, "configuration", *names], *body]

    def export(self, language: str) -> str:
        """Source in `python`, `c`, `javascript` or `sql` that decides as this policy does."""
        from scenopt.policy.export import source

        return source(language, self._variables, self._params, self._rule, self._smooth)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and self._document == other._document

    def __repr__(self) -> str:
        return f"<Policy: {len(self._params)} configurations, variables {self.variables}>"


def _flattened(params: dict[str, Any]) -> dict[str, Any]:
    return {element.label: element.of(params) for element in elements_of(params)}
