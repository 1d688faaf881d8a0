"""Results from the text that a program prints."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from scenopt.numerals import marks_shown, read_number, readings
from scenopt.text import fold
from scenopt_worker.runner.protocol import RunError

_NAME = r"[^\W\d][\w.\[\]-]{0,199}"
_LINE = re.compile(rf"^[ \t]*({_NAME}(?: {_NAME}){{0,3}})[ \t]*([=:])(.*)$", re.MULTILINE)
_NEXT_PAIR = re.compile(rf"(?:[,;]? |[;\t])({_NAME}) ?=")
_NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|∞|1\.#(INF|IND|QNAN)0*)", re.IGNORECASE)
_TRUTH = {"true": True, "false": False}
_DECLARES = {"1": True, "yes": True, "0": False, "no": False, "": False} | _TRUTH


def named_values(output: str, required: Collection[str]) -> dict[str, str]:
    """The last value of each `name=value`. A line `name: value` counts for a required name."""
    wanted = set(map(fold, required))
    assigned, labelled = {}, {}
    for name, sign, rest in _LINE.findall(output):
        if sign == "=":
            first, *more = _NEXT_PAIR.split(rest)
            assigned[name] = first
            assigned.update(zip(more[::2], more[1::2], strict=True))
        elif fold(name) in wanted:
            labelled[name] = rest
    given = set(map(fold, assigned))
    return {name: text for name, text in labelled.items() if fold(name) not in given} | assigned


def respell(results: Mapping[str, Any], required: Collection[str]) -> dict[str, Any]:
    """The results, with names that differ from required ones only in case spelled as those."""
    missing = {fold(name): name for name in [*required, "infeasible"] if name not in results}
    return {
        name if name in required else missing.get(fold(name), name): value
        for name, value in results.items()
    }


class ValueReader:
    """Turns texts into numbers and booleans."""

    def __init__(self, decimal: str | None, required: Collection[str]) -> None:
        self._decimal = decimal
        self._required = required

    def read(self, texts: Mapping[str, str], keep: Collection[str] = ()) -> dict[str, Any]:
        """Other text is taken for chatter, unless its name is required or in `keep`."""
        texts = {name: text.strip() for name, text in respell(texts, self._required).items()}
        results: dict[str, Any] = {}
        for name, text in texts.items():
            if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
                text = text[1:-1]
            if name == "infeasible":
                results[name] = _DECLARES.get(text.lower(), True)
                continue
            value = self._value(name, text, texts)
            if not isinstance(value, str) or name in self._required or name in keep:
                results[name] = value
        return results

    def _value(self, name: str, text: str, texts: Mapping[str, str]) -> Any:
        if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        if _NOT_FINITE.fullmatch(text):
            return None
        if self._decimal:
            number = read_number(text, self._decimal)
            return text if number is None else number
        found = readings(text)
        if len(set(found.values())) < 2:
            return next(iter(found.values()), text)
        # Only the results that matter count as evidence: chatter such as `lanes=1,2` would mislead.
        shown = marks_shown(texts[other] for other in self._required if other in texts)
        if "." in text and "," not in shown:
            return found["."]
        if "," in text and shown == {","}:
            return found[","]
        if name not in self._required:
            return text
        raise RunError(
            f"the result {name} = {text} is ambiguous: it is {found['.']} with "
            f'simulation.decimal = "." and {found[","]} with simulation.decimal = ","'
        )
