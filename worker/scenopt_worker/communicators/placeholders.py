"""Filling a run's inputs into a command (`{name}`) or an input file (`{{name}}`)."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import orjson

from scenopt.errors import did_you_mean
from scenopt.run import Run
from scenopt.text import marked_encoding
from scenopt_worker.runner.protocol import RunError, SetupError

_FIELD = r"(?P<name>[^\W\d][\w.-]*)(?:\[(?P<index>\d+)\])?(?::(?P<format>[\w.<>^+#]+))?"
IN_COMMAND = re.compile(rf"(?<!\$)(?P<escaped>\{{)?\{{{_FIELD}\}}(?(escaped)\}})")
"""A shell's `${name}` is left alone, and `{{name}}` stands for a literal `{name}`."""
IN_TEMPLATE = re.compile(rf"\{{\{{ *{_FIELD} *\}}\}}")
_XML_ESCAPES = {ord(character): f"&#{ord(character)};" for character in "<>&\"'"}


def as_text(value: Any) -> str:
    """A value as most programs parse it: whole numbers have no `.0`, and lists have commas."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, list):
        return ",".join(map(as_text, value))
    return "" if value is None else str(value)


def fill_command(words: Sequence[str], run: Run) -> list[str]:
    """Each word stays one argument, except that a vector alone in its word becomes several."""

    def fill(field: re.Match[str]) -> str:
        return field[0][1:-1] if field["escaped"] else as_text(_value(field, run, "command"))

    filled: list[str] = []
    for word in words:
        whole = IN_COMMAND.fullmatch(word)
        if whole and not whole["escaped"]:
            value = _value(whole, run, "command")
            filled += map(as_text, value if isinstance(value, list) else [value])
        else:
            filled.append(IN_COMMAND.sub(fill, word))
    return filled


class Template:
    """An input file. Outside its placeholders, every byte stays as it is."""

    def __init__(self, path: str, encoding: str | None) -> None:
        self._path = Path(path)
        data = self._path.read_bytes()
        self._encoding = marked_encoding(data) or encoding or "utf-8"
        self.text = data.decode(self._encoding, "surrogateescape")
        self._is_xml = self.text.lstrip("\ufeff \t\r\n").startswith("<")
        if not IN_TEMPLATE.search(self.text):
            raise SetupError(f"the template {path} has no placeholder such as {{{{name}}}}")

    def write(self, run: Run) -> None:
        """Replace the file with its filled form."""
        filled = IN_TEMPLATE.sub(lambda field: self._fill(field, run), self.text)
        self._path.write_bytes(filled.encode(self._encoding, "surrogateescape"))

    def _fill(self, field: re.Match[str], run: Run) -> str:
        text = as_text(_value(field, run, str(self._path)))
        if self._path.suffix.lower() == ".json":
            if _is_inactive(field, run) and self.text[: field.start()].rstrip().endswith(":"):
                return "null"
            return orjson.dumps(text)[1:-1].decode()
        return text.translate(_XML_ESCAPES) if self._is_xml else text


def _is_inactive(field: re.Match[str], run: Run) -> bool:
    return run.params.get(field["name"], ...) is None


def _value(field: re.Match[str], run: Run, where: str) -> Any:
    value = _look_up(field["name"], run, where)
    if _is_inactive(field, run):
        return None
    try:
        if field["index"]:
            value = value[int(field["index"])]
        if field["format"] and isinstance(value, list):
            return [format(each, field["format"]) for each in value]
        return format(value, field["format"]) if field["format"] else value
    except (IndexError, TypeError, ValueError) as error:
        raise RunError(f"{where}: {field[0]} does not fit {value!r:.80}: {error}") from None


def _look_up(name: str, run: Run, where: str) -> Any:
    seeds = {"seed": run.seed, "scenario_seed": run.scenario_seed}
    for source in (run.params, seeds, run.scenario):
        if name in source:
            return source[name]
    if (column := name.removeprefix("scenario.")) in run.scenario:
        return run.scenario[column]
    hint = did_you_mean(name, [*run.params, *seeds, *run.scenario])
    raise RunError(f"{where}: {name!r} is not a parameter, a seed or a scenario's column; {hint}")
