"""Telling the master's own refusals from those of a reverse proxy in front of it."""

from __future__ import annotations

import httpx

_BUSY = (408, 425, 429)


def is_passing(response: httpx.Response) -> bool:
    """Whether an answer in the 400s that has been read may be gone at the next try.

    A proxy limits rates, and says 404 while it has no route to a master that is restarting. The
    master's own 404 says what there is not.
    """
    if response.status_code != 404:
        return response.status_code in _BUSY
    try:
        return bool(response.json()["detail"] == "Not Found")
    except (ValueError, KeyError, TypeError):
        return True
