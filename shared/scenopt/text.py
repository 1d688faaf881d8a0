"""Text as people and programs save it."""

from __future__ import annotations


def check_encoding(name: str) -> str:
    """The name, if it is that of a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r:.80}; an example is 'cp1252'") from None
    return name


class AmbiguousError(ValueError):
    """The text can be read in more than one way."""


def decode(data: bytes, *, guess: bool = False) -> str:
    """The text of a file."""
    return data.decode("utf-8-sig", "replace")
