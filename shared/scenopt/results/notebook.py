"""A result as HTML for a notebook.

Text takes the page's own colour, and lines are translucent, so it suits a light theme and a dark.
There is no script and no style sheet: a notebook that is not trusted would lose them.
"""

from __future__ import annotations

import re
from html import escape

from scenopt.results.brief import Brief, Tone
from scenopt.results.content import Content
from scenopt.results.table import Table, counted
from scenopt.results.tables import tables_of

_COLOURS: dict[Tone, str] = {
    "good": "#2e9e6b",
    "doubt": "#d9940f",
    "bad": "#e0524d",
    "plain": "#8888",
}
_CELL = "padding:.2em .7em;vertical-align:top;background:none;color:inherit;text-align:"
_TABLE = '<table style="border-collapse:collapse;margin:.4em 0;color:inherit;table-layout:auto">'
_NO_MATH = "tex2jax_ignore mathjax_ignore"
"""Or Jupyter would set whatever stands between two dollar signs as a formula."""


def html_of(result: Content) -> str:
    """The summary, with the tables and the warnings' advice folded away below it."""
    heading = f"{result.name}: {result.status}, {counted(result.runs, 'run')}"
    parts = [f'<div style="opacity:.75">{escape(heading)}</div>']
    parts += [_brief(result.brief)] if result.brief else []
    tables = [table for table in tables_of(result) if table.rows or table.below]
    parts += map(_table, tables[:1])
    if tables[1:]:
        parts.append(_folded("All figures", "".join(map(_table, tables[1:]))))
    said = [*result.notes, *(f"{w.message} {w.advice} ({w.code})" for w in result.warnings)]
    if said:
        items = "".join(f"<li>{escape(text)}</li>" for text in said)
        parts.append(_folded("Notes, and what to do about warnings", f"<ul>{items}</ul>"))
    return f'<div class="{_NO_MATH}" style="max-width:60em;line-height:1.4">{"".join(parts)}</div>'


def _brief(brief: Brief) -> str:
    rows = [(each.topic, escape(each.text), each.tone) for each in brief.statements]
    for step in brief.next_steps:
        command = f"<br><code>{escape(step.command)}</code>" if step.command else ""
        rows.append(("Next", escape(step.text) + command, "plain"))
    body = "".join(
        f'<tr style="background:none"><th style="{_CELL}left;white-space:nowrap;'
        f'border-left:3px solid {_COLOURS[tone]}">{escape(topic)}</th>'
        f'<td style="{_CELL}left">{html}</td></tr>'
        for topic, html, tone in rows
    )
    style = "font-size:1.15em;font-weight:600;margin:.3em 0;padding:.2em .6em;"
    style += f"border-left:5px solid {_COLOURS[brief.tone]}"
    return f'<div style="{style}">{escape(brief.headline)}</div>{_TABLE}{body}</table>'


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ("left" if at < table.text_columns else "right" for at in range(len(cells)))
        drawn = (
            f'<{tag} style="{_CELL}{s}">{_unbroken(escape(c))}</{tag}>'
            for c, s in zip(cells, sides, strict=True)
        )
        return f'<tr style="background:none;border-bottom:1px solid #8884">{"".join(drawn)}</tr>'

    html = f'<div style="font-weight:600;margin-top:.9em">{escape(table.title)}</div>'
    if table.rows:
        body = "".join(row(list(cells), "td") for cells in table.rows)
        html += f"{_TABLE}{row(list(table.header), 'th')}{body}</table>"
    below = "\n".join(table.below).strip("\n")
    return html + f'<div style="white-space:pre-wrap;opacity:.85">{escape(below)}</div>'


def _unbroken(text: str) -> str:
    """An interval stays on one line."""
    return re.sub(r"(\[\S+,) (\S+\])", r"\1&nbsp;\2", text)


def _folded(summary: str, html: str) -> str:
    handle = f'<summary style="cursor:pointer;display:list-item">{summary}</summary>'
    return f'<details style="margin-top:.6em">{handle}{html}</details>'
