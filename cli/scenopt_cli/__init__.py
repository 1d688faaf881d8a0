"""The `scenopt` command and the local cluster."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenopt_cli.cluster import LocalCluster
    from scenopt_cli.finding import reopen
    from scenopt_cli.local import run
    from scenopt_cli.session import Session

__all__ = ["LocalCluster", "Session", "reopen", "run"]


def __getattr__(name: str) -> Any:
    # On first use, so that `scenopt --help` stays quick.
    if name == "Session":
        from scenopt_cli import session

        return session.Session
    if name == "reopen":
        from scenopt_cli import finding

        return finding.reopen
    if name in __all__:
        from scenopt_cli import local

        return getattr(local, name)
    raise AttributeError(f"module 'scenopt_cli' has no attribute {name!r}")
