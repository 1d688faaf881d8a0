"""Warnings about `search.history`."""

from __future__ import annotations

from collections.abc import Iterator

from scenopt.results import ResultWarning
from scenopt.results.history import HistoryUse

_MOST_NAMED = 8


def about_history(use: HistoryUse) -> Iterator[ResultWarning]:
    """Rows that were left out, and results that the simulation no longer gives."""
    file = use.file or "search.history"
    if use.left_out:
        more = f"; and {use.left_out - _MOST_NAMED:,} more" * (use.left_out > _MOST_NAMED)
        yield ResultWarning(
            code="history_rows_skipped",
            message=f"{use.used:,} rows of {file} were used, and {use.left_out:,} left out: "
            f"{'; '.join(use.reasons[:_MOST_NAMED])}{more}.",
            advice="Correct those that should count. The result's `history` names the first 100.",
        )
    if use.agrees is False:
        yield ResultWarning(
            code="history_disagrees",
            message=f"Candidates from {file} gave other results when they were run again, so its "
            "best were only taken as starts.",
            advice="Check its units and columns, what `fill` says, and whether the model changed.",
        )
