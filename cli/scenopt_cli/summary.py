"""A result as a person reads it in a terminal: the answer, and then the figures behind it."""

from __future__ import annotations

import shlex
from pathlib import Path

from scenopt.results import Brief, Result, ResultWarning
from scenopt.results.table import Table
from scenopt.results.tables import tables_of
from scenopt_cli.terminal import count, emit, say, say_under, show_table

_FILES = ("result.json", "policy.json", "runs.csv", "report.html", "kept-files")
_STYLES = {"good": "green", "doubt": "yellow", "bad": "red", "plain": ""}


def show_result(
    result: Result, out: Path | None, *, as_json: bool, handle: str | None = None
) -> None:
    """Print a result, and where its files went.

    `handle` stands for the project in commands, where its name would not find it.
    """
    if as_json:
        emit(result.model_dump_json(indent=2))
    else:
        so_far = "" if result.status == "finished" else " (best so far)"
        say(f"\n{result.name}: {result.status}, {count(result.runs, 'run')}{so_far}", style="dim")
        if result.brief:
            _show_brief(result.brief, result.name, handle)
        for table in tables_of(result):
            _show(table)
        if result.notes:
            say("\nNotes", style="bold")
        for note in result.notes:
            say_under("-", note, 2)
        if result.warnings:
            say("\nWhat to do about the warnings", style="bold")
        for warning in result.warnings:
            _show_warning(warning, result.summary)
    if out:
        files = ", ".join(name for name in _FILES if (out / name).exists())
        say(f"\nWrote {files} to {out}", err=as_json)


def show_way_back(handle: str) -> None:
    """Say how to get into a project that is kept."""
    project = shlex.quote(handle)
    say(f"The project is kept: `scenopt open {project}` shows it, and `extend` searches on.")


def _show_brief(brief: Brief, name: str, handle: str | None) -> None:
    say("")
    say_under("", brief.headline, 0, text_style=f"bold {_STYLES[brief.tone]}")
    say("")
    width = 2 + max(len(topic) for topic in ["Next", *(each.topic for each in brief.statements)])
    for each in brief.statements:
        say_under(f"{each.topic}:", each.text, width, style=f"bold {_STYLES[each.tone]}")
    for step in brief.next_steps:
        say_under("Next:", step.text, width, style="bold")
        if step.command:
            words = shlex.split(step.command)
            words[2] = handle if handle and words[2] == name else words[2]
            say(" " * width + shlex.join(words), style="cyan")


def _show(table: Table) -> None:
    if table.rows or table.below:
        say(f"\n{table.title}".rstrip("\n"), style="bold")
    if table.rows:
        show_table(table.header, table.rows, text_columns=table.text_columns)
    if table.below:
        say("\n".join(table.below))


def _show_warning(warning: ResultWarning, summary: str) -> None:
    message = "" if warning.message in summary else f"{warning.message} "
    say_under("-", f"Warning ({warning.code}): {message}{warning.advice}", 2)
