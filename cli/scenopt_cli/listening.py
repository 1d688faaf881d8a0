"""The master's listening socket."""

from __future__ import annotations

import socket

from scenopt.errors import ServiceError


def listen(host: str, port: int, option: str = "--port") -> socket.socket:
    """Bound before the master has loaded, so that early callers wait and are not refused."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ServiceError(
            f"cannot listen on {host}:{port}: {reason}; try another {option}"
        ) from None


def url_of(listener: socket.socket, *, tls: bool = False) -> str:
    """The address at which this machine reaches a listening socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
