"""What became of `search.history`."""

from __future__ import annotations

from scenopt.results.model import Model


class HistoryUse(Model):
    """Counts of its rows. They guided the search, and are in no figure of the result."""

    file: str | None
    used: int
    same_seeds: int
    """Left out because they were made on the seeds with which this project confirms its answer."""
    left_out: int
    """For any other reason."""
    reasons: list[str]
    """The first of those, each with its line."""
    agrees: bool | None
    """Whether some of its candidates gave like results when run again. None if none could be."""
