"""Results from the text that a program prints."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from scenopt.numerals import marks_shown, read_number, readings
from scenopt.text import fold
from scenopt_worker.runner.protocol import RunError

_NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|∞|1\.#(INF|IND|QNAN)0*)", re.IGNORECASE)
_TRUTH = {"true": True, "false": False}
_YES_OR_NO = dict.fromkeys(["true", "t", "yes", "y", "on", "#t"], True)
_YES_OR_NO |= dict.fromkeys(["false", "f", "no", "n", "off", "#f", "none", "null", "nil"], False)


def truth(text: str) -> bool | None:
    """Yes or no as any language prints it, with Fortran's `.FALSE.`. None if it is neither."""
    return _YES_OR_NO.get(text.lower().strip("."))


def is_value(text: str) -> bool:
    """Whether the text is a number, finite or not, or a boolean."""
    lowered = text.lower().strip(".")
    return bool(readings(text) or lowered in _TRUTH or _NOT_FINITE.fullmatch(text))


def declares_infeasible(text: str) -> bool:
    """Any text but a no or a zero does, since a program may print its reason."""
    if found := readings(text):
        return any(found.values())
    word = re.split(r"\s*[,;()]", text, maxsplit=1)[0] or text
    return bool(text) and truth(word) is not False


def respell(results: Mapping[str, Any], required: Collection[str]) -> dict[str, Any]:
    """The results, with names that differ from required ones only in case spelled as those."""
    missing = {fold(name): name for name in [*required, "infeasible"] if name not in results}
    return {
        name if name in required else missing.get(fold(name), name): value
        for name, value in results.items()
    }


def _element(text: str, mark: str) -> float | None:
    if (number := read_number(text, mark)) is not None:
        return number
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if text in ("", "NA") or _NOT_FINITE.fullmatch(text):
        return None
    raise ValueError(f"{text!r:.80}, which is not a number")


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
                results[name] = declares_infeasible(text)
                continue
            value = self._value(name, text, texts)
            if not isinstance(value, str) or name in self._required or name in keep:
                results[name] = value
        return results

    def series(self, columns: Mapping[str, list[str]]) -> dict[str, list[Any]]:
        """The numbers of each series. One with other text is left out, unless it is required."""
        series = {}
        for name, cells in columns.items():
            with_commas = marks_shown(cell for cell in cells if "," in cell) == {","}
            mark = self._decimal or ("," if with_commas else ".")
            try:
                series[name] = [_element(cell.strip(), mark) for cell in cells]
            except ValueError as error:
                if name in self._required:
                    raise RunError(f"the series {name} holds {error}") from None
        return series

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
