"""report.html: the dashboard's own charts and styles, with a project's data, in one file.

Nothing in it is compressed or encoded. That would halve it, but mail filters take a page that
unpacks its own script for malware.
"""

from __future__ import annotations

import base64
import hashlib
import posixpath
import re
from functools import cache
from html import escape
from string import Template

from scenopt_master.dashboard.assets import BASE_POLICY, STATIC, library
from scenopt_master.dashboard.models import Report

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const|class) (\w+))", re.MULTILINE)
_STYLES = ("base.css", "widgets.css", "sections.css", "paper.css")


def render(report: Report) -> str:
    """The page."""
    return Template(_text("report.html")).substitute(
        _fixed_parts(),
        title=escape(report.summary.project.name),
        # Inside a script element only "<" means anything to HTML, and JSON can do without it.
        data=report.model_dump_json().replace("<", "\\u003c"),
    )


@cache
def _fixed_parts() -> dict[str, str]:
    modules: dict[str, str] = {}
    _gather("report.js", modules)
    scripts = {
        "library": library("plotly.js").read_text("utf-8"),
        "script": "const modules = {};\n" + "".join(modules.values()),
    }
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts.values())
    allowed = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    return scripts | {
        "policy": f"{BASE_POLICY}; script-src {allowed}",
        "styles": "".join(_text(f"styles/{name}") for name in _STYLES),
    }


def _gather(name: str, modules: dict[str, str]) -> None:
    """Add a module after those that it imports, each as a function that returns its exports."""

    def link(statement: re.Match[str]) -> str:
        other = posixpath.normpath(posixpath.join(posixpath.dirname(name), statement[2]))
        if other not in modules:
            _gather(other, modules)
        return f'const {statement[1]} = modules["{other}"];'

    source = _IMPORT.sub(link, _text(name))
    exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", source)
    modules[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'


def _text(name: str) -> str:
    return (STATIC / name).read_text("utf-8")
