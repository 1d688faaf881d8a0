"""Where the pages' files are. Libraries come from packages that ship them, never from a CDN."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from scenopt.errors import ServiceError

STATIC = Path(__file__).parent / "static"

LIBRARIES = {
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "swagger-ui.js": ("fastapi_swagger", "resources/swagger-ui-bundle.js"),
    "swagger-ui.css": ("fastapi_swagger", "resources/swagger-ui.css"),
}

BASE_POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'"
)
"""Of Content-Security-Policy. Plotly makes style elements, which have nowhere to send anything."""


def library(name: str) -> Path:
    """A library's file, found without importing its package."""
    package, path = LIBRARIES[name]
    if (spec := find_spec(package)) is None or spec.origin is None:
        raise ServiceError(f"the master lacks the package {package}; reinstall Scenopt")
    return Path(spec.origin).parent / path
